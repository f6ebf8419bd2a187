"""Estimates with 95% confidence intervals that count people, not recordings."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, stats

from eegtriage.base.values import BoolArray, FloatArray, Frozen, IntArray

Z_95 = float(stats.norm.ppf(0.975))
NESTED_WIDENING = (1.4, 1.7)
"""Below and above. Folds share their training data, so a nested AUC varies about 1.4 times as much
as one on new people. It also runs low, as each fold's fit has fewer people than the final one.
`benchmarks/intervals.py` checks the coverage."""
RESAMPLES = 2000
"""Leaves 50 draws beyond each limit of an interval that is not widened."""
_RESAMPLES_AT_ONCE = 100


class Estimate(Frozen):
    """A figure and its 95% confidence interval."""

    value: float
    low: float
    high: float


def effective_size(people: IntArray) -> float:
    """Kish's effective sample size, were all of one person's recordings to agree."""
    counts = np.unique(people, return_counts=True)[1]
    return float(counts.sum() ** 2 / np.square(counts).sum())


def proportion(hits: BoolArray, people: IntArray) -> Estimate | None:
    """The share of hits with Wilson's interval, which keeps its width at 0 and 1."""
    if hits.size == 0:
        return None
    share = float(hits.mean())
    pull = Z_95**2 / effective_size(people)
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return Estimate(
        value=share,
        low=float(np.clip(centre - half, 0, share)),
        high=float(np.clip(centre + half, share, 1)),
    )


def area_under_curve(truth: BoolArray, score: FloatArray) -> float:
    """The chance that a positive outscores a negative, ties counting half."""
    return float(_weighted_auc(truth, score, np.ones((1, truth.size)))[0])


def auc(truth: BoolArray, score: FloatArray, people: IntArray, *, nested: bool = False) -> Estimate:
    """The AUC, with the wider limits of a bootstrap and a score interval.

    The bootstrap follows the scores' real shape but collapses to a point when the classes
    separate. The score interval never collapses but assumes a shape. `nested` says that the
    scores come from cross-validation.
    """
    below, above = Z_95 * np.array(NESTED_WIDENING if nested else (1, 1))
    value = area_under_curve(truth, score)
    draws = [_weighted_auc(truth, score, weights) for weights in _resample(truth, people)]
    low, high = np.quantile(np.concatenate(draws), stats.norm.cdf([-below, above]))
    sizes = effective_size(people[truth]), effective_size(people[~truth])
    return Estimate(
        value=value,
        low=min(low, _score_limit(value, *sizes, below)),
        high=max(high, 1 - _score_limit(1 - value, *sizes, above)),
    )


def cohens_d(truth: BoolArray, score: FloatArray, people: IntArray) -> Estimate | None:
    """The mean difference in pooled standard deviations; None where scores do not vary."""
    if np.ptp(score[truth]) == np.ptp(score[~truth]) == 0:
        return None
    value = float(_weighted_d(truth, score, np.ones((1, truth.size)))[0])
    draws = np.concatenate([_weighted_d(truth, score, w) for w in _resample(truth, people)])
    low, high = np.nanquantile(draws, [0.025, 0.975])
    # As for the AUC: few people give a bootstrap too little to draw from.
    m, n = effective_size(people[truth]), effective_size(people[~truth])
    half = Z_95 * np.sqrt(1 / m + 1 / n + value**2 / (2 * (m + n)))
    return Estimate(value=value, low=min(low, value - half), high=max(high, value + half))


def _score_limit(observed: float, m: float, n: float, errors: float) -> float:
    """The lowest AUC that lies within so many of its own Hanley-McNeil errors of `observed`."""
    if observed == 0:
        return 0.0

    def excess(area: float) -> float:
        pairs = 1 + ((m + n) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
        return float(observed - area - errors * np.sqrt(area * (1 - area) * pairs / (m * n)))

    return float(optimize.brentq(excess, 0, min(observed, 1 - 1e-9)))


def _resample(truth: BoolArray, people: IntArray) -> Iterator[FloatArray]:
    """Blocks of row weights (draws, rows): whole people, drawn within their classes."""
    person = np.unique(people, return_inverse=True)[1]
    has_positive, has_negative = (np.bincount(person, side) > 0 for side in (truth, ~truth))
    stratum = has_positive + 2 * has_negative
    rng = np.random.default_rng(0)
    for _ in range(RESAMPLES // _RESAMPLES_AT_ONCE):
        drawn = np.empty((_RESAMPLES_AT_ONCE, stratum.size))
        for kind in np.unique(stratum):
            size = int(np.sum(stratum == kind))
            drawn[:, stratum == kind] = rng.multinomial(size, [1 / size] * size, len(drawn))
        yield drawn[:, person]


def _weighted_auc(truth: BoolArray, score: FloatArray, weights: FloatArray) -> FloatArray:
    order = np.argsort(score[~truth])
    negatives = score[~truth][order]
    below = np.pad(np.cumsum(weights[:, ~truth][:, order], axis=1), ((0, 0), (1, 0)))
    beaten = below[:, np.searchsorted(negatives, score[truth], side="left")]
    beaten_or_tied = below[:, np.searchsorted(negatives, score[truth], side="right")]
    wins = np.average((beaten + beaten_or_tied) / 2, axis=1, weights=weights[:, truth])
    areas: FloatArray = wins / below[:, -1]
    return areas


def _weighted_d(truth: BoolArray, score: FloatArray, weights: FloatArray) -> FloatArray:
    """NaN for a draw in which neither class varies."""
    means, squares = [], np.zeros(len(weights))
    for side in (truth, ~truth):
        mean = weights[:, side] @ score[side] / weights[:, side].sum(axis=1)
        squares += np.sum(weights[:, side] * np.square(score[side] - mean[:, None]), axis=1)
        means.append(mean)
    spread = np.sqrt(squares / np.maximum(weights.sum(axis=1) - 2, 1))
    d: FloatArray = (means[0] - means[1]) / np.where(spread > 1e-9 * np.ptp(score), spread, np.nan)
    return d
