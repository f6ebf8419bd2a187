"""A site's own prevalence: probabilities follow it, and scores and thresholds do not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eegtriage.base.errors import InputError, ModelError
from eegtriage.model.calibration import moved
from eegtriage.model.evidence import LOWEST_POSITIVE, ModelAccuracy
from eegtriage.model.files import Model
from eegtriage.training.evidence import rates, served
from eegtriage.training.trainer import Outcome, Predictions


def outcome_at(outcome: Outcome, stated: Mapping[str, float]) -> Outcome:
    """A trainer's outcome, with the prevalence of each task in `stated` replaced.

    Unless theirs is stated too, structural injuries keep their share of all injuries.
    """
    if not stated:
        return outcome
    before = outcome.model.calibrations
    if missing := sorted(stated.keys() - before.keys()):
        raise ModelError(
            "not_assessed",
            f"The model does not assess {missing[0]} injury, so it takes no prevalence for it.",
        )
    if "structural" in before and "functional" in stated:
        part = min(1, before["structural"].prevalence / before["functional"].prevalence)
        stated = {"structural": part * stated["functional"], **stated}
    after = dict(before) | {task: before[task].at(share) for task, share in stated.items()}
    if len(after) == 2 and after["structural"].prevalence > after["functional"].prevalence:
        raise InputError(
            "invalid_option",
            f"The prevalence of structural injury ({after['structural'].prevalence:.3g}) exceeds "
            f"that of any injury ({after['functional'].prevalence:.3g}), which includes it.",
        )
    tasks = {
        task: replace(
            each,
            probability=moved(each.probability, before[task].prevalence, after[task].prevalence),
        )
        for task, each in outcome.nested.items()
    }
    return replace(outcome, model=outcome.model.recalibrated(after), nested=tasks)


def model_at(model: Model, stated: Mapping[str, float]) -> Model:
    """A copy of a finished model at the stated prevalences.

    Confidence decides where category 1 is withheld, so the held-out cases are decided again.
    """
    cases = model.held_out
    outcome = outcome_at(Outcome(model, _stored_predictions(model)), stated)
    if model.accuracy is None or not cases:
        return outcome.model
    decided, people = served(outcome.nested, model), np.array([case.person for case in cases])
    accuracy = {
        name: task.model_copy(update=rates(decided[name], people))
        for name, task in model.accuracy.tasks.items()
    }
    restated = [
        dict(case)
        | {
            "calls": {
                name: {"positive": bool(each.positive[row]), "probability": each.probability[row]}
                for name, each in outcome.nested.items()
            }
        }
        for row, case in enumerate(cases)
    ]
    return outcome.model.updated(accuracy=ModelAccuracy(**accuracy), held_out=restated)


def _stored_predictions(model: Model) -> dict[str, Predictions]:
    cases, tasks = model.held_out, {}
    for name in cases[0].calls if cases else ():
        probability = np.array([case.calls[name].probability for case in cases])
        tasks[str(name)] = Predictions(
            rows=np.arange(len(cases)),
            truth=np.array([case.category >= LOWEST_POSITIVE[name] for case in cases]),
            score=probability,
            probability=probability,
            positive=np.array([case.calls[name].positive for case in cases]),
            novel=np.array([case.novel for case in cases]),
            refused=np.array([case.refused for case in cases]),
        )
    return tasks
