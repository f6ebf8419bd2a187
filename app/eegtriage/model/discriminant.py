"""A fitted quadratic discriminant, from z-scores to a score and a probability."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from eegtriage.base.values import FloatArray, Frozen
from eegtriage.features import NAMES
from eegtriage.model.calibration import Calibration


class Gaussian(Frozen):
    """One class's distribution over a discriminant's features."""

    mean: tuple[float, ...] = Field(min_length=1)
    covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _check_covariance(self) -> Self:
        size = len(self.mean)
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise ValueError(f"the covariance must be {size} x {size}")
        matrix = np.array(self.covariance)
        if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ValueError("the covariance must be symmetric and positive definite")
        return self

    @cached_property
    def density(self) -> "_Density":
        log_determinant = float(np.linalg.slogdet(self.covariance)[1])
        return _Density(np.array(self.mean), np.linalg.inv(self.covariance), log_determinant)


@dataclass(frozen=True, eq=False)
class _Density:
    mean: FloatArray
    precision: FloatArray
    log_determinant: float

    def distance_terms(self, z: FloatArray) -> FloatArray:
        """Each feature's share d_i (S^-1 d)_i of the squared Mahalanobis distance."""
        offset = z - self.mean
        terms: FloatArray = offset * (self.precision @ offset)
        return terms


class Quadratic(Frozen):
    """Two Gaussians over the same selected features."""

    features: tuple[str, ...]
    negative: Gaussian
    positive: Gaussian

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if not len(self.features) == len(self.negative.mean) == len(self.positive.mean):
            raise ValueError("each class needs one mean for each feature")
        return self


@dataclass(frozen=True)
class Breakdown:
    """A log-likelihood ratio as a sum: a constant, and one term for each feature."""

    constant: float
    by_feature: Mapping[str, float]

    @property
    def log_ratio(self) -> float:
        return self.constant + sum(self.by_feature.values())


def to_score(log_ratio: FloatArray | float, scale: float) -> FloatArray:
    """Map onto 0-100. The arctangent's tails keep far cases apart, where a logistic's would not."""
    score: FloatArray = 50 + 100 / np.pi * np.arctan(np.asarray(log_ratio) / scale)
    return score


class Discriminant(Frozen):
    """The weighted mean log-likelihood ratio of one or more quadratics, plus a linear term.

    The paper uses one quadratic alone.
    """

    members: tuple[Quadratic, ...] = Field(min_length=1)
    quadratic_weight: float = Field(default=1, ge=0)
    linear: dict[str, float] = Field(default_factory=dict)
    """The weight of each feature's z-score."""
    intercept: float = 0
    scale: float = Field(gt=0)
    """The log-likelihood ratio that scores 75."""
    threshold: float = Field(ge=0, le=100)
    """A score at or above it is positive."""
    calibration: Calibration
    negative_scores: tuple[float, ...]
    """Out-of-fold scores of the training cohort, sorted."""
    positive_scores: tuple[float, ...]

    @model_validator(mode="after")
    def _check_feature_names(self) -> Self:
        if unknown := sorted(self.linear.keys() - NAMES):
            raise ValueError(f"there is no feature named {unknown[0]!r}")
        return self

    def breakdown(self, z: Mapping[str, float]) -> Breakdown:
        constant = self.intercept
        by_feature = {name: weight * z[name] for name, weight in self.linear.items()}
        weight = 0.5 * self.quadratic_weight / len(self.members)
        for member in self.members:
            chosen = np.array([z[name] for name in member.features])
            negative, positive = member.negative.density, member.positive.density
            terms = negative.distance_terms(chosen) - positive.distance_terms(chosen)
            constant += weight * (negative.log_determinant - positive.log_determinant)
            for name, term in zip(member.features, terms.tolist(), strict=True):
                by_feature[name] = by_feature.get(name, 0.0) + weight * term
        return Breakdown(constant, by_feature)

    def score(self, z: Mapping[str, float]) -> float:
        return float(to_score(self.breakdown(z).log_ratio, self.scale))
