"""The two-stage prefilter, and ranking by t-test or mRMR (sections II-C to III-C)."""

import numpy as np
from scipy import special

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.linear import spread

INTERVAL_ERRORS = 1.96
SIGNIFICANCE = 0.05
GRID_POINTS = 32
"""Where each Parzen density is evaluated: about one point a bandwidth."""
GRID_REACH = 4.0
"""In standard deviations. Values beyond count as on the edge."""


def p_values(table: FloatArray, positive: BoolArray) -> FloatArray:
    """Of each column's Pearson correlation with the label, which equal Student's t-test's."""
    label = (positive - positive.mean()) / positive.std()
    correlation = label @ standardised(table) / len(table)
    if len(table) <= 2:
        return np.ones(table.shape[1])
    p: FloatArray = special.betainc((len(table) - 2) / 2, 0.5, (1 - correlation**2).clip(0))
    return p


def prefilter(table: FloatArray, positive: BoolArray) -> tuple[BoolArray, BoolArray]:
    """The columns that pass stage one, and those that pass both.

    Stage one wants the groups' intervals of 1.96 standard errors apart, and stage two a
    significant correlation with the label.
    """
    groups = table[positive], table[~positive]
    errors = sum(group.std(axis=0) / np.sqrt(max(len(group) - 1, 1)) for group in groups)
    apart = np.abs(groups[0].mean(axis=0) - groups[1].mean(axis=0)) > INTERVAL_ERRORS * errors
    apart &= np.ptp(table, axis=0) > 0
    return apart, apart & (p_values(table, positive) < SIGNIFICANCE)


def rank_by_t_test(table: FloatArray, positive: BoolArray, count: int) -> IntArray:
    return np.argsort(p_values(table, positive), kind="stable")[:count]


def rank_by_mrmr(table: FloatArray, positive: BoolArray, count: int) -> IntArray:
    """The incremental search of equation 7."""
    windows = parzen_windows(table)
    relevance = mutual_information(windows, np.column_stack([~positive, positive]).astype(float))
    redundancy = np.zeros_like(relevance)
    ranked = [int(relevance.argmax())]
    while len(ranked) < min(count, len(relevance)):
        redundancy += mutual_information(windows, windows[ranked[-1]].T)
        merit = relevance - redundancy / len(ranked)
        merit[ranked] = -np.inf
        ranked.append(int(merit.argmax()))
    return np.array(ranked)


def parzen_windows(table: FloatArray) -> FloatArray:
    """Each value's Gaussian window as masses on a grid: shape (columns, grid, rows).

    The bandwidth is Silverman's for two dimensions, as the joint densities have.
    """
    grid = np.linspace(-GRID_REACH, GRID_REACH, GRID_POINTS)
    z = standardised(table).clip(-GRID_REACH, GRID_REACH).T
    windows: FloatArray = np.exp(-0.5 * ((z[:, None] - grid[:, None]) * len(table) ** (1 / 6)) ** 2)
    windows /= windows.sum(axis=1, keepdims=True)
    return windows


def mutual_information(windows: FloatArray, other: FloatArray) -> FloatArray:
    """Equation 3 in bits, of each column with one variable whose masses are (rows, grid)."""
    joint = (windows.reshape(-1, len(other)) @ other).reshape(len(windows), -1) / len(other)
    nats: FloatArray = (
        _entropy(windows.mean(axis=2)) + _entropy(other.mean(axis=0)) - _entropy(joint)
    )
    return nats / float(np.log(2))


def standardised(table: FloatArray) -> FloatArray:
    z: FloatArray = (table - table.mean(axis=0)) / spread(table)
    return z


def _entropy(masses: FloatArray) -> FloatArray:
    entropy: FloatArray = -(masses * np.log(masses + np.finfo(float).tiny)).sum(axis=-1)
    return entropy
