"""PROCESS on a recording: each clean epoch is a trial, and the majority decides."""

from eegtriage.artifacts import clean
from eegtriage.assessment.findings import Projection
from eegtriage.assessment.job import Job
from eegtriage.assessment.outcome import inconclusive
from eegtriage.assessment.result import Result
from eegtriage.assessment.two_class import classify
from eegtriage.plugins.process.model import DECIMALS, ProcessModel, trials_of


def assess(job: Job[ProcessModel]) -> Result:
    recording, model = job.recording, job.model
    cleaning = clean(recording, min_epochs=job.min_epochs)
    if not cleaning.usable:
        return inconclusive("process", recording, cleaning, model)
    trials = trials_of(cleaning.epochs_uv, model.binning)
    projection = Projection(
        axes=("Distance to reference 1 (µV)", "Distance to reference 2 (µV)"),
        trials=model.project(trials, 2).round(DECIMALS).tolist(),
        normal=model.normal_points,
        injured=model.injured_points,
    )
    return classify("process", recording, cleaning, model, trials, projection)
