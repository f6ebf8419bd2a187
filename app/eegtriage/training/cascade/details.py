"""What the model card says about how each discriminant came about."""

from collections import Counter
from collections.abc import Mapping

from pydantic import JsonValue

from eegtriage.base.values import IntArray
from eegtriage.features import FEATURES
from eegtriage.methods.folds import fewest_people
from eegtriage.methods.qdf import max_features
from eegtriage.training.cascade.nesting import Fit, Without, view_weights
from eegtriage.training.cascade.reduction import Reduction, Table
from eegtriage.training.cascade.tasks import Task

LISTED_FEATURES = 30
"""All of one discriminant's features in a cohort of the paper's size; an average uses hundreds."""


def describe(
    task: Task, fits: Mapping[Without, Fit], table: Table, folds: IntArray
) -> dict[str, dict[str, JsonValue]]:
    final = fits[()]
    weights = view_weights(fits, folds, task.truth(table.categories), table.people, ())
    smaller_class = fewest_people(task.truth(table.categories).astype(int), table.people)
    uses = Counter(column for subset in final.scorer.subsets for column in subset.tolist())
    outer = [
        {column for subset in fit.scorer.subsets for column in subset.tolist()}
        for without, fit in fits.items()
        if len(without) == 1
    ]
    again = {column: sum(column in chosen for chosen in outer) for column in uses}
    listed = sorted(uses, key=lambda column: (-uses[column], -again[column], column))
    return {
        f"Weight of each view, {task.name}": dict(zip(final.views, weights.tolist(), strict=True)),
        f"Data reduction, {task.name}": _reduction(final.reduction),
        f"Selection, {task.name}": {
            "People in the smaller class": smaller_class,
            "Cap on a discriminant's features": max_features(smaller_class),
            "Discriminants averaged": len(final.scorer.subsets),
            "Features in the largest": max(len(subset) for subset in final.scorer.subsets),
            "Features in all": len(uses),
            "Target sensitivity": task.sensitivity,
        },
        f"Most used features, {task.name}": {
            FEATURES[column].name: f"{FEATURES[column].description}; selected again in "
            f"{again[column]} of {len(outer)} folds"
            for column in listed[:LISTED_FEATURES]
        },
    }


def _reduction(reduction: Reduction) -> dict[str, JsonValue]:
    removed = sum(step.removed for step in reduction.steps)
    rows: dict[str, JsonValue] = {"Features at the start": len(reduction.pool) + removed}
    for step in reduction.steps:
        rows[f"Removed by {step.rule}"] = step.removed
        if step.note:
            rows[f"Note on {step.rule}"] = step.note
    return rows | {"Features left": len(reduction.pool)}
