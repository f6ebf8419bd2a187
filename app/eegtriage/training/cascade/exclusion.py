"""The sixth rule of data reduction: features that are ruled out before any data is seen."""

from fnmatch import filter as matching

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import BoolArray
from eegtriage.features import FEATURES, NAMES, UNIVARIATE
from eegtriage.features.bipolar import IS_BIPOLAR
from eegtriage.training.cascade.settings import CascadeSettings

ARTIFACT_BAND = "delta1"
"""Below 1.5 Hz, what cleaning leaves of eye movements and sweat outweighs the brain."""


def excluded_features(settings: CascadeSettings) -> BoolArray:
    named: set[str] = set()
    for pattern in settings.exclude:
        if not (matches := matching(NAMES, pattern)):
            raise InputError(
                "invalid_settings",
                f"cascade.exclude has {pattern!r}, which matches no feature. "
                f"Names look like {NAMES[0]!r}.",
            )
        named.update(matches)
    excluded = np.array(
        [
            feature.name in named
            or feature.band == ARTIFACT_BAND
            or (settings.portable_only and not feature.portable)
            for feature in FEATURES
        ]
    )
    if settings.reference_free:
        excluded |= ~IS_BIPOLAR
    if excluded[: len(UNIVARIATE)].all():
        raise InputError("invalid_settings", "cascade.exclude leaves no univariate feature.")
    return excluded
