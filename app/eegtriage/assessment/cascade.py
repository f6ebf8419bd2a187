"""The triage flow: clean epochs, features, z-scores, 3v21, 32v1, and the variogram beside them."""

from collections.abc import Iterator
from dataclasses import replace

from eegtriage.artifacts import Cleaning, clean
from eegtriage.artifacts.epochs import cut_epochs
from eegtriage.assessment.age import age_conflict
from eegtriage.assessment.blocks import (
    Part,
    block_scores,
    change_notices,
    later_blocks,
)
from eegtriage.assessment.outcome import (
    NON_FINITE,
    STRUCTURAL_NOT_ASSESSED,
    UNLIKE_TRAINING,
    confidence_notices,
    inconclusive,
    stamp,
    standing_notices,
)
from eegtriage.assessment.result import Result, VariogramScore
from eegtriage.assessment.ruling import observe, rule
from eegtriage.assessment.scoring import score_features
from eegtriage.base.values import Category, FloatArray, Notice
from eegtriage.features import compute_features
from eegtriage.features.bipolar import portable_signal
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.variogram import surface_of
from eegtriage.recording import Recording

FUNCTIONAL_NOT_ASSESSED = Notice(
    code="functional_not_assessed",
    message="Functional injury was not assessed: this model was trained without any.",
)
NORMS_ONLY = Notice(
    code="norms_only",
    message="This model holds norms alone: injury was not assessed.",
)
SENSITIVE_THRESHOLD = "The threshold is set to miss few injuries, so it fires on weak evidence."


def assess_cascade(
    recording: Recording, age: float, model: CascadeModel, *, min_epochs: int
) -> Result:
    cleaning = clean(recording, min_epochs=min_epochs)
    if not cleaning.usable:
        return inconclusive("cascade", recording, cleaning, model)
    version = model.feature_version
    ruling = rule(observe(recording, cleaning, version, model.used_families), age, model)
    if reason := ruling.refused or ruling.withheld:
        return inconclusive("cascade", recording, cleaning, model, [reason])

    blocks = [cleaning.first, *later_blocks(cleaning.later)]
    parts = [Part(*each) for each in zip(blocks, ruling.blocks, strict=True)]
    decider = parts[ruling.decider]
    if ruling.decider:
        spans = tuple(epoch.span for epoch in decider.epochs)
        quality = cleaning.quality.model_copy(update={"epochs": spans, "clean_epochs": len(spans)})
        epochs_uv = cut_epochs(decider.epochs, len(recording.sites))
        cleaning = replace(cleaning, epochs_uv=epochs_uv, quality=quality)
        # The same scores, with every feature for the report.
        scores = score_features(compute_features(epochs_uv, version), age, model)
        if scores is None:
            return inconclusive("cascade", recording, cleaning, model, [NON_FINITE])
        decider = replace(decider, scores=scores)
    return _result(recording, cleaning, age, model, parts, decider)


def _result(
    recording: Recording,
    cleaning: Cleaning,
    age: float,
    model: CascadeModel,
    parts: list[Part],
    decider: Part,
) -> Result:
    scores = decider.scores
    assert scores is not None
    category, confidence = scores.decision.category, scores.decision.confidence
    blocks = block_scores(parts, decider)
    variogram = _variogram(model, cleaning.epochs_uv, recording.sites)
    return Result(
        status="completed",
        method="cascade",
        category=category,
        label=scores.decision.label,
        confidence=confidence,
        structural=scores.structural,
        functional=scores.functional,
        variogram=variogram,
        brain_function_percentile=scores.percentile,
        blocks=blocks,
        quality=cleaning.quality,
        reading=recording.reading,
        model=stamp(model),
        warnings=(
            *standing_notices(recording, cleaning, model),
            *change_notices(blocks, decider),
            *([UNLIKE_TRAINING] if scores.is_novel else []),
            *_model_notices(model, age),
            *age_conflict(age, recording.stated_age),
            *_verdict_notices(category, confidence, variogram),
        ),
        features=scores.features,
    )


def _variogram(
    model: CascadeModel, epochs_uv: FloatArray, sites: tuple[str, ...]
) -> VariogramScore | None:
    if model.variogram is None:
        return None
    epochs_uv = portable_signal(epochs_uv, wanted=model.reference_free)
    surface = surface_of(epochs_uv, sites, normalise=model.variogram.normalise)
    return VariogramScore.of(model.variogram.ratio(surface))


def _model_notices(model: CascadeModel, age: float) -> Iterator[Notice]:
    if model.functional is None:
        yield NORMS_ONLY if model.structural is None else FUNCTIONAL_NOT_ASSESSED
    elif model.structural is None:
        yield STRUCTURAL_NOT_ASSESSED
    youngest, oldest = model.norms.age_span
    if not youngest <= age <= oldest:
        yield Notice(
            code="age_outside_norms",
            message=f"The norms come from people aged {youngest:.3g} to {oldest:.3g}. "
            f"At age {age:.3g}, the scores are less certain.",
        )


def _verdict_notices(
    category: Category | None, confidence: float | None, variogram: VariogramScore | None
) -> Iterator[Notice]:
    if category is None or confidence is None:
        return
    yield from confidence_notices(confidence, SENSITIVE_THRESHOLD, positive=category > 1)
    if variogram is not None and (variogram.closer_to == "normal") != (category == 1):
        yield Notice(
            code="variogram_disagrees",
            message=f"The variogram, a second measure, is closer to the {variogram.closer_to} "
            "group. It does not change the category.",
        )
