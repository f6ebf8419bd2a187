"""The cascade on one recording of a known age."""

from eegtriage.assessment.age import checked_age
from eegtriage.assessment.cascade import assess_cascade
from eegtriage.assessment.job import Job
from eegtriage.assessment.result import Result
from eegtriage.model.cascade import CascadeModel


def assess(job: Job[CascadeModel]) -> Result:
    return assess_cascade(job.recording, checked_age(job.age), job.model, min_epochs=job.min_epochs)
