"""Informed data reduction: the six rules of Prichep et al. 2012, IV-A.

Rules 1 to 5 each give every feature a margin, and a feature passes where that is positive.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.stats import kstwo

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.training.cascade.settings import ReductionSettings

# The paper moves its limits with the cohort "such that a sufficient number of features remain".
# Here a rule keeps its best tenth, or its best 20, where fewer pass.
KEPT_SHARE = 0.1
KEPT_FEATURES = 20
MIN_REPLICATED_PEOPLE = 5
"""Fewer second samples say nothing about a standard deviation."""
HOMOGENEITY_REPEATS = 2


@dataclass(frozen=True, eq=False)
class Table:
    """Z-scores of shape (rows, features), with each row's labels."""

    z: FloatArray
    second_z: FloatArray
    """From each recording's second sample, or NaN."""
    categories: IntArray
    people: IntArray

    def subset(self, rows: BoolArray) -> "Table":
        return Table(self.z[rows], self.second_z[rows], self.categories[rows], self.people[rows])


@dataclass(frozen=True)
class Step:
    rule: str
    removed: int
    note: str | None = None


@dataclass(frozen=True, eq=False)
class Reduction:
    pool: IntArray
    """The columns that remain, the most separable first, so that it wins a tie in the search."""
    steps: tuple[Step, ...]


def reduce_features(
    table: Table,
    positive: BoolArray,
    excluded: BoolArray,
    limits: ReductionSettings,
    rng: np.random.Generator,
) -> Reduction:
    """Apply the rules in turn. Exclusion comes first, as it is never relaxed."""
    varies = (np.ptp(table.z[positive], axis=0) > 0) & (np.ptp(table.z[~positive], axis=0) > 0)
    offered = np.flatnonzero(varies & ~excluded)
    steps = [Step("exclusion", len(excluded) - len(offered))]
    table = replace(table, z=table.z[:, offered], second_z=table.second_z[:, offered])
    pool: IntArray = np.arange(len(offered))

    separability = _ks_margin(table, positive, ~positive, limits.separability_alpha)
    normal_mean = np.abs(table.z[table.categories == 1].mean(axis=0))
    injured_mean = np.abs(table.z[positive].mean(axis=0))
    margins = {
        "replicability": _replicability(table, limits.max_variability),
        "separability": separability,
        "homogeneity": _homogeneity(table, positive, limits.homogeneity_alpha, rng),
        "normal mean": limits.max_normal_mean - normal_mean,
        "absolute mean difference": injured_mean - normal_mean - limits.min_mean_difference,
    }
    for rule, margin in margins.items():
        if margin is None:
            why = f"Not applied: fewer than {MIN_REPLICATED_PEOPLE} people have a second sample."
            steps.append(Step(rule, 0, why))
            continue
        passed = int((margin[pool] > 0).sum())
        kept = min(len(pool), max(passed, KEPT_FEATURES, round(KEPT_SHARE * len(pool))))
        note = f"Relaxed: {passed} passed, so the best {kept} were kept." if kept > passed else None
        steps.append(Step(rule, len(pool) - kept, note))
        pool = _best_first(pool, margin)[:kept]
    return Reduction(offered[_best_first(np.sort(pool), separability)], tuple(steps))


def ks_distance(first: FloatArray, second: FloatArray) -> FloatArray:
    """The two-sample Kolmogorov-Smirnov statistic of each column."""
    pooled = np.concatenate([first, second]).T.copy()
    order = np.argsort(pooled, axis=1)
    gaps = np.cumsum(np.where(order < len(first), len(second), -len(first)), axis=1)
    ends_a_tie = np.diff(np.take_along_axis(pooled, order, axis=1), axis=1) > 0
    widest: IntArray = (np.abs(gaps[:, :-1]) * ends_a_tie).max(axis=1)
    return widest / (len(first) * len(second))


def _best_first(pool: IntArray, margin: FloatArray) -> IntArray:
    return pool[np.argsort(-margin[pool], kind="stable")]


def _replicability(table: Table, max_variability: float) -> FloatArray | None:
    replicated = np.isfinite(table.second_z).all(axis=1)
    if len(np.unique(table.people[replicated])) < MIN_REPLICATED_PEOPLE:
        return None
    change = np.abs(table.z[replicated] - table.second_z[replicated])
    variability: FloatArray = change.mean(axis=0) + 3 * change.std(axis=0, ddof=1)  # Equation 7
    return max_variability - variability


def _homogeneity(
    table: Table, positive: BoolArray, alpha: float, rng: np.random.Generator
) -> FloatArray:
    """The worst margin over random halvings of each class's people."""
    margins = []
    for group in (positive, ~positive) * HOMOGENEITY_REPEATS:
        people = rng.permutation(np.unique(table.people[group]))
        half = np.isin(table.people, people[::2])
        margins.append(-_ks_margin(table, group & half, group & ~half, alpha))
    return np.asarray(np.min(margins, axis=0))


def _ks_margin(table: Table, first: BoolArray, second: BoolArray, alpha: float) -> FloatArray:
    """Positive where two sets of rows differ at level `alpha`. The sample sizes count people."""
    m, n = (len(np.unique(table.people[rows])) for rows in (first, second))
    critical = _critical_distance(alpha, max(1, round(m * n / (m + n))))
    return ks_distance(table.z[first], table.z[second]) - critical


@cache
def _critical_distance(alpha: float, effective_size: int) -> float:
    """At a level of 0 nothing differs, and at 1 everything does: the rule is off."""
    if alpha in (0, 1):
        return 2.0 if alpha == 0 else -1.0
    return float(kstwo.isf(alpha, effective_size))
