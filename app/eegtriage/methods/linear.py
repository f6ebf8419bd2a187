"""Ridge logistic regression, for tables with far more columns than rows."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from eegtriage.base.values import BoolArray, FloatArray

PRIOR_VARIANCE = 10.0
"""Of the log odds, before any data. Each column gets an equal share, so no penalty is tuned."""


@dataclass(frozen=True, eq=False)
class Line:
    weights: FloatArray
    intercept: float

    def __call__(self, table: FloatArray) -> FloatArray:
        return table @ self.weights + self.intercept

    def over(self, divisor: float) -> "Line":
        return Line(self.weights / divisor, self.intercept / divisor)


def fit_ridge(table: FloatArray, positive: BoolArray) -> Line:
    """The log odds, from standardised columns and with the classes weighed equally."""
    mean, scale = table.mean(axis=0), spread(table)
    z = (table - mean) / scale
    # The weights lie in the span of the rows, so a rotation into it changes nothing but the time.
    axes = np.linalg.qr(z.T)[0]
    logistic = LogisticRegression(
        C=PRIOR_VARIANCE / z.shape[1], solver="newton-cholesky", class_weight="balanced"
    ).fit(z @ axes, positive)
    weights = axes @ logistic.coef_[0] / scale
    return Line(weights, float(logistic.intercept_[0] - weights @ mean))


def spread(table: FloatArray) -> FloatArray:
    """Each column's standard deviation, and 1 for a constant one."""
    return np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1.0)
