"""Phase synchrony from the RID-Rihaczek distribution (Aviyente et al. 2011).

The distribution is C(t, f) = sum over lags u of (g_u * p_u)(t) exp(-2 pi i f u). Here
p_u(t) = x(t) x(t - u), and g_u is the Choi-Williams kernel at lag u, as a window in time. Only the
instants that are used get computed, for all epochs and sites at once.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from eegtriage.artifacts.types import EPOCH_SAMPLES
from eegtriage.base.kernels import kernel
from eegtriage.base.spectra import hann
from eegtriage.base.values import FloatArray, IntArray
from eegtriage.features.bands import BANDS
from eegtriage.features.estimates import coupling_logit
from eegtriage.features.feature import Family
from eegtriage.features.montage import MONOPOLAR_PAIRS
from eegtriage.features.spectra import FREQUENCIES_HZ, IN_BAND, Epochs

SIGMAS = {1: 1e-4, 2: 3e-3}
"""By feature version: of the kernel exp(-(doppler lag)^2 / sigma), both axes running from -1 to 1.

A smaller one spreads one band's locking over the others, and a larger one loses a shared rhythm
in the cross-terms.
"""
WINDOW_DEVIATIONS = 4
"""Version 2 samples the kernel's Gaussian in time, and ends it here. Version 1 samples Doppler."""
STEP = 8
"""Locking is averaged over one instant every 80 ms: neighbouring samples add almost nothing."""

_INSTANTS = EPOCH_SAMPLES // STEP
_HALF = EPOCH_SAMPLES // 2
_WRAP = EPOCH_SAMPLES - 1


def phase_synchrony(epochs: Epochs) -> FloatArray:
    """The logit of the band's mean squared phase-locking value, without its bias."""
    count, sites, _ = epochs.sites_uv.shape
    # Single precision halves the time. Phase ignores scale, and unit scale cannot overflow.
    scaled = epochs.sites_uv / np.abs(epochs.sites_uv).max(axis=-1, keepdims=True)
    if epochs.version > 1:
        # A rhythm that is cut off at the epoch's edges reaches every band, with its locking.
        scaled *= hann(EPOCH_SAMPLES) / hann(EPOCH_SAMPLES).max()
    x = np.ascontiguousarray(scaled.T, dtype=np.float32).reshape(EPOCH_SAMPLES, -1)
    squared = np.zeros((_HALF + 1, len(MONOPOLAR_PAIRS)))
    # An instant at a time stays in the processor's cache.
    for by_lag in _smoothed_products(x, *_taps(epochs.version)):
        _add_squared_locking(rfft(by_lag[:-1], axis=0), sites, squared)
    squared = squared[: len(FREQUENCIES_HZ)] / (_INSTANTS * count**2)
    # The mean of n unit vectors has a squared length of 1 / n by chance alone.
    unbiased = (count * squared - 1) / (count - 1)
    return coupling_logit(IN_BAND @ unbiased / IN_BAND.sum(axis=1, keepdims=True))


def _windows(version: int) -> FloatArray:
    """g_u for the lags 0 to 128, each centred on sample 0 of a circle."""
    lags, sigma = np.arange(_HALF + 1)[:, None] / _HALF, SIGMAS[version]
    if version == 1:
        windows = np.fft.irfft(np.exp(-((lags * 2 * np.fft.rfftfreq(EPOCH_SAMPLES)) ** 2) / sigma))
        return np.where(np.abs(windows) > 1e-12, windows, 0)  # Denormal numbers are slow.
    spread = (lags * np.sqrt(2 / sigma) / np.pi).clip(1e-9)
    deviations = np.abs(np.fft.fftfreq(EPOCH_SAMPLES, 1 / EPOCH_SAMPLES)) / spread
    windows = np.where(deviations <= WINDOW_DEVIATIONS, np.exp(-(deviations**2) / 2), 0)
    normalised: FloatArray = windows / windows.sum(axis=1, keepdims=True)
    return normalised


