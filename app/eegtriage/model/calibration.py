"""From a score to a probability."""

import math

import numpy as np
from pydantic import Field

from eegtriage.base.values import FloatArray, Frozen


class Calibration(Frozen):
    """A logistic curve fitted to out-of-fold scores."""

    slope: float = Field(ge=0)
    intercept: float
    prevalence: float = Field(gt=0, lt=1)
    """The share of positive people that the curve assumes."""

    def probability(self, score: FloatArray | float) -> FloatArray:
        log_odds = self.slope * np.asarray(score) + self.intercept
        probability: FloatArray = 0.5 + 0.5 * np.tanh(log_odds / 2)
        return probability

    def at(self, prevalence: float) -> "Calibration":
        """The same likelihood ratios, with another share of positive people (Bayes's rule)."""
        intercept = self.intercept + math.log(_odds(prevalence) / _odds(self.prevalence))
        return Calibration(slope=self.slope, intercept=intercept, prevalence=prevalence)


def moved(probability: FloatArray | float, assumed: float, prevalence: float) -> FloatArray:
    """Probabilities that assumed one prevalence, at another."""
    weighed = np.asarray(probability) * _odds(prevalence) / _odds(assumed)
    result: FloatArray = weighed / (weighed + (1 - np.asarray(probability)))
    return result


def _odds(share: float) -> float:
    return share / (1 - share)
