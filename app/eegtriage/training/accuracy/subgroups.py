"""Accuracy by age, sex and site, which an overall figure can hide (TRIPOD+AI, item 23a)."""

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import numpy as np

from eegtriage.base.values import BoolArray, Frozen
from eegtriage.training.accuracy.intervals import Estimate, auc, proportion
from eegtriage.training.accuracy.metrics import NOT_GIVEN, age_bands
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.trainer import Predictions

Factor: TypeAlias = Literal["age", "sex", "site"]


class Subgroup(Frozen):
    """A figure is null where the group lacks a class that it needs."""

    factor: Factor
    level: str
    people: int
    positives: int
    negatives: int
    inconclusive: int
    auc: Estimate | None
    sensitivity: Estimate | None
    specificity: Estimate | None


def subgroups(predictions: Predictions, cohort: Cohort[Any], *, nested: bool) -> Iterator[Subgroup]:
    people, truth = cohort.people[predictions.rows], predictions.truth
    for factor, level, rows in _levels(cohort.subset(predictions.rows)):
        ill, well = rows & truth, rows & ~truth
        yield Subgroup(
            factor=factor,
            level=level,
            people=np.unique(people[rows]).size,
            positives=int(ill.sum()),
            negatives=int(well.sum()),
            inconclusive=int(np.sum(rows & predictions.inconclusive)),
            auc=auc(truth[rows], predictions.score[rows], people[rows], nested=nested)
            if ill.any() and well.any()
            else None,
            sensitivity=proportion(predictions.positive[ill], people[ill]),
            specificity=proportion(predictions.negative[well], people[well]),
        )


def _levels(cohort: Cohort[Any]) -> Iterator[tuple[Factor, str, BoolArray]]:
    """Of each factor that the manifest gives for anyone."""
    groups: dict[Factor, dict[str, BoolArray]] = {"age": age_bands(cohort.ages)}
    for factor in ("sex", "site"):
        names = np.array([getattr(sample.entry, factor) or NOT_GIVEN for sample in cohort.samples])
        groups[factor] = {str(name): names == name for name in np.unique(names)}
    for name, levels in groups.items():
        if levels.keys() != {NOT_GIVEN}:
            yield from ((name, level, rows) for level, rows in levels.items())
