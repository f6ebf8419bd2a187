"""The features that no reference can reach, and the direction in which they show slowing."""

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.features.catalogue import FEATURES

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
