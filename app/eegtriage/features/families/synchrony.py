"""Phase synchrony from the RID-Rihaczek distribution (Aviyente et al. 2011).

The distribution is C(t, f) = sum over lags u of (g_u * p_u)(t) exp(-2 pi i f u). Here
p_u(t) = x(t) x(t - u), and g_u is the Choi-Williams kernel at lag u, taken back to time. Both
steps are linear, so they are matrix products over all epochs and sites at once, and only the
instants and frequencies that are used get computed.

One butterfly, as in an FFT, halves each product. Times t and t + 128 share their weights, so
the sum and the difference of the epoch's halves are smoothed apart. Bins f and 128 - f share
theirs up to the sign of the odd lags, so even and odd lags are summed apart.
"""

from functools import cache

import numpy as np

from eegtriage.artifacts.types import EPOCH_SAMPLES
from eegtriage.base.kernels import kernel
from eegtriage.base.spectra import hann
from eegtriage.base.values import FloatArray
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
INSTANTS = np.arange(0, EPOCH_SAMPLES, 8)
"""Locking is averaged over one instant every 80 ms: neighbouring samples add almost nothing."""

_HALF = EPOCH_SAMPLES // 2
_LAGS = np.arange(_HALF + 1)
_EARLY = INSTANTS[INSTANTS < _HALF]


def phase_synchrony(epochs: Epochs) -> FloatArray:
    """The logit of the band's mean squared phase-locking value, without its bias."""
    count, sites, _ = epochs.sites_uv.shape
    # Single precision halves the time. Phase ignores scale, and unit scale cannot overflow.
    scaled = epochs.sites_uv / np.abs(epochs.sites_uv).max(axis=-1, keepdims=True)
    if epochs.version > 1:
        # A rhythm that is cut off at the epoch's edges reaches every band, with its locking.
        scaled *= hann(EPOCH_SAMPLES) / hann(EPOCH_SAMPLES).max()
    x = np.ascontiguousarray(scaled.T, dtype=np.float32).reshape(EPOCH_SAMPLES, -1)
    smoothed = _smoothed_products(x, SIGMAS[epochs.version])
    fourier = _fourier()
    squared = np.zeros((_HALF + 1, len(MONOPOLAR_PAIRS)))
    # An instant at a time stays in the processor's cache.
    sums = np.empty((2, 2, 2, _HALF // 2 + 1, x.shape[1]), np.float32)
    for instant in range(len(_EARLY)):
        for parity in range(2):
            np.matmul(fourier[parity], smoothed[:, instant, :, parity::2], out=sums[parity])
        _add_squared_locking(sums, sites, squared)
    squared = squared[: len(FREQUENCIES_HZ)] / (len(INSTANTS) * count**2)
    # The mean of n unit vectors has a squared length of 1 / n by chance alone.
    unbiased = (count * squared - 1) / (count - 1)
    return coupling_logit(IN_BAND @ unbiased / IN_BAND.sum(axis=1, keepdims=True))


def _smoothed_products(x: FloatArray, sigma: float) -> FloatArray:
    """From (samples, series) to (2 folds, early instants, 2 parts, lags, series)."""
    folded = np.empty((2, _HALF, x.shape[1]), np.float32)
    smoothed = np.empty((len(_LAGS), 2, 2 * len(_EARLY), x.shape[1]), np.float32)
    for lag, smoother in enumerate(_smoothers(sigma)):
        _fold_products(x, lag, folded)
        np.matmul(smoother, folded, out=smoothed[lag])
    return np.moveaxis(smoothed.reshape(len(_LAGS), 2, len(_EARLY), 2, -1), 0, 3)


@cache
def _smoothers(sigma: float) -> FloatArray:
    """For each lag and fold, the matrix from p_u to the sum and difference of lags u and -u.

    The sum gives the distribution's real part, and the difference its imaginary part.
    """
    doppler = 2 * np.fft.rfftfreq(EPOCH_SAMPLES)
    in_time = np.fft.irfft(np.exp(-(np.outer(_LAGS / _HALF, doppler) ** 2) / sigma))
    in_time[np.abs(in_time) < 1e-12] = 0  # Denormal numbers would slow the products.
    in_time[[0, _HALF]] /= 2  # These two lags are their own negatives.
    offsets = _EARLY[:, None] - np.arange(EPOCH_SAMPLES)
    smoothers = np.empty((len(_LAGS), 2, 2 * len(_EARLY), _HALF), np.float32)
    for lag, weights in enumerate(in_time):
        # p at lag -u is p at lag u, u samples later.
        plus, minus = weights[offsets % EPOCH_SAMPLES], weights[(offsets + lag) % EPOCH_SAMPLES]
        early, late = np.hstack([plus + minus, plus - minus]).reshape(-1, 2, _HALF).swapaxes(0, 1)
        smoothers[lag] = early + late, early - late
    return smoothers


@cache
def _fourier() -> list[FloatArray]:
    """For the even lags and for the odd: (real and imaginary, lower half of the bins, lags)."""
    angles = 2 * np.pi * np.outer(np.arange(_HALF // 2 + 1), _LAGS) / EPOCH_SAMPLES
    waves = np.array([np.cos(angles), -np.sin(angles)])
    return [waves[..., parity::2].astype(np.float32) for parity in range(2)]


@kernel(fastmath=True)
def _fold_products(x: FloatArray, lag: int, folded: FloatArray) -> None:
    """The sum and the difference of the two halves of p_u."""
    for t in range(_HALF):
        a, b = x[t], x[(t - lag) % EPOCH_SAMPLES]
        c, d = x[t + _HALF], x[(t + _HALF - lag) % EPOCH_SAMPLES]
        total, difference = folded[0, t], folded[1, t]
        for i in range(len(a)):
            early, late = a[i] * b[i], c[i] * d[i]
            total[i], difference[i] = early + late, early - late


@kernel(fastmath=True)
def _add_squared_locking(sums: FloatArray, sites: int, squared: FloatArray) -> None:
    """Add two instants' |sum over epochs of exp(i phase difference)|^2 to (bins, pairs).

    `sums` has the shape (lag parity, fold, part, bins, sites x epochs).
    """
    series = sums.shape[-1]
    count = series // sites
    cos, sin = np.empty(series, np.float32), np.empty(series, np.float32)
    tiny = np.float32(1e-30)
    for f in range(_HALF + 1):
        low = min(f, _HALF - f)
        # A mirrored bin also comes out conjugated, which locking ignores.
        odd = np.float32(1 if f == low else -1)
        for half in (np.float32(1), np.float32(-1)):
            for i in range(series):
                x = sums[0, 0, 0, low, i] + half * sums[0, 1, 0, low, i]
                y = sums[0, 0, 1, low, i] + half * sums[0, 1, 1, low, i]
                x += odd * (sums[1, 0, 0, low, i] + half * sums[1, 1, 0, low, i])
                y += odd * (sums[1, 0, 1, low, i] + half * sums[1, 1, 1, low, i])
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
