"""The linear views that stand beside the paper's quadratic one, and the weight that each gets.

A search among a thousand features needs hundreds of people. In a smaller cohort, a ridge over all
of them does better where the effect is spread thin, and a fixed measure of slowing where it is
that. Which holds is not known beforehand, so held-out scores decide.
"""

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.features import FEATURES, UNIVARIATE
from eegtriage.features.bipolar import slowing_weights
from eegtriage.methods.linear import Line, fit_ridge
from eegtriage.training.accuracy.intervals import area_under_curve
from eegtriage.training.cascade.settings import View

LEAST_ERROR = 0.01
"""An AUC of 1 is not certain."""

_IS_UNIVARIATE = np.arange(len(FEATURES)) < len(UNIVARIATE)
_SPECTRAL = _IS_UNIVARIATE & np.array([feature.portable for feature in FEATURES])


def fit_lines(z: FloatArray, positive: BoolArray, excluded: BoolArray) -> dict[View, Line]:
    """Over all of the features. A view whose features are excluded is absent."""
    lines: dict[View, Line] = {"linear": _ridge(z, positive, ~excluded)}
    if (spectral := _SPECTRAL & ~excluded).any():
        lines["spectral"] = _ridge(z, positive, spectral)
    if (weights := slowing_weights(excluded)) is not None:
        middle = (z[positive].mean(axis=0) + z[~positive].mean(axis=0)) / 2
        lines["slowing"] = Line(weights, -float(weights @ middle))
    return lines


def _ridge(z: FloatArray, positive: BoolArray, columns: BoolArray) -> Line:
    line, weights = fit_ridge(z[:, columns], positive), np.zeros(len(columns))
    weights[columns] = line.weights
    return Line(weights, line.intercept)


def weigh(held_out: FloatArray, truth: BoolArray, people: IntArray) -> FloatArray:
    """From (rows, views) to weights that add up to 1.

    Each is the likelihood that its view is as good as the best, given the AUC's sampling error.
    """
    areas = np.array([area_under_curve(truth, scores) for scores in held_out.T])
    best = areas.max()
    error = max(LEAST_ERROR, np.sqrt(best * (1 - best) / len(np.unique(people))))
    likelihoods = np.exp(-0.5 * ((best - areas) / error) ** 2)
    weights: FloatArray = likelihoods / likelihoods.sum()
    return weights
