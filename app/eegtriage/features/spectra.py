"""Clean epochs, with the spectra that several families share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eegtriage.artifacts.types import EPOCH_SAMPLES
from eegtriage.base.kernels import kernel
from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import FloatArray, IntArray
from eegtriage.features.bands import BANDS, TOTAL
from eegtriage.features.montage import FIRST, MONOPOLAR, SECOND, WEIGHTS
from eegtriage.recording.types import RATE_HZ

FEATURE_VERSION = 2
"""A model names it. Whatever changes a feature's value needs a new one, and the old ones stay."""

FREQUENCIES_HZ = np.fft.rfftfreq(EPOCH_SAMPLES, 1 / RATE_HZ)[:-1]
"""Without 50 Hz itself, which no band holds."""
_BAND_EDGES = np.searchsorted(FREQUENCIES_HZ, [(band.low_hz, band.high_hz) for band in BANDS])
_BINS = np.arange(len(FREQUENCIES_HZ))
IN_BAND: FloatArray = 1.0 * ((_BAND_EDGES[:, :1] <= _BINS) & (_BAND_EDGES[:, 1:] > _BINS))
"""Shape (bands, bins)."""
IN_TOTAL: FloatArray = IN_BAND[BANDS.index(TOTAL)]


@dataclass(frozen=True, eq=False)
class Epochs:
    raw_uv: FloatArray
    """Shape (epochs, sites, samples)."""
    version: int = FEATURE_VERSION
    """Of the definitions that the families are to follow."""
    _kept: dict[object, FloatArray] = field(default_factory=dict)

    def once(self, step: Callable[["Epochs"], FloatArray]) -> FloatArray:
        """A step that one module's families share, computed for the first that asks."""
        if step not in self._kept:
            self._kept[step] = step(self)
        return self._kept[step]

    @cached_property
    def sites_uv(self) -> FloatArray:
        """Each epoch without its mean."""
        centred: FloatArray = self.raw_uv - self.raw_uv.mean(axis=-1, keepdims=True)
        return centred

    @cached_property
    def derivations_uv(self) -> FloatArray:
        """Shape (epochs, derivations, samples)."""
        return WEIGHTS @ self.sites_uv

    @cached_property
    def fourier(self) -> NDArray[np.complex128]:
        """Shape (epochs, derivations, bins)."""
        sites = windowed_spectra(self.raw_uv)
        return (WEIGHTS @ sites.view(np.float64)).view(np.complex128)[..., :-1]

    @cached_property
    def epoch_power(self) -> FloatArray:
        power: FloatArray = self.fourier.real**2 + self.fourier.imag**2
        return power

    @cached_property
    def power(self) -> FloatArray:
        """Shape (bins, derivations): the mean over the epochs."""
        mean: FloatArray = self.epoch_power.mean(axis=0).T
        return mean

    @cached_property
    def band_power(self) -> FloatArray:
        """Shape (bands, derivations)."""
        return IN_BAND @ self.power

    @cached_property
    def band_cross(self) -> NDArray[np.complex128]:
        """Shape (epochs, bands, pairs): each epoch's cross-spectrum, summed over each band."""
        return _band_cross(self.fourier, FIRST, SECOND, _BAND_EDGES)


@kernel(fastmath=True)
def _band_cross(
    fourier: NDArray[np.complex128], first: IntArray, second: IntArray, edges: IntArray
) -> NDArray[np.complex128]:
    cross = np.zeros((len(fourier), len(edges), len(first)), np.complex128)
    for epoch in range(len(fourier)):
        for pair in range(len(first)):
            a, b = fourier[epoch, first[pair]], fourier[epoch, second[pair]]
            for band in range(len(edges)):
                total = 0j
                for k in range(edges[band, 0], edges[band, 1]):
                    total += a[k] * b[k].conjugate()
                cross[epoch, band, pair] = total
    return cross


def relative_spectrum(epochs_uv: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The frequencies from 0.5 to 40 Hz, and the sites' mean share of 1.5-25 Hz power in each."""
    power = Epochs(np.asarray(epochs_uv, dtype=float)).power[:, : len(MONOPOLAR)]
    shown = (FREQUENCIES_HZ >= 0.5) & (FREQUENCIES_HZ <= 40)
    return FREQUENCIES_HZ[shown], (power / (IN_TOTAL @ power)).mean(axis=1)[shown]
