"""Nested evaluation: no step that shapes a person's prediction has seen that person.

Every fit repeats norms, reduction and selection. The fit without fold i scores fold i. Its
views' weights, threshold and calibration come from the other folds, each fold j scored by the fit
without i and j. That fit serves both i and j, so ten folds take 1 + 10 + 45 fits.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.linear import Line
from eegtriage.model.discriminant import to_score
from eegtriage.training.cascade.fitting import Scorer, scale_of, select_subsets
from eegtriage.training.cascade.reduction import Reduction, Table, reduce_features
from eegtriage.training.cascade.settings import CascadeSettings, View
from eegtriage.training.cascade.tasks import Task, tasks_for
from eegtriage.training.cascade.views import fit_lines, weigh
from eegtriage.training.trainer import Progress

Without: TypeAlias = tuple[int, ...]
"""The folds that a fit leaves out, in rising order."""


@dataclass(frozen=True, eq=False)
class Study:
    standardise: Callable[[BoolArray], Table]
    """Every row's z-scores, against norms that are fitted within the given training rows."""
    excluded: BoolArray
    folds: IntArray
    """Each row's fold, counted from 0."""
    settings: CascadeSettings
    seed: int


@dataclass(frozen=True, eq=False)
class Fit:
    reduction: Reduction
    scorer: Scorer
    lines: Mapping[View, Line]
    """The linear views in use, each divided by its scale."""
    views: Mapping[View, FloatArray]
    """Every row's log ratio in each view in use, over that view's scale."""
    baseline: FloatArray
    """Every row's score from ridge logistic regression."""


def fit_without(study: Study, without: Without) -> dict[Task, Fit]:
    """Seeded by what it leaves out, so that the order and the place of the fits do not matter."""
    training = ~np.isin(study.folds, without)
    settings = study.settings
    fits = {}
    with threadpool_limits(1):
        everyone = study.standardise(training)
        table = everyone.subset(training)
        for task in tasks_for(table.categories, settings):
            rng = np.random.default_rng([study.seed, task.lowest_positive, len(without), *without])
            positive = task.truth(table.categories)
            reduction = reduce_features(table, positive, study.excluded, settings.reduction, rng)
            subsets = select_subsets(table, positive, reduction.pool, settings, rng)
            scorer = Scorer.fit(table.z, positive, subsets, settings.shrinkage)
            offered = fit_lines(table.z, positive, study.excluded)
            lines = {
                view: line.over(scale_of(line(table.z)))
                for view, line in offered.items()
                if settings.uses(view)
            }
            views = {view: line(everyone.z) for view, line in lines.items()}
            if settings.uses("quadratic") or not views:
                views["quadratic"] = scorer.log_ratio(everyone.z) / scorer.scale
            fits[task] = Fit(reduction, scorer, lines, views, offered["linear"](everyone.z))
    return fits


def fit_nested(study: Study, jobs: int, progress: Progress) -> dict[Task, dict[Without, Fit]]:
    """The fit on everyone, then those without each fold and without each pair of folds."""
    folds = range(study.folds.max() + 1)
    plan = [without for size in (0, 1, 2) for without in combinations(folds, size)]
    results = Parallel(jobs, return_as="generator")(delayed(fit_without)(study, w) for w in plan)
    fits: dict[Task, dict[Without, Fit]] = {}
    progress("Fitting", 0, len(plan))
    for done, (without, by_task) in enumerate(zip(plan, results, strict=True), start=1):
        for task, fit in by_task.items():
            fits.setdefault(task, {})[without] = fit
        progress("Fitting", done, len(plan))
    return fits


def held_out_views(
    fits: Mapping[Without, Fit], folds: IntArray, without: Sequence[int] = ()
) -> FloatArray:
    """Shape (rows outside `without`, views), from fits that saw neither a row nor `without`."""
    views = np.empty((len(folds), len(next(iter(fits.values())).views)))
    for fold in set(folds.tolist()) - set(without):
        fit = fits[tuple(sorted([*without, fold]))]
        views[folds == fold] = np.column_stack(list(fit.views.values()))[folds == fold]
    return views[~np.isin(folds, without)]


def held_out_baseline(fits: Mapping[Without, Fit], folds: IntArray) -> FloatArray:
    return np.array([fits[(fold,)].baseline[row] for row, fold in enumerate(folds.tolist())])


def view_weights(
    fits: Mapping[Without, Fit],
    folds: IntArray,
    truth: BoolArray,
    people: IntArray,
    without: Without,
) -> FloatArray:
    """For the fit that leaves out `without`, from the other folds' held-out scores."""
    rows = ~np.isin(folds, without)
    return weigh(held_out_views(fits, folds, without), truth[rows], people[rows])


def nested_scores(
    fits: Mapping[Without, Fit], folds: IntArray, truth: BoolArray, people: IntArray
) -> FloatArray:
    weights = [view_weights(fits, folds, truth, people, (k,)) for k in range(folds.max() + 1)]
    return to_score(np.sum(held_out_views(fits, folds) * np.array(weights)[folds], axis=1), 1)
