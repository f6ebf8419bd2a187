"""Which stretches that stand out are plainly not discharges. This step is not in the paper.

An amplitude histogram knows no shape. A discharge has a sharp part and, mostly, a slow wave. What
stands out in healthy rest is nearly always muscle, a slow swing alone, or a rhythm that waxes.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy.signal import butter, sosfiltfilt

from eegtriage.base.values import FloatArray, IntArray
from eegtriage.methods.diffusion.windows import MAD_TO_SD, survey

Shape: TypeAlias = Literal["muscle", "slow_swing", "waxing_rhythm"]

SHARP_HZ = (6.0, 20.0)
"""Where a spike of 20 to 70 ms stands out most."""
SLOW_HZ, MUSCLE_HZ = 4.0, 25.0
LEAST_PEAK = 5.0
"""In robust standard deviations of the sharp band. The background itself reaches 4."""
SURE_PEAK = 8.0
"""No rhythm waxes so far, so such a peak needs no slow wave."""
MUSCLE_SHARE = 0.3
"""Of the sharp band's added power. A spike adds a few hundredths of it above 25 Hz."""
RHYTHM_RATIO = 1.5
"""The sharp band's added power over the slow band's. Spike-wave gives about 0.4."""
LONGEST_S = 4.0
"""A longer stretch may be a seizure under its muscle, and is never set apart."""
MARGIN_S = 2.0
"""Of signal on each side of a stretch, for the filters to settle in."""


class ShapeJudge:
    """Compares stretches with the usual signal of the same `channels`."""

    def __init__(
        self, segments: Sequence[tuple[float, FloatArray]], channels: IntArray, rate_hz: float
    ) -> None:
        self._segments, self._channels, self._rate_hz = segments, channels, rate_hz
        self._filters = [
            butter(order, edges_hz, kind, fs=rate_hz, output="sos")
            for order, edges_hz, kind in (
                (2, SLOW_HZ, "lowpass"),
                (2, SHARP_HZ, "bandpass"),
                (4, MUSCLE_HZ, "highpass"),
            )
        ]
        signals = [signal for _, signal in segments]
        samples = min(round(2 * MARGIN_S * rate_hz), max(signal.shape[1] for signal in signals))
        bands = self._bands(survey(signals, samples)[channels])
        self._usual = MAD_TO_SD * np.median(np.abs(bands), axis=(2, 3)) + np.finfo(float).eps
        """Shape (bands, channels)."""

    def harmless_shape(self, start_s: float, end_s: float) -> Shape | None:
        """None where the stretch may hold a discharge."""
        if end_s - start_s >= LONGEST_S:
            return None
        middle_s = (start_s + end_s) / 2
        at_s, signal = next(each for each in reversed(self._segments) if each[0] <= middle_s)
        first, last, margin = (
            round(time_s * self._rate_hz) for time_s in (start_s - at_s, end_s - at_s, MARGIN_S)
        )
        lead = min(first, margin)
        bands = self._bands(signal[self._channels, first - lead : last + margin])
        bands = bands[..., lead : lead + last - first]
        slow, sharp, muscle = (np.mean(bands**2, axis=2) - self._usual**2).clip(0).sum(axis=1)
        peak = (np.abs(bands[1]).max(axis=1) / self._usual[1]).max()
        if peak < LEAST_PEAK and slow >= max(sharp, muscle):
            return "slow_swing"
        if muscle > MUSCLE_SHARE * sharp:
            return "muscle"
        if peak < LEAST_PEAK or (peak < SURE_PEAK and sharp > RHYTHM_RATIO * slow):
            return "waxing_rhythm"
        return None

    def _bands(self, signal: FloatArray) -> FloatArray:
        """The slow, the sharp and the muscle band, along a new first axis."""
        return np.array([sosfiltfilt(each, signal.astype(float)) for each in self._filters])
