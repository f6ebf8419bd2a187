"""Fitting the variogram's group medians, for its own method and for the cascade."""

from collections.abc import Sequence

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.variogram import THETAS, search_grid
from eegtriage.model.variogram import VariogramReference


def fit_reference(
    surfaces: FloatArray,
    injured: BoolArray,
    people: IntArray,
    *,
    normalise: bool,
    thetas: Sequence[float] = THETAS,
) -> VariogramReference:
    """Fit on `surface_of` each recording. Theta and p are chosen leaving out each person."""
    theta, p = search_grid(surfaces, injured, people, thetas)
    return VariogramReference(
        normalise=normalise,
        theta=theta,
        p=p,
        normal=np.median(surfaces[~injured], axis=0).tolist(),
        injured=np.median(surfaces[injured], axis=0).tolist(),
    )
