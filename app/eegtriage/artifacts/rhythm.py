"""How rhythmic a signal is, and at what frequency, from its autocorrelation."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from eegtriage.base.values import FloatArray

BATCH_ROWS = 200
"""At a time, which bounds the memory and stays in the processor's cache."""


class Rhythm(NamedTuple):
    strength: FloatArray
    """1 for a sine, and under about 0.6 for irregular waves."""
    hz: FloatArray


def lagged_products(windows: FloatArray, longest: int) -> FloatArray:
    """Of each row: the sum of x(t) x(t + lag), for the lags from 0 to `longest`."""
    padded = next_fast_len(windows.shape[1] + longest, real=True)
    spectrum = rfft(windows, padded)
    products: FloatArray = irfft(spectrum.real**2 + spectrum.imag**2, padded)[:, : longest + 1]
    return products


def rhythm(windows: FloatArray, rate_hz: float, low_hz: float, high_hz: float) -> Rhythm:
    """Of each row: waves that are alike one period later, and opposite at half of it.

    Pulses with pauses between, such as blinks, repeat but have no opposite half.
    """
    if len(windows) > BATCH_ROWS:
        batches = np.array_split(windows, -(-len(windows) // BATCH_ROWS))
        found = [rhythm(batch, rate_hz, low_hz, high_hz) for batch in batches]
        return Rhythm(*map(np.concatenate, zip(*found, strict=True)))
    longest = round(rate_hz / low_hz)
    centred = windows - windows.mean(axis=1, keepdims=True)
    lagged = lagged_products(centred, longest)
    squares = centred * centred
    total = squares.sum(axis=1, keepdims=True)
    # The power of the two parts that overlap at each lag.
    early, late = (
        total - np.cumsum(end[:, : longest + 1], axis=1) + end[:, : longest + 1]
        for end in (squares, squares[:, ::-1])
    )
    lagged /= np.sqrt((early * late).clip(1e-12))
    lags = np.arange(int(rate_hz / high_hz), longest + 1)
    opposite = -(lagged[:, lags // 2] + lagged[:, (lags + 1) // 2]) / 2
    # A faster rhythm also repeats after three of its periods, but has crossed zero long before.
    is_first = np.minimum.accumulate(lagged, axis=1)[:, lags // 5] > -0.1
    strength = np.minimum(lagged[:, lags], opposite) * is_first
    return Rhythm(strength.max(axis=1), rate_hz / lags[strength.argmax(axis=1)])
