"""Every feature, in the order of the arrays that hold their values."""

from collections.abc import Collection, Iterator

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.features.families import coherence, entropy, fractal, power, synchrony, wavelet
from eegtriage.features.feature import Feature
from eegtriage.features.regions import REGIONS
from eegtriage.features.spectra import FEATURE_VERSION, Epochs

FAMILIES = (
    *power.FAMILIES,
    *coherence.FAMILIES,
    *synchrony.FAMILIES,
    *fractal.FAMILIES,
    *entropy.FAMILIES,
    *wavelet.FAMILIES,
)

UNIVARIATE = tuple(
    family.feature(band, place)
    for family in FAMILIES
    for band in family.bands
    for place in family.places
)


def _pools() -> Iterator[tuple[Feature, list[int]]]:
    """Each multivariate feature, with the columns of the univariate ones that it pools."""
    start = 0
    for family in FAMILIES:
        groups = [(region, region.members(family.places)) for region in REGIONS]
        for band in family.bands:
            for region, members in groups:
                columns = [start + family.places.index(place) for place in members]
                yield family.feature(band, region.place(members)), columns
            start += len(family.places)


_POOLS = tuple(_pools())
_POOLED_COLUMNS = np.concatenate([columns for _, columns in _POOLS])
_POOL_STARTS = np.cumsum([0, *(len(columns) for _, columns in _POOLS[:-1])])

MULTIVARIATE = tuple(feature for feature, _ in _POOLS)
FEATURES = UNIVARIATE + MULTIVARIATE
NAMES = tuple(feature.name for feature in FEATURES)


def compute_features(
    epochs_uv: FloatArray, version: int = FEATURE_VERSION, families: Collection[str] | None = None
) -> FloatArray:
    """The univariate features of (epochs, 5 frontal sites, 256 samples), each transformed.

    Give a model's `feature_version` as `version`. With `families`, the others are left at zero.
    A signal that is flat or copied between sites gives non-finite values, and no error.
    """
    epochs = Epochs(np.asarray(epochs_uv, dtype=float), version)
    with np.errstate(all="ignore"):
        return np.concatenate(
            [
                family.measure(epochs).ravel()
                if families is None or family.name in families
                else np.zeros(len(family.bands) * len(family.places))
                for family in FAMILIES
            ]
        )


def pool(z: FloatArray) -> FloatArray:
    """The multivariate features: the cube root of each pool's sum of squared z-scores."""
    return np.cbrt(np.add.reduceat(np.square(z)[..., _POOLED_COLUMNS], _POOL_STARTS, axis=-1))
