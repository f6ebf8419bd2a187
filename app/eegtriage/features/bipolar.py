"""The features that no reference can reach, and the direction in which they show slowing."""

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.features.catalogue import FEATURES
from eegtriage.recording.types import RATE_HZ

PORTABLE_HZ = (3.5, 12.5)
IS_BIPOLAR: BoolArray = np.array(
    [all("-" in part for part in f.name.rpartition(".")[2].split("~")) for f in FEATURES]
)
"""For each feature. The multivariate ones pool monopolar features too."""


def share_of(band: str) -> BoolArray:
    """The relative power of this band, at every derivation."""
    return np.array([f.name.startswith(f"relative_power.{band}.") for f in FEATURES])


_THETA, _ALPHA = (IS_BIPOLAR & share_of(band) for band in ("theta", "alpha"))


def slowing_weights(excluded: BoolArray) -> FloatArray | None:
    """Of the z-scores: theta's mean share less alpha's. None if either is excluded."""
    theta, alpha = _THETA & ~excluded, _ALPHA & ~excluded
    return theta / theta.sum() - alpha / alpha.sum() if theta.any() and alpha.any() else None


def against_mean(epochs_uv: FloatArray, *, wanted: bool) -> FloatArray:
    """Shape (epochs, sites, samples), without what the sites share if that is wanted."""
    return epochs_uv - epochs_uv.mean(axis=1, keepdims=True) if wanted else epochs_uv


def portable_signal(epochs_uv: FloatArray, *, wanted: bool) -> FloatArray:
    """For the variogram: also within theta and alpha, or drift and muscle would shape it."""
    if not wanted:
        return epochs_uv
    hz = np.fft.rfftfreq(epochs_uv.shape[-1], 1 / RATE_HZ)
    spectra = np.fft.rfft(against_mean(epochs_uv, wanted=True))
    return np.fft.irfft(spectra * ((hz >= PORTABLE_HZ[0]) & (hz < PORTABLE_HZ[1])))
