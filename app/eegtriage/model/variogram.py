"""The variogram's group medians, alone as a model or beside the cascade."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from eegtriage.base.errors import ModelError
from eegtriage.base.values import FloatArray, Frozen
from eegtriage.methods.variogram import MAX_LAG, dissimilarity, log_ratio, surface
from eegtriage.recording.positions import positions_m

MAX_POWER = 16
"""Four times the paper's largest p, and far from an overflow."""


def surface_of(epochs_uv: FloatArray, sites: Sequence[str], *, normalise: bool) -> FloatArray:
    """The surface that a `VariogramReference` compares: shape (spatial lags, time lags)."""
    return surface(epochs_uv, positions_m(sites), normalise=normalise)


class VariogramReference(Frozen):
    """The two groups' median surfaces, and the parameters of the measure."""

    normalise: bool
    """Whether surfaces are divided by the signal's variance, which removes the gain."""
    theta: float
    p: float = Field(gt=0, le=MAX_POWER)
    normal: tuple[tuple[NonNegativeFloat, ...], ...] = Field(min_length=1)
    injured: tuple[tuple[NonNegativeFloat, ...], ...]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        rows = (*self.normal, *self.injured)
        if len(self.normal) != len(self.injured) or any(len(row) != MAX_LAG + 1 for row in rows):
            raise ValueError(f"both surfaces need the same rows, each of {MAX_LAG + 1} time lags")
        return self

    def ratio(self, surface: FloatArray) -> float:
        """Dissimilarity to the normal group over dissimilarity to the injured group."""
        medians = np.array([self.normal, self.injured])
        if surface.shape != medians.shape[1:]:
            raise ModelError("invalid_model", "The model's variogram is for another montage.")
        cells = dissimilarity(surface, medians, theta=self.theta, p=self.p)
        return float(np.exp(log_ratio(*cells.sum(axis=(1, 2)))))
