"""Band-limited resampling from any rate, in blocks.

Every rate samples one continuous Kaiser-windowed sinc, so the passband is the same for all: flat
to 41 Hz, half at 45 Hz, and 60 dB down from 49 Hz, which removes both mains frequencies.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from eegtriage.base.kernels import kernel
from eegtriage.base.values import FloatArray

CUTOFF_HZ = 45.0
_CYCLES = 10.8
"""The kernel's reach to either side, in periods of the cutoff: 0.24 s."""
_KAISER_BETA = 6.0
_FINEST_GRID_HZ = 500_000
"""An awkward ratio of rates rounds each output's time to this grid: an error of -70 dB."""
_LANES = 32
"""Taps are padded to whole vector registers."""


class Resampler:
    """One channel of one gap-free stretch. Both ends are mirrored."""

    def __init__(self, rate_hz: float, to_rate_hz: float, cutoff_hz: float = CUTOFF_HZ) -> None:
        self._step = rate_hz / to_rate_hz
        self._taps, self._reach = _design(rate_hz, to_rate_hz, cutoff_hz)
        self._pending: FloatArray = np.empty(0, np.float32)
        self._first = 0
        """The index in the stretch of the first pending sample."""
        self._done = 0
        self._received = 0

    def push(self, samples: FloatArray) -> None:
        self._pending = np.concatenate([self._pending, samples])
        self._received += len(samples)

    def ready(self) -> int:
        """How many more outputs need no further input."""
        return max(0, int((self._received - self._taps.shape[1] - 2) / self._step) - self._done)

    def remaining(self) -> int:
        """How many more outputs there are if the stretch ends here."""
        return math.ceil(self._received / self._step - 1e-6) - self._done

    def pull(self, out: FloatArray, *, last: bool) -> None:
        before = self._reach if self._done == 0 else 0
        after = self._taps.shape[1] if last else 0
        if before or after:
            self._pending = np.pad(self._pending, (before, after), mode="reflect")
            self._first -= before
        _convolve(self._pending, self._taps, self._step, self._done, self._first + self._reach, out)
        self._done += len(out)
        spent = int(self._done * self._step) - self._reach - self._first
        self._pending = self._pending[spent:]
        self._first += spent


@lru_cache(maxsize=8)
def _design(rate_hz: float, to_rate_hz: float, cutoff_hz: float) -> tuple[FloatArray, int]:
    """Taps of shape (phases, width), and how many of them precede the output's time."""
    # No more than 45% of either rate. The source's may be a rounded 100 Hz.
    cutoff_hz = min(cutoff_hz, CUTOFF_HZ * (min(max(rate_hz, 100), to_rate_hz) / 100))
    reach_s = _CYCLES / cutoff_hz
    reach = math.ceil(reach_s * rate_hz)
    exact_phases = (Fraction(rate_hz) / Fraction(to_rate_hz)).denominator
    phases = min(exact_phases, math.ceil(_FINEST_GRID_HZ / rate_hz))
    width = math.ceil((2 * reach + 2) / _LANES) * _LANES
    lag_s = (np.arange(width) - reach - np.arange(phases)[:, None] / phases) / rate_hz
    inside = 1 - (lag_s / reach_s) ** 2
    window = np.i0(_KAISER_BETA * np.sqrt(inside.clip(0))) * (inside > 0)
    taps = np.sinc(2 * cutoff_hz * lag_s) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32), reach


@kernel(fastmath=True)
def _convolve(
    samples: FloatArray, taps: FloatArray, step: float, done: int, origin: int, out: FloatArray
) -> None:
    phases, width = taps.shape
    for k in range(len(out)):
        time = (done + k) * step + 0.5 / phases
        whole = int(time)
        row = taps[min(int((time - whole) * phases), phases - 1)]
        window = samples[whole - origin : whole - origin + width]
        total = np.float32(0)
        for j in range(len(window)):
            total += row[j] * window[j]
        out[k] = total
