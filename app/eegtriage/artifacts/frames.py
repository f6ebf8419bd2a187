"""Frames: the 100 ms steps in which artifacts are marked. Time is always the last axis."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtriage.base.kernels import kernel
from eegtriage.base.values import BoolArray, FloatArray, IntArray

FRAME_SAMPLES = 10
FRAMES_PER_S = 10
SHORTEST_SPAN_FRAMES = 10 * FRAMES_PER_S
"""A page of EEG. Less says nothing about a background."""
USUAL_STEP = 5
"""Frames between the values that a quantile is taken from; closer ones say the same."""


def frames_in(seconds: float) -> int:
    return round(seconds * FRAMES_PER_S)


@kernel(fastmath=True)
def frame_power(signal: FloatArray) -> FloatArray:
    """The mean square of each frame of (rows, samples)."""
    power = np.empty((signal.shape[0], signal.shape[1] // FRAME_SAMPLES), np.float32)
    for row in range(power.shape[0]):
        frames = signal[row].reshape(-1, FRAME_SAMPLES)
        for frame in range(power.shape[1]):
            total = np.float32(0)
            for i in range(FRAME_SAMPLES):
                total += frames[frame, i] * frames[frame, i]
            power[row, frame] = total / FRAME_SAMPLES
    return power


@kernel(fastmath=True)
def frame_extremes(signal: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The minimum and the maximum of each frame of (rows, samples)."""
    lows = np.empty((signal.shape[0], signal.shape[1] // FRAME_SAMPLES), np.float32)
    highs = np.empty_like(lows)
    for row in range(lows.shape[0]):
        frames = signal[row].reshape(-1, FRAME_SAMPLES)
        for frame in range(lows.shape[1]):
            low = high = frames[frame, 0]
            for i in range(1, FRAME_SAMPLES):
                low = min(low, frames[frame, i])
                high = max(high, frames[frame, i])
            lows[row, frame], highs[row, frame] = low, high
    return lows, highs


def frame_any(samples: BoolArray) -> BoolArray:
    """The frames in which any sample of one row is marked."""
    marked = np.zeros(len(samples) // FRAME_SAMPLES, bool)
    marked[np.flatnonzero(samples) // FRAME_SAMPLES] = True
    return marked


@kernel()
def moving_mean(values: FloatArray, reach: int) -> FloatArray:
    """The mean of (rows, frames) over `reach` frames to each side, or as far as there are any."""
    count = values.shape[1]
    means = np.empty(values.shape, np.float32)
    totals = np.zeros(count + 1)
    for row in range(values.shape[0]):
        for i in range(count):
            totals[i + 1] = totals[i] + values[row, i]
        for i in range(count):
            start, stop = max(i - reach, 0), min(i + reach + 1, count)
            means[row, i] = (totals[stop] - totals[start]) / (stop - start)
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


def spans(is_usable: BoolArray, seconds: float) -> Iterator[IntArray]:
    """The usable frames in overlapping spans of this length, or in one if there are fewer."""
    frames = np.flatnonzero(is_usable)
    if len(frames) >= SHORTEST_SPAN_FRAMES:
        size = min(frames_in(seconds), len(frames))
        for first in (*range(0, len(frames) - size, size // 3), len(frames) - size):
            yield frames[first : first + size]
