"""Entries, samples and predictions for tests that need no signal."""

from pathlib import Path

import numpy as np

from eegtriage.training.cohorts.cohort import Cohort, Entry, Sample
from eegtriage.training.trainer import Predictions


def entry(number, category=1, **fields):
    defaults = {"file": Path(f"{number}.edf"), "subject": f"patient-{number}", "age": 30.0}
    return Entry(origin=f"row {number}", category=category, **defaults | fields)


def sample(number, category=1, *, rate_hz=250.0, duration_s=180.0, sha256=None, **fields):
    listed = entry(number, category, **fields)
    return Sample(listed, sha256 or f"hash-{number}", rate_hz, duration_s, 48, None)


def cohort_of(categories, left_out=()):
    return Cohort(tuple(sample(i, c) for i, c in enumerate(categories)), tuple(left_out))


def predictions(truth, score, threshold=0.5):
    score = np.asarray(score, float)
    truth = np.asarray(truth, bool)
    return Predictions(
        np.arange(score.size), truth, score, score, score >= threshold, np.zeros(score.size, bool)
    )
