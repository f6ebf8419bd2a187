"""Decides which of the screens' findings an expert should see, and says them in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.catalogue import SCREENS
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.frames import frames_in
from eegtriage.artifacts.sites import side_of
from eegtriage.artifacts.timeline import Timeline
from eegtriage.artifacts.types import Pattern, ReviewSpan

EXPLAINED = 0.3
"""The share of a stretch. A screen with longer windows sees the same event as a longer one."""

_BY_KIND = {screen.kind: screen for screen in SCREENS}
_BROAD_NAMES: dict[Pattern, str] = {
    "spike_wave": "spike-wave bursts",
    "suppression": "suppression",
    "slow_waves": "large slow waves",
}
"""For stored results that have no kind, or one that this release does not know."""


class Stretch(NamedTuple):
    """In frames of the timeline."""

    first: int
    end: int
    sites: tuple[str, ...]


class Finding(NamedTuple):
    """The spans of one kind."""

    name: str
    lookalike: str | None
    spans: list[ReviewSpan]


def review_spans(
    timeline: Timeline, seen: Mapping[str, Sequence[Stretch]]
) -> tuple[ReviewSpan, ...]:
    """Every stretch of each kind that recurs or lasts, in order of time."""
    spans: list[ReviewSpan] = []
    explained = np.zeros(timeline.frames, bool)
    for screen in SCREENS:
        found = [
            stretch
            for stretch in seen[screen.kind]
            if not (screen.gives_way and explained[stretch.first : stretch.end].mean() > EXPLAINED)
        ]
        for first, end, sites in found if _is_enough(screen, found) else ():
            explained[first:end] = True
            spans += (
                ReviewSpan(
                    pattern=screen.pattern,
                    kind=screen.kind,
                    sites=sites,
                    start_s=from_s,
                    end_s=to_s,
                )
                for from_s, to_s in timeline.spans_s(first, end)
            )
    return tuple(sorted(spans, key=lambda span: span.start_s))


def _is_enough(screen: Screen, found: Sequence[Stretch]) -> bool:
    longest = max((end - first for first, end, _ in found), default=0)
    return len(found) >= screen.recurrences or longest >= frames_in(screen.long_s)


def name_of(spans: Sequence[ReviewSpan]) -> str:
    """Of spans of one kind, such as "lateralised periodic discharges on the left"."""
    if spans[0].kind not in _BY_KIND:
        return _BROAD_NAMES[spans[0].pattern]
    name = _BY_KIND[spans[0].kind].name
    sides = {side_of(span.sites) for span in spans}
    if None in sides:
        return f"generalised {name}" if any(len(span.sites) > 1 for span in spans) else name
    if len(sides) > 1:
        return f"bilateral independent {name}"
    return f"lateralised {name} on the {sides.pop()}"


def findings(review: Sequence[ReviewSpan]) -> Iterator[Finding]:
    """The most specific first."""
    by_kind: dict[str, list[ReviewSpan]] = {kind: [] for kind in _BY_KIND}
    for span in review:
        by_kind.setdefault(span.kind or span.pattern, []).append(span)
    for spans in filter(None, by_kind.values()):
        screen = _BY_KIND.get(spans[0].kind or "")
        yield Finding(name_of(spans), screen.lookalike if screen else None, spans)
