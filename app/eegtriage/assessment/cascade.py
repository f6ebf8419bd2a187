"""The triage flow: clean epochs, features, z-scores, 3v21, 32v1, and the variogram beside them."""

from collections.abc import Iterator, Mapping

import numpy as np

from eegtriage.artifacts import clean
from eegtriage.assessment.decision import decide
from eegtriage.assessment.feature_table import FeatureTable
from eegtriage.assessment.outcome import (
    NON_FINITE,
    STRUCTURAL_NOT_ASSESSED,
    UNLIKE_TRAINING,
    confidence_notices,
    inconclusive,
    stamp,
    standing_notices,
)
from eegtriage.assessment.result import (
    DiscriminantScore,
    Result,
    VariogramScore,
)
from eegtriage.base.values import Category, FloatArray, Notice
from eegtriage.features import NAMES, compute_features
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant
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

    univariate = compute_features(cleaning.epochs_uv, model.feature_version)
    if not np.isfinite(univariate).all():
        return inconclusive("cascade", recording, cleaning, model, [NON_FINITE])
    values, z_scores = model.norms.values_and_z_scores(univariate, age)
    z = dict(zip(NAMES, z_scores.tolist(), strict=True))

    structural = _apply(model.structural, z)
    functional = _apply(model.functional, z)
    deviation = model.healthy.deviation(z)
    is_novel = deviation > model.healthy.novelty_limit
    decision = decide(
        structural, functional, is_novel=is_novel, least_confidence=model.least_confidence
    )
    if decision.withheld is not None:
        return inconclusive("cascade", recording, cleaning, model, [decision.withheld])
    category, confidence = decision.category, decision.confidence

    variogram = _variogram(model, cleaning.epochs_uv, recording.sites)
    return Result(
        status="completed",
        method="cascade",
        category=category,
        label=decision.label,
        confidence=confidence,
        structural=structural,
        functional=functional,
        variogram=variogram,
        brain_function_percentile=model.healthy.percentile(deviation),
        quality=cleaning.quality,
        reading=recording.reading,
        model=stamp(model),
        warnings=(
            *standing_notices(recording, cleaning, model),
            *([UNLIKE_TRAINING] if is_novel else []),
            *_model_notices(model, age),
            *_verdict_notices(category, confidence, variogram),
        ),
        features=FeatureTable(NAMES, np.column_stack([values, z_scores])),
    )


def _apply(discriminant: Discriminant | None, z: Mapping[str, float]) -> DiscriminantScore | None:
    if discriminant is None:
        return None
    score = discriminant.score(z)
    return DiscriminantScore(
        score=score,
        threshold=discriminant.threshold,
        positive=score >= discriminant.threshold,
        probability=float(discriminant.calibration.probability(score)),
        prevalence=discriminant.calibration.prevalence,
    )


def _variogram(
    model: CascadeModel, epochs_uv: FloatArray, sites: tuple[str, ...]
) -> VariogramScore | None:
    if model.variogram is None:
        return None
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
