"""What healthy people look like: the basis of the percentile and of the report's spectrum."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from eegtriage.base.values import FloatArray, Frozen


class SpectrumRange(Frozen):
    """Percentiles of the healthy spectrum, as the share of 1.5-25 Hz power in each bin."""

    frequencies_hz: tuple[float, ...]
    low: tuple[float, ...]
    """The 5th percentile."""
    median: tuple[float, ...]
    high: tuple[float, ...]
    """The 95th percentile."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if not len(self.frequencies_hz) == len(self.low) == len(self.median) == len(self.high):
            raise ValueError("each percentile needs one value for each frequency")
        return self


def overall_deviation(z: FloatArray) -> FloatArray:
    """The root mean square of z-scores over the last axis."""
    deviation: FloatArray = np.sqrt(np.mean(np.square(z), axis=-1))
    return deviation


class HealthyRange(Frozen):
    features: tuple[str, ...] = Field(min_length=1)
    """The features that make up the overall deviation."""
    deviations: tuple[float, ...] = Field(min_length=1)
    """Each healthy person's deviation from norms that were fitted without them."""
    novelty_limit: float = Field(gt=0)
    """A deviation above this is unlike anything in training, healthy or injured."""
    spectrum: SpectrumRange
    direction: dict[str, float] = Field(default_factory=dict)
    """The weights of the z-scores whose sum is the slowing. Without any, the percentile ranks the
    deviation, as in release 0.1.0."""
    slowings: tuple[float, ...] = ()
    """Each healthy person's, likewise against norms that were fitted without them."""

    @model_validator(mode="after")
    def _check_direction(self) -> Self:
        if bool(self.direction) != bool(self.slowings):
            raise ValueError("direction and slowings go together")
        return self

    def deviation(self, z: Mapping[str, float]) -> float:
        return float(overall_deviation(np.array([z[name] for name in self.features])))

    def rank(self, z: Mapping[str, float]) -> int:
        """The brain function percentile."""
        slowing = sum(weight * z[name] for name, weight in self.direction.items())
        return self.percentile(slowing if self.direction else self.deviation(z))

    def percentile(self, measure: float) -> int:
        """The share of healthy people who are worse, by mid-rank."""
        others = self.slowings or self.deviations
        return round(100 * (sum(other > measure for other in others) + 0.5) / (len(others) + 1))
