"""From a trainer's held-out answers to the accuracy that its model file carries."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eegtriage.assessment.decision import decide
from eegtriage.base.values import BoolArray, IntArray
from eegtriage.model.base import ModelFile
from eegtriage.model.evidence import (
    LOWEST_POSITIVE,
    Call,
    EpochCounts,
    HeldOutCase,
    ModelAccuracy,
    TaskAccuracy,
)
from eegtriage.training.accuracy.intervals import auc, proportion
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.trainer import Outcome, Predictions


def with_evidence(outcome: Outcome, cohort: Cohort[Any], *, nested: bool = True) -> Outcome:
    """Decide each case as scoring would, and put the accuracy of that into the model.

    `nested` is false where a finished model was applied to another cohort.
    """
    model = outcome.model
    counts = [sample.clean_epochs for sample in cohort.samples]
    span = min(counts), max(counts)
    epochs = EpochCounts(fitted=span, evaluated=span)
    if not nested:
        # A file without the counts cannot say what it was fitted at.
        epochs = epochs.model_copy(update={"fitted": model.epochs and model.epochs.fitted})
    tasks = served(outcome.nested, model)
    unusable = len(cohort.left_out) / (len(cohort.left_out) + len(cohort.samples))
    accuracy = {
        name: _task_accuracy(each, cohort.people[each.rows], unusable, nested)
        for name, each in tasks.items()
        if each.truth.any() and not each.truth.all()
    }
    model = model.updated(
        accuracy=ModelAccuracy(**accuracy) if accuracy else None,
        epochs=epochs,
        held_out=_held_out(outcome.nested, cohort),
    )
    return replace(outcome, model=model, nested=tasks)


def served(tasks: Mapping[str, Predictions], model: ModelFile) -> dict[str, Predictions]:
    """Each task's view of the categories that scoring would report."""
    reported, withheld = [], []
    for case in _answers(tasks):
        decision = decide(
            case.calls.get("structural"),
            case.calls.get("functional"),
            is_novel=case.novel,
            least_confidence=model.least_confidence,
        )
        reported.append(0 if case.refused else decision.category or 0)
        withheld.append(case.refused or decision.withheld is not None)
    return {
        name: replace(
            each,
            positive=np.array(reported) >= LOWEST_POSITIVE[name],
            inconclusive=np.array(withheld),
        )
        for name, each in tasks.items()
    }


def rates(predictions: Predictions, people: IntArray) -> dict[str, float]:
    """The fields of a `TaskAccuracy` that depend on the decisions. `people` has one a case."""
    fields = {"inconclusive": float(np.mean(predictions.inconclusive))}
    sides: dict[str, tuple[BoolArray, BoolArray]] = {
        "sensitivity": (predictions.truth, predictions.positive),
        "specificity": (~predictions.truth, predictions.negative),
    }
    for name, (side, right) in sides.items():
        share = proportion(right[side], people[side])
        assert share is not None
        fields |= {name: share.value, f"{name}_low": share.low, f"{name}_high": share.high}
    return fields


def _task_accuracy(
    predictions: Predictions, people: IntArray, unusable: float, nested: bool
) -> TaskAccuracy:
    area = auc(predictions.truth, predictions.score, people, nested=nested)
    return TaskAccuracy(
        auc=area.value,
        low=area.low,
        high=area.high,
        people=np.unique(people).size,
        unusable=unusable,
        **rates(predictions, people),
    )


class _Answers(NamedTuple):
    calls: dict[str, Call]
    novel: bool
    refused: bool


def _answers(tasks: Mapping[str, Predictions]) -> list[_Answers]:
    """For each case. The tasks share their cases."""
    if not tasks:
        return []
    first = next(iter(tasks.values()))
    refused = np.broadcast_to(first.refused, first.novel.shape)
    return [
        _Answers(
            {
                name: Call(positive=bool(each.positive[case]), probability=each.probability[case])
                for name, each in tasks.items()
            },
            bool(first.novel[case]),
            bool(refused[case]),
        )
        for case in range(len(first.rows))
    ]


def _held_out(tasks: Mapping[str, Predictions], cohort: Cohort[Any]) -> tuple[HeldOutCase, ...]:
    """In the order of their probabilities, so that nothing links one to a row or an id."""
    if not tasks:
        return ()
    first, answers = next(iter(tasks.values())), _answers(tasks)
    people, categories = cohort.people[first.rows], cohort.categories[first.rows]
    numbers: dict[int, int] = {}
    return tuple(
        HeldOutCase(
            person=numbers.setdefault(people[case], len(numbers)),
            category=int(categories[case]),
            **answers[case]._asdict(),
        )
        for case in np.lexsort((categories, first.probability))
    )
