"""One block's features through the cascade: z-scores, 3v21 and 32v1."""

from dataclasses import dataclass

import numpy as np

from eegtriage.assessment.decision import Decision, decide
from eegtriage.assessment.feature_table import FeatureTable
from eegtriage.assessment.result import DiscriminantScore
from eegtriage.base.values import FloatArray
from eegtriage.features import NAMES
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant


@dataclass(frozen=True, eq=False)
class Scores:
    features: FeatureTable
    structural: DiscriminantScore | None
    functional: DiscriminantScore | None
    is_novel: bool
    percentile: int
    decision: Decision


def score_features(univariate: FloatArray, age: float, model: CascadeModel) -> Scores | None:
    """None if a feature is undefined."""
    if not np.isfinite(univariate).all():
        return None
    values, z_scores = model.norms.values_and_z_scores(univariate, age)
    z = dict(zip(NAMES, z_scores.tolist(), strict=True))
    structural, functional = _apply(model.structural, z), _apply(model.functional, z)
    is_novel = model.healthy.deviation(z) > model.healthy.novelty_limit
    return Scores(
        FeatureTable(NAMES, np.column_stack([values, z_scores])),
        structural,
        functional,
        is_novel,
        model.healthy.rank(z),
        decide(structural, functional, is_novel=is_novel, least_confidence=model.least_confidence),
    )


def _apply(discriminant: Discriminant | None, z: dict[str, float]) -> DiscriminantScore | None:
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