@cache
def _taps(version: int) -> tuple[FloatArray, IntArray]:
    """For each lag: the weights for u and for -u, and how far before an instant they start.

    p at lag -u is p at lag u, u samples later. So that both read the same samples, the weights for
    -u lie under a step later, and serve an instant that is some whole steps earlier.
    """
    windows = _windows(version)
    reaches = np.array([np.flatnonzero(window[: _HALF + 1])[-1] for window in windows])
    taps = [
        [np.roll(window, reach), np.roll(window, reach + lag % STEP)]
        for lag, (window, reach) in enumerate(zip(windows, reaches, strict=True))
    ]
    return np.array(taps, np.float32), reaches


@kernel(fastmath=True)
def _smoothed_products(x: FloatArray, taps: FloatArray, reaches: IntArray) -> FloatArray:
    """From (samples, series) to (instants, lags, series). Lag -u is at 256 - u."""
    series = x.shape[1]
    smoothed = np.empty((_INSTANTS, EPOCH_SAMPLES + 1, series), np.float32)
    products = np.empty_like(x)
    for lag in range(_HALF + 1):
        for t in range(EPOCH_SAMPLES):
            now, before, product = x[t], x[(t - lag) & _WRAP], products[t]
            for i in range(series):
                product[i] = now[i] * before[i]
        for instant in range(_INSTANTS):
            plus = smoothed[instant, lag]
            # Lags 0 and 128 are their own negatives, which go to the spare last row.
            minus = smoothed[instant - lag // STEP, EPOCH_SAMPLES - lag % _HALF]
            plus[:] = 0
            minus[:] = 0
            for k in range(0, min(2 * reaches[lag] + 1 + lag % STEP, EPOCH_SAMPLES), 4):
                t = instant * STEP - reaches[lag] + k
                a, b = products[t & _WRAP], products[(t + 1) & _WRAP]
                c, d = products[(t + 2) & _WRAP], products[(t + 3) & _WRAP]
                v, w = taps[lag, 0], taps[lag, 1]
                v0, v1, v2, v3 = v[k], v[k + 1], v[k + 2], v[k + 3]
                w0, w1, w2, w3 = w[k], w[k + 1], w[k + 2], w[k + 3]
                for i in range(series):
                    plus[i] += v0 * a[i] + v1 * b[i] + v2 * c[i] + v3 * d[i]
                    minus[i] += w0 * a[i] + w1 * b[i] + w2 * c[i] + w3 * d[i]
    return smoothed


@kernel(fastmath=True)
def _add_squared_locking(instant: NDArray[np.complex64], sites: int, squared: FloatArray) -> None:
    """From (bins, sites x epochs), add |sum over epochs of exp(i phase difference)|^2."""
    series = instant.shape[1]
    count = series // sites
    cos, sin = np.empty(series, np.float32), np.empty(series, np.float32)
    tiny = np.float32(1e-30)
    for f in range(len(instant)):
        for i in range(series):
            x, y = instant[f, i].real, instant[f, i].imag
            scale = np.float32(1) / np.sqrt(x * x + y * y + tiny)
            cos[i], sin[i] = x * scale, y * scale
        pair = 0
        for a in range(sites):
            for b in range(a + 1, sites):
                x = y = np.float32(0)
                for epoch in range(count):
                    # Unsigned, so that no check for a negative index stops vectorising.
                    j, k = np.uintp(a * count + epoch), np.uintp(b * count + epoch)
                    x += cos[j] * cos[k] + sin[j] * sin[k]
                    y += sin[j] * cos[k] - cos[j] * sin[k]
                squared[f, pair] += x * x + y * y
                pair += 1


FAMILIES = (
    Family("phase_synchrony", "{band} phase synchrony", phase_synchrony, MONOPOLAR_PAIRS, BANDS),
)
