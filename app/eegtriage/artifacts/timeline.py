"""A recording's segments laid end to end as one row of frames, and the way back to seconds."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

import numpy as np

from eegtriage.artifacts.frames import FRAME_SAMPLES, FRAMES_PER_S
from eegtriage.base.values import BoolArray, Span
from eegtriage.recording.types import Recording, Segment


class Timeline:
    def __init__(self, recording: Recording) -> None:
        self._segments = [s for s in recording.segments if s.signal_uv.shape[1] >= FRAME_SAMPLES]
        sizes = (segment.signal_uv.shape[1] // FRAME_SAMPLES for segment in self._segments)
        self._edges = [0, *accumulate(sizes)]
        self._starts_s = [segment.start_s for segment in self._segments]
        self.frames = self._edges[-1]

    def pieces(self, start: int, stop: int) -> Iterator[tuple[Segment, int, int]]:
        """A run of frames, cut at the gaps: each segment with its start and stop sample."""
        index = bisect_right(self._edges, start) - 1
        while start < stop:
            first, end = self._edges[index], min(stop, self._edges[index + 1])
            yield (
                self._segments[index],
                (start - first) * FRAME_SAMPLES,
                (end - first) * FRAME_SAMPLES,
            )
            start, index = end, index + 1

    def spans_s(self, start: int, stop: int) -> Iterator[tuple[float, float]]:
        """A run of frames, cut at the gaps, in seconds from the recording's start."""
        for segment, first, end in self.pieces(start, stop):
            yield time_s(segment, first), time_s(segment, end)

    def frames_of(self, start_s: float, end_s: float) -> slice:
        """Every frame that a stretch of time touches."""
        return slice(math.floor(self.position(start_s)), math.ceil(self.position(end_s)))

    def covered(self, spans: Iterable[Span]) -> BoolArray:
        marked = np.zeros(self.frames, bool)
        for span in spans:
            marked[self.frames_of(span.start_s, span.end_s)] = True
        return marked

    def position(self, at_s: float) -> float:
        """A time in frames. A time within a gap falls on the gap."""
        index = bisect_right(self._starts_s, at_s) - 1
        if index < 0:
            return 0
        frames = self._edges[index] + (at_s - self._starts_s[index]) * FRAMES_PER_S
        return min(round(frames, 6), self._edges[index + 1])


def time_s(segment: Segment, sample: int) -> float:
    return round(segment.start_s + sample / (FRAME_SAMPLES * FRAMES_PER_S), 6)
