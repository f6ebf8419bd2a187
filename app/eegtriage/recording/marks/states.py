"""How long each marked state lasts, and so what is not eyes-closed rest."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from eegtriage.recording.marks.intervals import Interval, merged, without
from eegtriage.recording.marks.vocabulary import Kind, Meaning

NOT_MARKED_REST = "not_marked_rest"
AFTER_HYPERVENTILATION_S = 60.0
"""The slowing that overbreathing brings on is gone within a minute in healthy people."""
MARKER_S = 2.0
"""Systems give a key press a nominal duration. A state that short is a marker of its start."""
TOGETHER_S = 0.1
"""Marks this close coincide."""
_TICK_S = (0.01, 10.0)
"""Markers at such steady intervals are a clock ticking through one block."""
_JITTER = 1.25
_TRAIN_S = 30.0
"""A train of flashes and the pause before the next take no longer."""
_COUNTER_S = 120.0
"""The marks of one hyperventilation come no further apart."""
_INSTANT_BAD_S = 0.5
"""What is left out to either side of an artifact that is marked without a duration."""

_ACTIVITIES = (Kind.HYPERVENTILATION, Kind.PHOTIC, Kind.SLEEP, Kind.TASK)
_RESTS = (Kind.EYES_CLOSED, Kind.REST, Kind.NAMED_REST)
_NO_STATE = (Kind.BAD, Kind.BAD_CHANNEL, Kind.BREAK, Kind.PAUSE, Kind.RECORDING_START)


@dataclass(frozen=True)
class Cue:
    """A mark with its meaning."""

    start_s: float
    duration_s: float
    meaning: Meaning


@dataclass(frozen=True)
class _Rule:
    """How long a marker's state lasts where no mark says that it ends."""

    ended_by: tuple[Kind, ...]
    least_s: float = TOGETHER_S
    """The eyes are closed and opened during a procedure too, so an early mark does not end it."""
    bridged_s: float = 0.0
    """It lasts until its own next mark, if that comes this soon."""


_RULES = {
    Kind.EYES_CLOSED: _Rule((Kind.EYES_OPEN, Kind.TASK), least_s=0),
    Kind.EYES_OPEN: _Rule((Kind.EYES_CLOSED, Kind.NAMED_REST)),
    Kind.HYPERVENTILATION: _Rule((*_RESTS, Kind.PHOTIC, Kind.TASK), 60.0, _COUNTER_S),
    Kind.PHOTIC: _Rule((*_RESTS, Kind.HYPERVENTILATION, Kind.TASK), 10.0, _TRAIN_S),
    Kind.SLEEP: _Rule((*_RESTS, Kind.AWAKE, Kind.EYES_OPEN, Kind.HYPERVENTILATION, Kind.TASK)),
    Kind.TASK: _Rule(_RESTS),
    Kind.NAMED_REST: _Rule(tuple(k for k in Kind if k not in (*_NO_STATE, Kind.NAMED_REST))),
}


def bad_stretches(cues: Sequence[Cue]) -> list[Interval]:
    """Where the signal is marked as not the patient's EEG."""
    found = []
    for kind, own in _by_kind(cues).items():
        if kind not in (Kind.BAD, Kind.BAD_CHANNEL, Kind.PAUSE, Kind.CHECK):
            continue
        found += [(cue.start_s, cue.start_s + cue.duration_s) for cue in own if cue.duration_s]
        instants = [cue for cue in own if not cue.duration_s]
        found += [
            (first.start_s, second.start_s)
            for first, second in pairwise(instants)
            if second.meaning.ends and not first.meaning.ends
        ]
        if kind == Kind.BAD:
            found += [(c.start_s - _INSTANT_BAD_S, c.start_s + _INSTANT_BAD_S) for c in instants]
    return merged(found)


def unrestful_stretches(cues: Sequence[Cue], *, named: bool) -> dict[str, list[Interval]]:
    """By reason, the weightiest first. With `named`, only the caller's mark shows rest."""
    by_kind = _by_kind(cues)
    breathing = _hyperventilation(by_kind)
    after = [(end, end + AFTER_HYPERVENTILATION_S) for _, end in breathing]
    after += [
        (cue.start_s - cue.meaning.elapsed_s, cue.start_s + cue.duration_s)
        for cue in by_kind[Kind.AFTER_HYPERVENTILATION]
    ]
    found = {
        Kind.HYPERVENTILATION.value: breathing,
        Kind.AFTER_HYPERVENTILATION.value: merged(after),
        Kind.PHOTIC.value: merged(_stretches(Kind.PHOTIC, by_kind), _TRAIN_S),
        **{
            kind.value: merged(_stretches(kind, by_kind), TOGETHER_S)
            for kind in (Kind.SLEEP, Kind.TASK, Kind.EYES_OPEN)
        },
    }
    if named or by_kind[Kind.EYES_CLOSED]:
        rest = _stretches(Kind.NAMED_REST if named else Kind.EYES_CLOSED, by_kind)
        unmarked = without([(0.0, math.inf)], merged(rest, TOGETHER_S))
        found[NOT_MARKED_REST] = [each for each in unmarked if each[1] > TOGETHER_S]
    return found


