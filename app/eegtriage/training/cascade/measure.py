"""What the cascade keeps of one recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.types import MAX_EPOCHS, Cleaning
from eegtriage.assessment.ruling import Observed, observe
from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.features import UNIVARIATE, compute_features, relative_spectrum
from eegtriage.features.bipolar import against_mean, portable_signal
from eegtriage.model.variogram import surface_of
from eegtriage.recording.types import Recording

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
    later_features: FloatArray = np.empty((0, len(UNIVARIATE)))
    """This and the next two are the rest of what the served rule observes."""
    codes: Sequence[str] = ()
    is_under_review: bool = False

    @property
    def observed(self) -> Observed:
        blocks = np.vstack([self.features, self.later_features])
        return Observed(blocks, set(map(str, self.codes)), bool(self.is_under_review))


def measure(
    recording: Recording,
    cleaning: Cleaning,
    *,
    normalise: bool,
    reference_free: bool = False,
    version: int,
) -> Measures:
    epochs_uv, second_uv = cleaning.epochs_uv, cleaning.second_epochs_uv
    if len(epochs_uv) < MAX_EPOCHS:
        # A lower `max_epochs` is there to give everyone the same amount of signal.
        cleaning = replace(cleaning, later=())
    observed = observe(recording, cleaning, version)
    features = observed.blocks[0]
    if not np.isfinite(features).all():
        raise InputError(
            "non_finite_features", "Some features of this signal are undefined: it is not EEG."
        )
    has_second = len(second_uv) >= min(MIN_SECOND_EPOCHS, len(epochs_uv))
    sites_uv = against_mean(epochs_uv, wanted=reference_free)
    return Measures(
        features,
        compute_features(second_uv, version) if has_second else np.full_like(features, np.nan),
        surface_of(
            portable_signal(epochs_uv, wanted=reference_free), recording.sites, normalise=normalise
        ),
        *relative_spectrum(sites_uv),
        observed.blocks[1:],
        list(observed.codes),
        observed.is_under_review,
    )
