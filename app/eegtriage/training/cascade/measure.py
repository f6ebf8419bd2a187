"""What the cascade keeps of one recording."""

from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.types import Cleaning
from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.features import compute_features, relative_spectrum
from eegtriage.features.bipolar import against_mean
from eegtriage.model.variogram import surface_of

MIN_SECOND_EPOCHS = 20
"""The paper asks for 24, but three clean minutes hold only 22 beyond the first 48."""


class Measures(NamedTuple):
    features: FloatArray
    """The univariate features, before age regression."""
    second_features: FloatArray
    """The same from the epochs that follow, or NaN where there are too few."""
    surface: FloatArray
    frequencies_hz: FloatArray
    spectrum: FloatArray


def measure(
    cleaning: Cleaning,
    sites: tuple[str, ...],
    *,
    normalise: bool,
    reference_free: bool = False,
    version: int,
) -> Measures:
    epochs_uv, second_uv = cleaning.epochs_uv, cleaning.second_epochs_uv
    features = compute_features(epochs_uv, version)
    if not np.isfinite(features).all():
        raise InputError(
            "non_finite_features", "Some features of this signal are undefined: it is not EEG."
        )
    has_second = len(second_uv) >= min(MIN_SECOND_EPOCHS, len(epochs_uv))
    sites_uv = against_mean(epochs_uv, wanted=reference_free)
    return Measures(
        features,
        compute_features(second_uv, version) if has_second else np.full_like(features, np.nan),
        surface_of(sites_uv, sites, normalise=normalise),
        *relative_spectrum(sites_uv),
    )