def _by_kind(cues: Sequence[Cue]) -> dict[Kind, list[Cue]]:
    by_kind: dict[Kind, list[Cue]] = defaultdict(list)
    # Where one block ends as the next begins, the end comes first.
    for cue in sorted(cues, key=lambda cue: (cue.start_s, not cue.meaning.ends)):
        by_kind[cue.meaning.kind].append(cue)
    return by_kind


def _hyperventilation(by_kind: Mapping[Kind, list[Cue]]) -> list[Interval]:
    """A mark such as "Post HV 30 Sec" ends it, that long before."""
    own = by_kind[Kind.HYPERVENTILATION]
    times_s = [cue.start_s for cue in own]
    ends = []
    for cue in by_kind[Kind.AFTER_HYPERVENTILATION]:
        latest = own[at - 1].start_s if (at := bisect_right(times_s, cue.start_s)) else -math.inf
        end_s = max(cue.start_s - cue.meaning.elapsed_s, latest + TOGETHER_S)
        if not cue.meaning.ends:
            ends.append(Cue(end_s, 0.0, Meaning(Kind.HYPERVENTILATION, ends=True)))
    both = _by_kind([*own, *ends])
    return merged(_stretches(Kind.HYPERVENTILATION, {**by_kind, **both}), TOGETHER_S)


def _stretches(kind: Kind, by_kind: Mapping[Kind, list[Cue]]) -> Iterator[Interval]:
    """A mark with a duration lasts that long. A marker lasts until something ends it."""
    own, rule = by_kind.get(kind, []), _RULES[kind]
    stops_s = sorted(
        cue.start_s
        for other in rule.ended_by
        for cue in by_kind.get(other, [])
        if kind == Kind.NAMED_REST or _ends_another(cue, kind)
    )
    period_s = _period_s([cue.start_s for cue in own if _opens(cue)], stops_s)
    for at, cue in enumerate(own):
        following = own[at + 1] if at + 1 < len(own) else None
        if _opens(cue):
            start_s = cue.start_s - cue.meaning.elapsed_s
            # A counter that follows the start adds nothing to it.
            start_s = max(start_s, own[at - 1].start_s) if at else start_s
            yield start_s, _end_s(cue, following, stops_s, period_s)
        elif not cue.meaning.ends:
            yield cue.start_s, cue.start_s + cue.duration_s
        elif not at:
            # It began unmarked, after the last mark that would have ended it.
            before = bisect_left(stops_s, cue.start_s - max(rule.least_s, TOGETHER_S))
            if not before or kind != Kind.EYES_CLOSED:
                yield stops_s[before - 1] if before else -math.inf, cue.start_s


def _opens(cue: Cue) -> bool:
    return cue.duration_s < MARKER_S and not cue.meaning.ends


def _ends_another(cue: Cue, kind: Kind) -> bool:
    """Eyes that open for a stated time are closed again after it."""
    is_interlude = cue.meaning.kind == Kind.EYES_OPEN and cue.duration_s >= MARKER_S
    return not cue.meaning.ends and not (is_interlude and kind == Kind.EYES_CLOSED)


def _end_s(cue: Cue, following: Cue | None, stops_s: Sequence[float], period_s: float) -> float:
    kind = cue.meaning.kind
    rule = _RULES[kind]
    at = bisect_right(stops_s, cue.start_s + rule.least_s)
    stop_s = stops_s[at] if at < len(stops_s) else math.inf
    next_s = following.start_s if following else math.inf
    if following and following.meaning.ends:
        return next_s if kind in _ACTIVITIES else min(next_s, stop_s)
    if next_s - cue.start_s <= rule.bridged_s:
        return next_s
    end_s = min(next_s, stop_s)
    if end_s - cue.start_s > _JITTER * period_s and kind != Kind.HYPERVENTILATION:
        return cue.start_s + period_s
    return min(end_s, cue.start_s + _TRAIN_S) if cue.meaning.is_train else end_s


def _period_s(markers_s: Sequence[float], stops_s: Sequence[float]) -> float:
    """The interval of markers that tick; infinite for others. One or two were just sent again."""
    steps = [
        (after - before, bisect_right(stops_s, before + TOGETHER_S) >= bisect_left(stops_s, after))
        for before, after in pairwise(markers_s)
        if after - before > _TICK_S[0]
    ]
    period_s = median_low([step for step, _ in steps] or [math.inf])
    ticks = sum(alone and 1 / _JITTER <= step / period_s <= _JITTER for step, alone in steps)
    return period_s if period_s <= _TICK_S[1] and ticks > max(2, len(steps) / 2) else math.inf
