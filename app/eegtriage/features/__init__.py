"""Quantitative EEG features (Prichep et al. 2012, section III and appendix A)."""

from eegtriage.features.bands import BANDS, Band
from eegtriage.features.catalogue import (
    FEATURES,
    MULTIVARIATE,
    NAMES,
    UNIVARIATE,
    compute_features,
)
from eegtriage.features.feature import Feature
from eegtriage.features.spectra import FEATURE_VERSION, relative_spectrum

__all__ = [
    "BANDS",
    "FEATURES",
    "FEATURE_VERSION",
    "MULTIVARIATE",
    "NAMES",
    "UNIVARIATE",
    "Band",
    "Feature",
    "compute_features",
    "relative_spectrum",
]
