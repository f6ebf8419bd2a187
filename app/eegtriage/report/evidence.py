"""The evidence behind a model in plain words, the same wherever a result or a model is shown."""

from eegtriage.assessment.outcome import INJURIES
from eegtriage.assessment.result import ModelStamp, Result
from eegtriage.model.base import Evidence
from eegtriage.model.evidence import TaskAccuracy

LEVELS: dict[Evidence, str] = {
    "demonstration": "Demonstration only",
    "cross_validated": "Cross-validated",
    "externally_validated": "Externally validated",
}
_MEANINGS: dict[Evidence, str] = {
    "demonstration": "Not for patient care. The model was fitted on simulated injuries and has "
    "never been tested on injured people.",
    "cross_validated": "The model was tested only within its own training cohort. It may do "
    "worse with other patients or equipment.",
    "externally_validated": "The model was also tested on a separate cohort.",
}
_SETTINGS: dict[Evidence, str] = {
    "demonstration": "On simulated injuries of {} people, which is not clinical accuracy",
    "cross_validated": "In cross-validation on {} people",
    "externally_validated": "In a separate cohort of {} people",
}
AT_CHANCE = "No better than chance"
NOT_RECORDED = "The model's file records no accuracy. Any that was measured is in its card."


def is_at_chance(model: ModelStamp | None) -> bool:
    return model is not None and model.accuracy is not None and bool(model.accuracy.at_chance)


def is_validated(model: ModelStamp | None) -> bool:
    """Whether it was tested on real labels, and not found wanting."""
    return model is not None and model.evidence != "demonstration" and not is_at_chance(model)


def banner(model: ModelStamp | None) -> str:
    """What stands above everything else. Empty for most models."""
    if model is None or is_validated(model):
        return ""
    if model.evidence == "demonstration":
        return "Not for patient care: demonstration model"
    return "Not for patient care: this model did no better than chance"


def level(model: ModelStamp) -> str:
    is_guess = is_at_chance(model) and model.evidence != "demonstration"
    return AT_CHANCE if is_guess else LEVELS[model.evidence]


def meaning(model: ModelStamp) -> str:
    """How far the model can be trusted."""
    if level(model) == AT_CHANCE:
        return "Not for patient care. When tested, the model was not shown to beat a coin."
    return _MEANINGS[model.evidence]


def accuracy(result: Result) -> list[str]:
    """That of the result's model, unless the method only borrowed a part of it."""
    if result.model is None:
        return []
    if result.category is not None and result.confidence is None:
        return ["The accuracy of this method with this model was not measured."]
    return model_accuracy(result.model)


def model_accuracy(model: ModelStamp) -> list[str]:
    """A few sentences for each task, with the intervals and the number of people."""
    if model.accuracy is None:
        return [NOT_RECORDED]
    return [
        f"{_SETTINGS[model.evidence].format(task.people)}, {_figures(name, task)}"
        for name, task in model.accuracy.tasks.items()
    ]


def _figures(name: str, task: TaskAccuracy) -> str:
    gaps = [f"gave no category for {_percent(task.inconclusive)}"] * bool(task.inconclusive)
    gaps += [f"could not use {_percent(task.unusable)} of the recordings"] * bool(task.unusable)
    return (
        f"the model found {task.sensitivity:.0%} of those with {INJURIES[name]} (95% interval "
        f"{task.sensitivity_low:.0%} to {task.sensitivity_high:.0%}) and cleared "
        f"{task.specificity:.0%} of those without ({task.specificity_low:.0%} to "
        f"{task.specificity_high:.0%}). Its AUC was {task.auc:.2f} ({task.low:.2f} to "
        f"{task.high:.2f}), where a coin gives 0.50."
    ) + f" It {', and '.join(gaps)}." * bool(gaps)


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"
