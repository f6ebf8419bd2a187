"""Sets of times, as lists of (start, end) that are in order and do not overlap."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import TypeAlias

Interval: TypeAlias = tuple[float, float]


def merged(intervals: Iterable[Interval], slack_s: float = 0.0) -> list[Interval]:
    """Any intervals as such a set. Those within `slack_s` of each other are joined."""
    joined: list[Interval] = []
    for start, end in sorted(each for each in intervals if each[0] < each[1]):
        if joined and start <= joined[-1][1] + slack_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def without(intervals: Iterable[Interval], holes: list[Interval]) -> list[Interval]:
    ends = [end for _, end in holes]
    kept = []
    for start, end in intervals:
        at = bisect_right(ends, start)
        while at < len(holes) and holes[at][0] < end:
            kept.append((start, holes[at][0]))
            start = holes[at][1]
            at += 1
        kept.append((start, end))
    return [(start, end) for start, end in kept if start < end]
