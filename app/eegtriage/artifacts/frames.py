"""Frames: the 100 ms steps in which artifacts are marked. Time is always the last axis."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtriage.base.values import BoolArray, FloatArray, IntArray

FRAME_SAMPLES = 10
FRAMES_PER_S = 10
SHORTEST_SPAN_FRAMES = 10 * FRAMES_PER_S
"""A page of EEG. Less says nothing about a background."""
USUAL_STEP = 5
"""Frames between the values that a quantile is taken from; closer ones say the same."""
_MEAN = np.full(FRAME_SAMPLES, 1 / FRAME_SAMPLES, np.float32)


def frames_in(seconds: float) -> int:
    return round(seconds * FRAMES_PER_S)


def frame_power(signal: FloatArray) -> FloatArray:
    """The mean square of each frame of (rows, samples)."""
    power: FloatArray = (signal * signal).reshape(len(signal), -1, FRAME_SAMPLES) @ _MEAN
    return power


def frame_extremes(signal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The minimum and the maximum of each frame of (rows, samples)."""
    # NumPy is slow to reduce a short last axis.
    samples = np.moveaxis(signal.reshape(len(signal), -1, FRAME_SAMPLES), 2, 0).copy()
    return samples.min(axis=0), samples.max(axis=0)


def frame_any(samples: BoolArray) -> BoolArray:
    """The frames in which any sample of one row is marked."""
    marked = np.zeros(len(samples) // FRAME_SAMPLES, bool)
    marked[np.flatnonzero(samples) // FRAME_SAMPLES] = True
    return marked


def moving_mean(values: FloatArray, reach: int) -> FloatArray:
    """The mean of (rows, frames) over `reach` frames to each side, or as far as there are any."""
    count, width = values.shape[1], 2 * reach + 1
    totals = np.zeros((len(values), count + width))
    totals[:, reach + 1 : reach + 1 + count] = values
    np.cumsum(totals, axis=1, out=totals)
    before = np.minimum(np.arange(count, dtype=np.float32), reach)
    means: FloatArray = (totals[:, width:] - totals[:, :count]).astype(np.float32)
    means /= before + 1 + before[::-1]
    return means


def anywhere(marked: BoolArray) -> BoolArray:
    """The frames of (sites, frames) that are marked at any site."""
    return np.asarray(marked.any(axis=0))


def widen(marked: BoolArray, reach: int) -> BoolArray:
    """Also mark `reach` frames to each side of every mark."""
    wide = marked.copy()
    for step in range(1, reach + 1):
        wide[..., step:] |= marked[..., :-step]
        wide[..., :-step] |= marked[..., step:]
    return wide


def runs(marked: BoolArray) -> IntArray:
    """The start and stop of each unbroken run of marks in one row, shape (runs, 2)."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def spread(seeds: BoolArray, region: BoolArray) -> BoolArray:
    """Grow each seed over the run of `region` that it lies in. Both are one row."""
    region = region | seeds
    run = np.cumsum(np.diff(region, prepend=False))
    is_seeded = np.zeros(run[-1] + 1, bool)
    is_seeded[run[seeds]] = True
    grown: BoolArray = is_seeded[run]
    return grown


def windows_at(signal: FloatArray, rows: IntArray, centres: IntArray, reach: int) -> FloatArray:
    """The samples within `reach` frames of each centre, moved inward at the signal's ends."""
    size = min((2 * reach + 1) * FRAME_SAMPLES, signal.shape[1])
    starts = np.clip((centres - reach) * FRAME_SAMPLES, 0, signal.shape[1] - size)
    return sliding_window_view(signal, size, axis=1)[rows, starts]


def quantile(values: FloatArray, share: float) -> FloatArray:
    """The lower quantile along the last axis: NumPy's, at a fraction of its overhead."""
    rank = int(share * (values.shape[-1] - 1))
    return np.partition(values, rank, axis=-1)[..., rank]


def spans(is_usable: BoolArray, seconds: float) -> IntArray:
    """The usable frames in overlapping spans of this length, or in one if there are fewer.

    Shape (spans, frames). With too few frames, there is no span.
    """
    frames = np.flatnonzero(is_usable)
    if len(frames) < SHORTEST_SPAN_FRAMES:
        return np.empty((0, 1), int)
    size = min(frames_in(seconds), len(frames))
    firsts = [*range(0, len(frames) - size, size // 3), len(frames) - size]
    return sliding_window_view(frames, size)[firsts]
