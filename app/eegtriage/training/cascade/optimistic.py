"""The paper's estimates (IV-D): only the Gaussians are fitted again in each fold.

Norms, reduction, selection and the threshold have all seen the people who are scored.
"""

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.qdf import fit_gaussian, log_density
from eegtriage.model.discriminant import to_score
from eegtriage.training.calibration import fit_calibration, threshold_for_sensitivity
from eegtriage.training.cascade.fitting import Scorer
from eegtriage.training.cascade.reduction import Table
from eegtriage.training.cascade.tasks import Task
from eegtriage.training.folds import assign_folds
from eegtriage.training.trainer import Predictions


def optimistic_predictions(
    task: Task, scorer: Scorer, table: Table, seed: int
) -> dict[str, Predictions]:
    truth = task.truth(table.categories)
    schemes = {
        "ten_fold": assign_folds(table.categories, table.people, 10, seed),
        "leave_one_out": table.people,
    }
    predictions = {}
    for scheme, folds in schemes.items():
        log_ratios = [
            _held_out_log_ratios(table.z[:, subset], truth, folds, qdf.shrinkage)
            for qdf, subset in zip(scorer.members, scorer.subsets, strict=True)
        ]
        scores = to_score(np.mean(log_ratios, axis=0), scorer.scale)
        predictions[scheme] = Predictions(
            rows=np.arange(len(truth)),
            truth=truth,
            score=scores,
            probability=fit_calibration(scores, truth, task.prevalence).probability(scores),
            positive=scores >= threshold_for_sensitivity(scores, truth, task.sensitivity),
            novel=np.zeros(len(truth), bool),
        )
    return predictions


def _held_out_log_ratios(
    z: FloatArray, truth: BoolArray, folds: IntArray, shrinkage: float
) -> FloatArray:
    log_ratios = np.empty(len(z))
    for fold in np.unique(folds):
        held = folds == fold
        negative, positive = (
            log_density(z[held], *fit_gaussian(z[side & ~held], shrinkage))
            for side in (~truth, truth)
        )
        log_ratios[held] = positive - negative
    return log_ratios
