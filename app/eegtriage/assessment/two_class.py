"""From a two-class model's score to a Result."""

import numpy as np

from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.decision import Decision, decide
from eegtriage.assessment.findings import Classification, Projection
from eegtriage.assessment.outcome import (
    NON_FINITE,
    STRUCTURAL_NOT_ASSESSED,
    UNLIKE_TRAINING,
    confidence_notices,
    inconclusive,
    stamp,
    standing_notices,
)
from eegtriage.assessment.result import Result
from eegtriage.base.values import FloatArray, Notice
from eegtriage.model.base import Method, ModelFile
from eegtriage.model.two_class import TwoClassModel
from eegtriage.recording.types import Recording


def classify(
    method: Method,
    recording: Recording,
    cleaning: Cleaning,
    model: TwoClassModel,
    measured: FloatArray,
    projection: Projection | None = None,
) -> Result:
    """Score what was measured in a usable recording."""
    score = model.score(measured)
    if not np.isfinite(score):
        return inconclusive(method, recording, cleaning, model, [NON_FINITE])
    classification = Classification(
        positive=score >= model.threshold,
        score=score,
        threshold=model.threshold,
        probability=float(model.calibration.probability(score)),
        prevalence=model.calibration.prevalence,
        projection=projection,
    )
    is_novel, positive = model.is_novel(measured), classification.positive
    decision = decide(
        None, classification, is_novel=is_novel, least_confidence=model.least_confidence
    )
    if decision.withheld is not None:
        return inconclusive(method, recording, cleaning, model, [decision.withheld])

    assert decision.confidence is not None
    doubts = [UNLIKE_TRAINING] if is_novel else []
    doubts += confidence_notices(decision.confidence, "The evidence is weak.", positive=positive)
    result = verdict(method, recording, cleaning, model, decision, *doubts)
    return result.model_copy(update={"classification": classification})


def verdict(
    method: Method,
    recording: Recording,
    cleaning: Cleaning,
    model: ModelFile,
    decision: Decision,
    *doubts: Notice,
) -> Result:
    """Category 1 or 2, without a score."""
    return Result(
        status="completed",
        method=method,
        category=decision.category,
        label=decision.label,
        confidence=decision.confidence,
        quality=cleaning.quality,
        reading=recording.reading,
        model=stamp(model),
        warnings=(*standing_notices(recording, cleaning, model), STRUCTURAL_NOT_ASSESSED, *doubts),
    )
