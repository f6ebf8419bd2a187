"""The variogram as the method: with a model of its own, or with a cascade model's medians."""

from dataclasses import replace

from eegtriage.artifacts import clean
from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.decision import decide
from eegtriage.assessment.job import Job
from eegtriage.assessment.outcome import UNLIKE_TRAINING, inconclusive
from eegtriage.assessment.result import Result, VariogramScore
from eegtriage.assessment.two_class import classify, verdict
from eegtriage.base.values import Notice
from eegtriage.features import NAMES, compute_features
from eegtriage.features.bipolar import portable_signal
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.evidence import Call
from eegtriage.model.variogram import surface_of
from eegtriage.plugins.variogram.model import VariogramModel
from eegtriage.recording.types import Recording

UNCALIBRATED = Notice(
    code="variogram_alone",
    message="This model's accuracy was measured for the cascade, not for its variogram alone, so "
    "no confidence is given. The cascade is the method to rely on.",
)


def assess(job: Job[VariogramModel | CascadeModel]) -> Result:
    recording, model, reference = job.recording, job.model, job.model.variogram
    assert reference is not None
    cleaning = clean(recording, min_epochs=job.min_epochs)
    if not cleaning.usable:
        return inconclusive("variogram", recording, cleaning, model)

    is_free = isinstance(model, CascadeModel) and model.reference_free
    epochs_uv = portable_signal(cleaning.epochs_uv, wanted=is_free)
    surface = surface_of(epochs_uv, recording.sites, normalise=reference.normalise)
    ratio = reference.ratio(surface)
    if isinstance(model, VariogramModel):
        result = classify("variogram", recording, cleaning, model, surface)
    else:
        result = _borrowed_verdict(recording, cleaning, model, positive=not ratio < 1)
    if result.status == "inconclusive":
        return result
    return result.model_copy(update={"variogram": VariogramScore.of(ratio)})


def _borrowed_verdict(
    recording: Recording, cleaning: Cleaning, model: CascadeModel, *, positive: bool
) -> Result:
    """The cascade's own test of an unfamiliar signal applies, at the norms' middle age."""
    age = sum(model.norms.age_span) / 2
    values = compute_features(cleaning.epochs_uv, model.feature_version)
    z = dict(zip(NAMES, model.norms.z_scores(values, age).tolist(), strict=True))
    is_novel = model.healthy.deviation(z) > model.healthy.novelty_limit
    # The ratio is not calibrated: it has no probability to weigh or to report.
    call = Call(positive=positive, probability=0.5)
    decision = replace(decide(None, call, is_novel=is_novel, least_confidence=0), confidence=None)
    if decision.withheld is not None:
        return inconclusive("variogram", recording, cleaning, model, [decision.withheld])
    doubts = [UNLIKE_TRAINING] if is_novel else []
    return verdict("variogram", recording, cleaning, model, decision, UNCALIBRATED, *doubts)
