"""Fitting the variogram's group medians, for its own method and for the cascade."""

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.variogram import search_grid
from eegtriage.model.variogram import VariogramReference


def fit_reference(
    surfaces: FloatArray, injured: BoolArray, people: IntArray, *, normalise: bool
) -> VariogramReference:
    """Fit on `surface_of` each recording. Theta and p are chosen leaving out each person."""
    theta, p = search_grid(surfaces, injured, people)
    return VariogramReference(
        normalise=normalise,
        theta=theta,
        p=p,
        normal=np.median(surfaces[~injured], axis=0).tolist(),
        injured=np.median(surfaces[injured], axis=0).tolist(),
    )
