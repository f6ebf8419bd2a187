"""The whole recording: what was used, and what was left out and why."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from eegtriage.assessment.result import Result
from eegtriage.base.values import Span
from eegtriage.report import wording
from eegtriage.report.figures.axes import Scale, x_axis
from eegtriage.report.picture import BLUE, INK, MUTED, RED, WASH, WIDTH, Picture

_ROW = 13
_THINNEST = 0.7
"""In points: the briefest artifact stays visible in the longest recording."""


class Lane(NamedTuple):
    name: str
    spans: Sequence[Span]
    colour: str


def lanes(result: Result) -> list[Lane]:
    """The first is what the method took; the others are there only where they hold something."""
    quality, left_out = result.quality, result.reading.left_out
    if result.flagged is not None:
        first = Lane("Flagged", result.flagged, BLUE)
    else:
        # Between its artifacts, a faulty electrode's signal is still not clean.
        unused = "Between artifacts" if quality.electrodes else "Clean epochs"
        first = Lane(
            "Epochs used" if result.status == "completed" else unused, quality.epochs, BLUE
        )
    found = [
        Lane("For expert review", quality.review, RED),
        *(
            Lane(name, [each for each in quality.artifacts if each.type == kind], MUTED)
            for kind, name in wording.ARTIFACTS.items()
        ),
        *(
            Lane(wording.left_out(reason), [s for s in left_out if s.reason == reason], INK)
            for reason in dict.fromkeys(span.reason for span in left_out)
        ),
        Lane("Gap in the file", result.reading.gaps, INK),
    ]
    return [first, *(lane for lane in found if lane.spans)]


def timeline(result: Result) -> Picture:
    rows, start_s = lanes(result), result.reading.start_s // 1
    picture = Picture(_ROW * len(rows) + 30, "Timeline.")
    x = Scale(start_s, max(result.reading.end_s, start_s + 1), 108, WIDTH - 44)
    for index, (name, spans, colour) in enumerate(rows):
        top = index * _ROW + 1
        total_s = sum(end - start for start, end in merged((s.start_s, s.end_s) for s in spans))
        total = f"{total_s:.1f} s" if total_s < 10 else f"{total_s:.0f} s"
        picture.text((x.first - 6, top + 5), name, "end", INK)
        picture.text((WIDTH, top + 5), total, "end", INK)
        picture.box((x.first, top), (x.last, top + 10), WASH)
        drawn = ((x(s.start_s), max(x(s.end_s), x(s.start_s) + _THINNEST)) for s in spans)
        for left, right in merged(drawn):
            picture.box((left, top), (right, top + 10), colour)
        picture.alt += f" {name}: {len(spans)}, {total} in all."
    x_axis(picture, x, _ROW * len(rows) + 1, "Seconds from the start of the recording")
    return picture


def merged(intervals: Iterable[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """In order, with those that touch or overlap joined."""
    current = None
    for start, end in sorted(intervals):
        if current and start <= current[1] + 1e-6:
            current = (current[0], max(current[1], end))
            continue
        if current:
            yield current
        current = (start, end)
    if current:
        yield current
