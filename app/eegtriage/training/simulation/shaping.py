"""Noise and filters with a chosen spectrum. Signals have time on their last axis."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from eegtriage.base.values import FloatArray

Response: TypeAlias = Callable[[FloatArray], FloatArray]
"""Amplitude gain as a function of frequency in hertz."""
OWN_SHARE = 0.5
"""Of a forehead site's amplitude against linked ears, the part that it does not share."""


def filtered(signal: FloatArray, rate_hz: float, response: Response) -> FloatArray:
    """Filter without phase shift."""
    size = signal.shape[-1]
    return np.fft.irfft(np.fft.rfft(signal) * response(np.fft.rfftfreq(size, 1 / rate_hz)), size)


def shaped_noise(
    rng: np.random.Generator, shape: tuple[int, ...], rate_hz: float, response: Response
) -> FloatArray:
    """Gaussian noise of unit variance."""
    noise = filtered(rng.standard_normal(shape), rate_hz, response)
    unit: FloatArray = noise / noise.std(axis=-1, keepdims=True)
    return unit


def bump(centre_hz: float, width_hz: float) -> Response:
    return lambda hz: np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)


def band(low_hz: float, high_hz: float) -> Response:
    """One inside the band, with the soft edges of a third-order Butterworth filter."""
    return lambda hz: (
        (hz / low_hz) ** 3 / np.hypot(1, (hz / low_hz) ** 3) / np.hypot(1, (hz / high_hz) ** 3)
    )


def waxing(rng: np.random.Generator, size: int, rate_hz: float, depth: float) -> FloatArray:
    """A positive envelope of unit power that rises and falls over a few seconds."""
    envelope = np.exp(depth * shaped_noise(rng, (size,), rate_hz, bump(0, 0.3)))
    unit: FloatArray = envelope / np.sqrt(np.mean(envelope**2))
    return unit


def background_uv(signal_uv: FloatArray, rate_hz: float) -> float:
    """The typical 1.5-25 Hz amplitude, from the median so that artifacts do not count.

    It is judged by what the sites do not share, so that a noisy reference does not count either.
    """
    own_uv = filtered(signal_uv - signal_uv.mean(axis=0), rate_hz, band(1.5, 25))
    return float(np.median(np.abs(own_uv)) / 0.6745 / OWN_SHARE)
