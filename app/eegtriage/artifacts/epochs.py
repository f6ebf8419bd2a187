"""Packs epochs into stretches of continuous signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.frames import runs
from eegtriage.artifacts.timeline import Timeline, time_s
from eegtriage.base.values import BoolArray, FloatArray, Span
from eegtriage.recording.types import Segment

EPOCH_SAMPLES = 256


class Epoch(NamedTuple):
    segment: Segment
    start: int

    @property
    def span(self) -> Span:
        end = self.start + EPOCH_SAMPLES
        return Span(start_s=time_s(self.segment, self.start), end_s=time_s(self.segment, end))


def pack_epochs(timeline: Timeline, allowed: BoolArray) -> list[Epoch]:
    """Every epoch that fits into the allowed frames, in order, without overlap or a gap."""
    return [
        Epoch(segment, start)
        for run in runs(allowed).tolist()
        for segment, first, end in timeline.pieces(*run)
        for start in range(first, end - EPOCH_SAMPLES + 1, EPOCH_SAMPLES)
    ]


def cut_epochs(epochs: Sequence[Epoch], sites: int) -> FloatArray:
    """The samples, shape (epochs, sites, 256)."""
    epochs_uv = np.empty((len(epochs), sites, EPOCH_SAMPLES))
    for out, (segment, start) in zip(epochs_uv, epochs, strict=True):
        out[:] = segment.signal_uv[:, start : start + EPOCH_SAMPLES]
    return epochs_uv


def cut_ears(epochs: Sequence[Epoch]) -> FloatArray | None:
    """The ears as recorded, shape (epochs, ears, 256), where the recording has them."""
    cut = [
        segment.ears_uv[:, start : start + EPOCH_SAMPLES]
        for segment, start in epochs
        if segment.ears_uv is not None
    ]
    return np.array(cut, float) if cut and len(cut) == len(epochs) else None
