"""The parts of a Result that every method fills in the same way."""

from collections.abc import Iterator, Sequence

from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.result import LOW_CONFIDENCE, ModelStamp, Result
from eegtriage.base.values import Notice
from eegtriage.model.base import Method, ModelFile
from eegtriage.recording.types import Recording

NO_BETTER_THAN_CHANCE = "no_better_than_chance"
INJURIES = {"structural": "structural injury", "functional": "injury of any kind"}
"""What each task looks for."""

DEMONSTRATION_MODEL = Notice(
    code="demonstration_model",
    message="Not for patient care: this demonstration model was fitted on simulated injuries "
    "and has never been tested on injured people.",
)
NON_FINITE = Notice(
    code="non_finite_features",
    message="Some measures of this signal are undefined, which real EEG does not cause. "
    "Check the electrodes and the amplifier, and record again.",
)
UNLIKE_TRAINING = Notice(
    code="unlike_training",
    message="This signal is unlike anything that the model was trained on, so its scores may "
    "mislead. Check the electrodes, the reference and the unit, and have an expert read it.",
)
STRUCTURAL_NOT_ASSESSED = Notice(
    code="structural_not_assessed",
    message="Structural injury was not assessed: this result cannot tell it from "
    "functional injury, and cannot rule it out.",
)


def stamp(model: ModelFile) -> ModelStamp:
    return ModelStamp(**{name: getattr(model, name) for name in ModelStamp.model_fields})


def evidence_notices(model: ModelFile) -> Iterator[Notice]:
    """What is said wherever a model is named."""
    if model.evidence == "demonstration":
        yield DEMONSTRATION_MODEL
    for name, task in model.accuracy.at_chance.items() if model.accuracy else ():
        yield chance_notice(name, task.auc, task.low, task.high)


def chance_notice(task: str, auc: float, low: float, high: float) -> Notice:
    return Notice(
        code=NO_BETTER_THAN_CHANCE,
        message=f"When tested, this model was not shown to find {INJURIES[task]} better than "
        f"chance (AUC {auc:.2f}, 95% interval {low:.2f} to {high:.2f}; a coin gives 0.50). "
        "Do not rely on its categories or scores.",
    )


def standing_notices(
    recording: Recording, cleaning: Cleaning, model: ModelFile | None
) -> tuple[Notice, ...]:
    """What any result says, scored or not: the evidence, then the signal, then the file."""
    evidence = () if model is None else evidence_notices(model)
    return (*evidence, *cleaning.notices, *_epoch_notices(cleaning, model), *recording.notices)


def _epoch_notices(cleaning: Cleaning, model: ModelFile | None) -> Iterator[Notice]:
    if model is not None and cleaning.usable:
        yield from epoch_notices(cleaning.quality.clean_epochs, model)


def epoch_notices(count: int, model: ModelFile) -> Iterator[Notice]:
    """Estimates from fewer epochs scatter more, so accuracy holds only where it was measured."""
    if model.epochs is None:
        return
    spans = {"fitted": model.epochs.fitted, "tested": model.epochs.evaluated}
    missed = [
        f"{how} on {span[0]}" + f" to {span[1]}" * (span[0] != span[1])
        for how, span in spans.items()
        if span is not None and not span[0] <= count <= span[1]
    ]
    if missed:
        yield Notice(
            code="epochs_outside_training",
            message=f"This result rests on {count} clean epochs, and the model was "
            f"{' and '.join(missed)}. Its stated accuracy may not hold here.",
        )


def confidence_notices(confidence: float, if_positive: str, *, positive: bool) -> Iterator[Notice]:
    """`if_positive` explains how a positive result can be less likely than not."""
    if confidence < LOW_CONFIDENCE:
        why = if_positive if positive else "Injury is not ruled out."
        yield Notice(
            code="low_confidence",
            message=f"The model puts this category's probability below one half. {why}",
        )


def inconclusive(
    method: Method,
    recording: Recording,
    cleaning: Cleaning,
    model: ModelFile | None,
    reasons: Sequence[Notice] = (),
) -> Result:
    """A Result without a category or scores. Give `reasons` where cleaning found none."""
    return Result(
        status="inconclusive",
        method=method,
        label="inconclusive",
        quality=cleaning.quality,
        reading=recording.reading,
        model=None if model is None else stamp(model),
        warnings=(*reasons, *standing_notices(recording, cleaning, model)),
    )
