"""What a model's answers are worth at a site's prevalence."""

import numpy as np

from eegtriage.base.values import BoolArray, Frozen, IntArray
from eegtriage.training.accuracy.intervals import Estimate, proportion
from eegtriage.training.trainer import Predictions

RISK_THRESHOLDS = tuple(step / 50 for step in range(1, 46))
"""Up to 90%: beyond it, the weight of a false alarm grows without bound."""


class PredictiveValues(Frozen):
    prevalence: float
    ppv: Estimate | None
    """Null where nobody was called positive."""
    npv: Estimate | None


class NetBenefit(Frozen):
    """True positives a person, less false positives at the odds of the threshold (Vickers and
    Elkin 2006). Acting on nobody gives 0."""

    threshold: float
    """The probability of injury at which acting and not acting are worth the same."""
    probability: float
    """Acting where the model's probability reaches the threshold."""
    category: float
    """Acting unless the reported category is a negative one."""
    everyone: float


def predictive_value(right: Estimate, wrong: Estimate, prior: float) -> Estimate | None:
    """The chance that a call is right, from how often each class gets it (Bayes's rule).

    `prior` is the share of the class that the call names. Each limit takes both rates at their
    limits, so the interval is cautious.
    """
    if right.value == wrong.value == 0:
        return None

    def posterior(hit: float, miss: float) -> float:
        return prior * hit / (prior * hit + (1 - prior) * miss)

    return Estimate(
        value=posterior(right.value, wrong.value),
        low=posterior(right.low, wrong.high),
        high=posterior(right.high, wrong.low),
    )


def predictive_values(
    predictions: Predictions, people: IntArray, prevalence: float
) -> PredictiveValues:
    """`people` has one number for each prediction."""

    def value(called: BoolArray, side: BoolArray, prior: float) -> Estimate | None:
        right, wrong = (proportion(called[rows], people[rows]) for rows in (side, ~side))
        return right and wrong and predictive_value(right, wrong, prior)

    return PredictiveValues(
        prevalence=prevalence,
        ppv=value(predictions.positive, predictions.truth, prevalence),
        npv=value(predictions.negative, ~predictions.truth, 1 - prevalence),
    )


def decision_curve(predictions: Predictions, prevalence: float) -> tuple[NetBenefit, ...]:
    truth = predictions.truth

    def benefit(acted: BoolArray, threshold: float) -> float:
        harm = threshold / (1 - threshold)
        gained, lost = acted[truth].mean(), acted[~truth].mean()
        return float(prevalence * gained - (1 - prevalence) * lost * harm)

    return tuple(
        NetBenefit(
            threshold=threshold,
            probability=benefit(predictions.probability >= threshold, threshold),
            category=benefit(~predictions.negative, threshold),
            everyone=benefit(np.ones_like(truth), threshold),
        )
        for threshold in RISK_THRESHOLDS
    )
