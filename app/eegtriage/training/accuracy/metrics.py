"""How well one binary task's predictions match the labels."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, Frozen, IntArray
from eegtriage.model.calibration import moved
from eegtriage.training.accuracy.intervals import Estimate, auc, cohens_d, proportion
from eegtriage.training.trainer import Predictions

AGE_EDGES_YEARS = (0, 13, 18, 30, 45, 65, np.inf)
"""Childhood, adolescence, three adult bands, and the age at which head-injury risk rises."""
CALIBRATION_BINS = 5
NOT_GIVEN = "not given"


class Accuracy(Frozen):
    """Counts are of predictions; intervals count people."""

    true_positives: int
    false_negatives: int
    true_negatives: int
    false_positives: int
    inconclusive_positives: int = 0
    """They count against the sensitivity, as `inconclusive_negatives` do the specificity."""
    inconclusive_negatives: int = 0
    auc: Estimate
    cohens_d: Estimate | None
    """Null where the scores do not vary within either class."""
    sensitivity: Estimate | None
    specificity: Estimate | None
    ppv: Estimate | None
    """At this cohort's prevalence; null where nobody was called positive."""
    npv: Estimate | None

    @property
    def positives(self) -> int:
        return self.true_positives + self.false_negatives + self.inconclusive_positives

    @property
    def cases(self) -> int:
        negatives = self.true_negatives + self.false_positives + self.inconclusive_negatives
        return self.positives + negatives


class AgeBand(Frozen):
    ages: str
    positives: int
    false_negatives: int
    negatives: int
    false_positives: int


class CalibrationBin(Frozen):
    count: int
    predicted: float
    observed: Estimate


class CalibrationCheck(Frozen):
    """Stated probabilities against what was found."""

    prevalence: float
    mean_probability: float
    brier: float
    """The mean squared error of the probabilities."""
    brier_of_prevalence: float
    """The same for always stating the prevalence: the figure to beat."""
    bins: tuple[CalibrationBin, ...]


def accuracy(predictions: Predictions, people: IntArray, *, nested: bool = False) -> Accuracy:
    """`people` has one number for each sample of the cohort."""
    truth, positive, negative = predictions.truth, predictions.positive, predictions.negative
    people = people[predictions.rows]
    return Accuracy(
        true_positives=int(np.sum(truth & positive)),
        false_negatives=int(np.sum(truth & negative)),
        true_negatives=int(np.sum(~truth & negative)),
        false_positives=int(np.sum(~truth & positive)),
        inconclusive_positives=int(np.sum(truth & predictions.inconclusive)),
        inconclusive_negatives=int(np.sum(~truth & predictions.inconclusive)),
        auc=auc(truth, predictions.score, people, nested=nested),
        cohens_d=cohens_d(truth, predictions.score, people),
        sensitivity=proportion(positive[truth], people[truth]),
        specificity=proportion(negative[~truth], people[~truth]),
        ppv=proportion(truth[positive], people[positive]),
        npv=proportion(~truth[negative], people[negative]),
    )


def errors_by_age(predictions: Predictions, ages: FloatArray) -> tuple[AgeBand, ...]:
    truth, positive = predictions.truth, predictions.positive
    return tuple(
        AgeBand(
            ages=name,
            positives=int(np.sum(inside & truth)),
            false_negatives=int(np.sum(inside & truth & predictions.negative)),
            negatives=int(np.sum(inside & ~truth)),
            false_positives=int(np.sum(inside & ~truth & positive)),
        )
        for name, inside in age_bands(ages[predictions.rows]).items()
    )


def age_bands(ages: FloatArray) -> dict[str, BoolArray]:
    """The rows of each band that has any."""
    bands = {
        _band_name(start, end): (start <= ages) & (ages < end)
        for start, end in pairwise(AGE_EDGES_YEARS)
    }
    return {
        name: rows for name, rows in (bands | {NOT_GIVEN: np.isnan(ages)}).items() if rows.any()
    }


def calibration_check(
    predictions: Predictions, people: IntArray, prevalence: float | None = None
) -> CalibrationCheck:
    """With a `prevalence`, the two classes are weighed as if the cohort had it."""
    truth, probability = predictions.truth, predictions.probability
    people = people[predictions.rows]
    # Cutting at values keeps equal probabilities together, whatever the cohort's order.
    cuts = np.quantile(probability, np.arange(1, CALIBRATION_BINS) / CALIBRATION_BINS)
    bin_of = np.searchsorted(cuts, probability)
    found = float(truth.mean())
    prevalence = found if prevalence is None else prevalence
    weights = np.where(truth, prevalence / found, (1 - prevalence) / (1 - found))
    return CalibrationCheck(
        prevalence=prevalence,
        mean_probability=float(np.average(probability, weights=weights)),
        brier=float(np.average(np.square(probability - truth), weights=weights)),
        brier_of_prevalence=prevalence * (1 - prevalence),
        bins=tuple(
            CalibrationBin(
                count=int(inside.sum()),
                predicted=float(np.average(probability[inside], weights=weights[inside])),
                observed=Estimate(**{key: moved(v, found, prevalence) for key, v in observed}),
            )
            for inside in (bin_of == index for index in range(CALIBRATION_BINS))
            if (observed := proportion(truth[inside], people[inside])) is not None
        ),
    )


def confusion_matrix(tasks: Mapping[str, Predictions], categories: IntArray) -> IntArray:
    """Labelled category by reported category, and then a column of the inconclusive."""
    functional = tasks["functional"]
    column = np.where(functional.inconclusive, 3, functional.positive)
    if (structural := tasks.get("structural")) is not None:
        column[structural.positive] = 2
    counts = np.zeros((3, 4), dtype=int)
    np.add.at(counts, (categories[functional.rows] - 1, column), 1)
    return counts


def _band_name(start: float, end: float) -> str:
    if start == 0:
        return f"under {end}"
    return f"{start} and over" if end == np.inf else f"{start} to {end - 1}"
