"""Small simulated cohorts, and two-class models trained on them."""

from functools import cache
from pathlib import Path

import numpy as np

from eegtriage.artifacts import clean
from eegtriage.features import FEATURE_VERSION
from eegtriage.model.base import TrainingRecord
from eegtriage.plugins.process.training import ProcessSettings, ProcessTrainer
from eegtriage.plugins.svm.training import SvmSettings, SvmTrainer
from eegtriage.plugins.variogram.training import VariogramSettings, VariogramTrainer
from eegtriage.recording import FRONTAL_SITES, from_array
from eegtriage.training.cohorts.cohort import Cohort, Entry, Sample
from eegtriage.training.simulation import RATE_HZ, generate_eeg
from eegtriage.training.trainer import Identity

METHODS = ("svm", "process", "variogram")
PEOPLE = 12
TRAINERS = {
    "svm": SvmTrainer(SvmSettings(sites=FRONTAL_SITES, folds=2, kernel="linear", max_features=8)),
    "process": ProcessTrainer(ProcessSettings(folds=2, references=(4, 8), binning=8)),
    "variogram": VariogramTrainer(VariogramSettings(folds=2)),
}
IDENTITY = Identity(
    name="test",
    version="1",
    evidence="demonstration",
    feature_version=FEATURE_VERSION,
    training=TrainingRecord(people=PEOPLE, recordings_by_category={}, seed=0, software_version="0"),
)


def signal_uv(seed, slowed=False, seconds=40):
    """Slowed EEG has another person's signal added at half speed."""
    signal = generate_eeg(seed, seconds)
    slow = generate_eeg(seed + 1000, seconds // 2).repeat(2, axis=1)
    return 1.2 * signal + 1.5 * slow if slowed else signal


def recording_of(signal):
    return from_array(signal, RATE_HZ, FRONTAL_SITES)


@cache
def recording(seed, slowed=False):
    return recording_of(signal_uv(seed, slowed))


@cache
def _cleaning(seed, slowed):
    return clean(recording(seed, slowed), min_epochs=8)


def entry(person, category, posture=None):
    return Entry(f"row {person}", Path("eeg"), f"p{person:02}", None, category, posture=posture)


@cache
def cohort(method):
    """Odd people are injured. For the SVM, that shows only in the second of two postures."""
    samples = []
    for person in range(PEOPLE):
        injured = person % 2 == 1
        takes = [(None, person, injured)]
        if method == "svm":
            takes = [("Seated", (person + 2) % PEOPLE // 4 * 2, False), ("foam", person, injured)]
        for posture, *which in takes:
            data = TRAINERS[method].measure(recording(*which), _cleaning(*which))
            samples.append(Sample(entry(person, 1 + injured, posture), "", RATE_HZ, 40, 8, data))
    return Cohort(tuple(samples))


def train(trainer, samples, jobs=1):
    return trainer.train(samples, IDENTITY, jobs=jobs, progress=lambda *_: None)


@cache
def outcome(method):
    return train(TRAINERS[method], cohort(method))


def noise(seed=0):
    return recording_of(np.random.default_rng(seed).normal(0, 20, (5, 40 * int(RATE_HZ))))
