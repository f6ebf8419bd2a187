"""From fits to the discriminants of a model file, and from model files to predictions."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegtriage.assessment.ruling import rule
from eegtriage.base.values import IntArray
from eegtriage.features import NAMES
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant, to_score
from eegtriage.model.evidence import LOWEST_POSITIVE
from eegtriage.training.calibration import fit_calibration, threshold_for_sensitivity
from eegtriage.training.cascade.measure import Measures
from eegtriage.training.cascade.nesting import (
    Fit,
    Without,
    held_out_views,
    nested_scores,
    view_weights,
)
from eegtriage.training.cascade.reduction import Table
from eegtriage.training.cascade.tasks import Task
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.trainer import Predictions


def discriminant(
    task: Task, fits: Mapping[Without, Fit], folds: IntArray, table: Table, without: Without
) -> Discriminant:
    """Of everyone, or of all but one fold. Held-out scores set its threshold and calibration."""
    fit, truth = fits[without], task.truth(table.categories)
    shares = view_weights(fits, folds, truth, table.people, without)
    if without:
        scores = to_score(held_out_views(fits, folds, without) @ shares, 1)
        truth = truth[~np.isin(folds, without)]
    else:
        scores = nested_scores(fits, folds, truth, table.people)
    weights = dict(zip(fit.views, shares.tolist(), strict=True))
    # Alone, the quadratic keeps its own unit, the log-likelihood ratio.
    scale = 1.0 if fit.lines else fit.scorer.scale
    linear = np.zeros(len(NAMES))
    for view, line in fit.lines.items():
        linear += weights[view] * line.weights
    return Discriminant(
        members=fit.scorer.quadratics(NAMES),
        quadratic_weight=weights.get("quadratic", 0) * scale / fit.scorer.scale,
        linear={NAMES[column]: linear[column] for column in np.flatnonzero(linear)},
        intercept=sum(weights[view] * line.intercept for view, line in fit.lines.items()),
        scale=scale,
        threshold=threshold_for_sensitivity(scores, truth, task.sensitivity),
        calibration=fit_calibration(scores, truth, task.prevalence),
        negative_scores=tuple(np.sort(scores[~truth]).tolist()),
        positive_scores=tuple(np.sort(scores[truth]).tolist()),
    )


def predictions(models: Sequence[CascadeModel], cohort: Cohort[Measures]) -> dict[str, Predictions]:
    """Each recording under its own model, by the rule that scoring serves.

    The score is the first block's, on which thresholds are set. The call is the deciding block's.
    """
    firsts, deciders, novel, refused = [], [], [], []
    for model, sample, age in zip(models, cohort.samples, cohort.ages.tolist(), strict=True):
        observed = sample.data.observed
        ruling = rule(observed, age, model)
        first, decider = ruling.blocks[0], ruling.blocks[ruling.decider]
        assert first is not None and decider is not None
        firsts.append({task: getattr(first, task) for task in model.calibrations})
        deciders.append({task: getattr(decider, task) for task in model.calibrations})
        novel.append(decider.is_novel or observed.is_under_review)
        refused.append(ruling.refused is not None)
    return {
        task: Predictions(
            rows=np.arange(len(models)),
            truth=cohort.categories >= LOWEST_POSITIVE[task],
            score=np.array([each[task].score for each in firsts]),
            probability=np.array([each[task].probability for each in deciders]),
            positive=np.array([each[task].positive for each in deciders]),
            novel=np.array(novel),
            refused=np.array(refused),
        )
        for task in models[0].calibrations
    }
