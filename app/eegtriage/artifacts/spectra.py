"""Summaries of the epochs' spectra, one value a site, for the electrode checks and conditions."""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegtriage.artifacts.epochs import EPOCH_SAMPLES
from eegtriage.artifacts.frames import quantile
from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import FloatArray
from eegtriage.recording.types import RATE_HZ

HZ = np.fft.rfftfreq(EPOCH_SAMPLES, 1 / RATE_HZ)
TAPER_BINS, LOG_TAPER_BINS = 1.94, 1.5
"""So many neighbouring bins make one independent value of power, and of its logarithm."""
TINY = 1e-20
STEADY_SPREAD = 0.5
"""Interquartile range over median of a bin's power: 1.6 for a random signal, 0 for a sine."""
GROUP_BINS = 4
"""1.6 Hz, about the width of an alpha peak."""


class Spectra:
    def __init__(self, spectra: NDArray[np.complex64]) -> None:
        self._spectra = spectra
        self._power = self._spectra.real**2 + self._spectra.imag**2 + TINY
        """Shape (sites, bins, epochs); the bins add up to the mean square."""
        self.epochs: int = spectra.shape[2]

    @classmethod
    def of(cls, epochs_uv: FloatArray) -> "Spectra":
        spectra = windowed_spectra(epochs_uv)
        return cls(np.ascontiguousarray(spectra.transpose(1, 2, 0), np.complex64))

    def mixed(self, rows: Sequence[int], weights: FloatArray) -> "Spectra":
        """Those of weighted sums of these sites."""
        parts = np.tensordot(weights.astype(np.float32), self._spectra[rows].view(np.float32), 1)
        return Spectra(parts.view(np.complex64))

    @cached_property
    def _ordered(self) -> FloatArray:
        return np.sort(self._power)

    @property
    def _median(self) -> FloatArray:
        return self._ordered[..., self.epochs // 2]

    def rms_uv(self, low_hz: float, high_hz: float) -> FloatArray:
        """The band's RMS in the median epoch."""
        return np.sqrt(quantile(self._power[:, _bins(low_hz, high_hz)].sum(axis=1), 0.5))

    def density(self, low_hz: float, high_hz: float) -> FloatArray:
        """The power of the band's median bin, which a line such as mains hum does not move."""
        return quantile(self._median[:, _bins(low_hz, high_hz)], 0.5)

    def log_density(self, low_hz: float, high_hz: float) -> FloatArray:
        """The mean over the band's bins of the logarithm of their median power."""
        mean: FloatArray = np.log(self._median[:, _bins(low_hz, high_hz)]).mean(axis=1)
        return mean

    def peak_height(self, low_hz: float, high_hz: float, from_hz: float) -> float:
        """How far the sites' log spectrum rises in a band, above its lowest since `from_hz`."""
        smooth = np.convolve(np.log(self._median).mean(axis=0), np.ones(GROUP_BINS), "same")
        bins = _bins(from_hz, high_hz)
        rise = (smooth[bins] - np.minimum.accumulate(smooth[bins])) / GROUP_BINS
        return float(rise[HZ[bins] >= low_hz].max())

    def restlessness(self) -> float:
        """How much band powers vary between epochs: 1 in steady noise, whatever its colour."""
        relative = self._power / self._power.mean(axis=2, keepdims=True)
        bands = (relative[:, _bins(*band)] for band in pairwise((1, 4, 8, 13, 25, 40)))
        spreads = [np.log(b.mean(axis=1)).var(axis=1, ddof=1).mean() * b.shape[1] for b in bands]
        return float(np.mean(spreads) / TAPER_BINS)

    def steady_share(self, low_hz: float, high_hz: float) -> FloatArray:
        """The share of the band's power that is the same in every epoch."""
        low, high = (self._ordered[..., self.epochs * quarter // 4] for quarter in (1, 3))
        is_steady = high - low < STEADY_SPREAD * self._median
        bins = _bins(low_hz, high_hz)
        share: FloatArray = (self._median * is_steady)[:, bins].sum(axis=1)
        share /= self._median[:, bins].sum(axis=1)
        return share

    def likeness(self, low_hz: float, high_hz: float) -> FloatArray:
        """The size of each site's median correlation with the site that is most like it."""
        bins = _bins(low_hz, high_hz)
        unit = self._spectra[:, bins] / np.sqrt(self._power[:, bins].sum(axis=1, keepdims=True))
        parts = np.concatenate([unit.real, unit.imag], axis=1).transpose(2, 0, 1).copy()
        correlation = np.abs(quantile((parts @ parts.mT).T, 0.5))
        np.fill_diagonal(correlation, 0)
        highest: FloatArray = correlation.max(axis=1)
        return highest

    def likeness_error(self, low_hz: float, high_hz: float) -> float:
        """The standard error of the median correlation between unrelated sites."""
        return float(np.sqrt(np.pi / 2 / (self.epochs * len(HZ[_bins(low_hz, high_hz)]))))

    def power_law_misfit(self, low_hz: float, high_hz: float) -> FloatArray:
        """The RMS distance of the log spectrum from a line in log frequency, in sampling errors."""
        bins = _bins(low_hz, high_hz)
        size = len(HZ[bins]) // GROUP_BINS * GROUP_BINS
        log_hz = np.log(HZ[bins][:size]).reshape(-1, GROUP_BINS).mean(axis=1)
        by_epoch = np.log(self._power[:, bins][:, :size])
        log_power = by_epoch.mean(axis=2).reshape(len(by_epoch), -1, GROUP_BINS).mean(axis=2)
        log_hz -= log_hz.mean()
        log_power -= log_power.mean(axis=1, keepdims=True)
        residual = log_power - np.outer(log_power @ log_hz / (log_hz @ log_hz), log_hz)
        # The logarithm of a random signal's power in one bin has the variance pi^2 / 6.
        error = np.sqrt(np.pi**2 / 6 * LOG_TAPER_BINS / (GROUP_BINS * self.epochs))
        misfit: FloatArray = np.sqrt((residual**2).mean(axis=1)) / error
        return misfit


@cache
def _bins(low_hz: float, high_hz: float) -> slice:
    return slice(*np.searchsorted(HZ, [low_hz, high_hz]))
