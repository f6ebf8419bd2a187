"""The SVM on one recording for each of the model's postures."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from eegtriage.artifacts import clean
from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.findings import Posture
from eegtriage.assessment.job import Job
from eegtriage.assessment.outcome import epoch_notices, inconclusive
from eegtriage.assessment.result import Result
from eegtriage.assessment.two_class import classify
from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice
from eegtriage.plugins.svm.model import SvmModel, measure, posture_name
from eegtriage.recording.types import Recording


def assess(job: Job[SvmModel]) -> Result:
    """The Result's `quality` and `reading` are the first recording's; `postures` has them all."""
    recordings, model = job.recordings, job.model
    names = [posture_name(name) for name in job.postures or model.postures]
    cleanings = [clean(recording, min_epochs=job.min_epochs) for recording in recordings]

    first = replace(recordings[0], notices=())
    notices = _notices(names, recordings, cleanings)
    # The first posture's count is judged with the result, as any method's is.
    counts = {each.quality.clean_epochs for each in cleanings if each.usable}
    for count in sorted(counts - {cleanings[0].quality.clean_epochs}):
        notices += tuple(epoch_notices(count, model))
    joint = replace(cleanings[0], notices=notices)
    if all(cleaning.usable for cleaning in cleanings):
        ordered = (cleanings[names.index(name)].epochs_uv for name in model.postures)
        values = [
            measure(each, coherence=model.coherence, average_reference=model.average_reference)
            for each in ordered
        ]
        if any(np.array_equal(*pair) for pair in combinations(values, 2)):
            raise InputError("wrong_postures", "The same recording was given for two postures.")
        result = classify("svm", first, joint, model, np.array(values))
    else:
        result = inconclusive("svm", first, joint, model)
    each = tuple(
        Posture(name=name, quality=cleaning.quality, reading=recording.reading)
        for name, recording, cleaning in zip(names, recordings, cleanings, strict=True)
    )
    return result.model_copy(update={"postures": each})


def _notices(
    names: Sequence[str], recordings: Sequence[Recording], cleanings: Sequence[Cleaning]
) -> tuple[Notice, ...]:
    """Every recording's warnings. One that is not true of all says which postures it is for."""
    where: dict[Notice, list[str]] = {}
    for name, recording, cleaning in zip(names, recordings, cleanings, strict=True):
        for notice in dict.fromkeys((*cleaning.notices, *recording.notices)):
            where.setdefault(notice, []).append(name)
    return tuple(
        notice
        if len(postures) == len(names)
        else Notice(code=notice.code, message=f"Posture {', '.join(postures)}: {notice.message}")
        for notice, postures in where.items()
    )
