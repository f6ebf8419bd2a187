"""The healthy recordings that the bundled model is fitted on, and their simulated versions."""

import csv
import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from eegtriage import Result, assess
from eegtriage.artifacts import FEWEST_EPOCHS, clean
from eegtriage.base.values import Category, FloatArray
from eegtriage.model.files import Model
from eegtriage.recording import FRONTAL_SITES, Recording, from_array, read_recording
from eegtriage.training.cascade import CascadeTrainer
from eegtriage.training.cascade.measure import Measures
from eegtriage.training.cohorts.cohort import Entry, LeftOut, Sample
from eegtriage.training.simulation import RATE_HZ, Injury, add_nuisance, draw_injury, injure

SETS = {"eegmat": {}, "ds004504": {"group": "control"}, "eegmmidb": {"eyes": "closed"}}
"""Each set whose licence lets a fit ship, with what marks its healthy, eyes-closed rest."""
CATEGORIES: tuple[Category, ...] = (1, 2, 3)
SEVERITIES: dict[Category, tuple[float, float]] = {1: (0, 0), 2: (0.15, 1), 3: (0.7, 1.3)}
VERSIONS = 5
"""Simulated recordings of each person in each category, one from each fifth of the severities."""


def healthy_people(data: Path) -> Iterator[Entry]:
    for name, wanted in SETS.items():
        with (data / name / "subjects.csv").open(newline="") as stream:
            for row in csv.DictReader(stream):
                if wanted.items() <= row.items():
                    file, age = data / name / row["file"], float(row["age"])
                    yield Entry(f"{name}/{file.name}", file, file.stem, age, 1, name, norming=True)


def versions_of(
    real: Entry, trainer: CascadeTrainer, seed: list[int]
) -> list[Sample[Measures] | LeftOut]:
    """One person's untouched recording, which makes the norms, and its simulated versions."""
    rng = np.random.default_rng(seed)
    sha256 = hashlib.sha256(real.file.read_bytes()).hexdigest()

    def measured(entry: Entry, recording: Recording) -> Sample[Measures] | LeftOut:
        cleaning = clean(recording, min_epochs=FEWEST_EPOCHS)
        if not cleaning.usable:
            return LeftOut(entry, " ".join(notice.message for notice in cleaning.notices))
        data, epochs = trainer.measure(recording, cleaning), cleaning.quality.clean_epochs
        return Sample(entry, sha256, RATE_HZ, recording.duration_s, epochs, data)

    with threadpool_limits(1):
        versions = [measured(real, read_recording(real.file))]
        if isinstance(versions[0], LeftOut):
            return versions
        (segment,) = read_recording(real.file, rate_hz=RATE_HZ).segments
        for version, category in enumerate(CATEGORIES * VERSIONS):
            step = (version // len(CATEGORIES) + rng.random()) / VERSIONS
            severity = float(np.interp(step, (0, 1), SEVERITIES[category]))
            signal_uv = injured(segment.signal_uv, draw_injury(category, rng, severity), rng)
            recording = from_array(add_nuisance(signal_uv, RATE_HZ, rng), RATE_HZ, FRONTAL_SITES)
            origin = f"{real.origin}, simulated version {version + 1}"
            entry = replace(real, origin=origin, category=category, norming=False)
            versions.append(measured(entry, recording))
    return versions


def injured(signal_uv: FloatArray, injury: Injury, rng: np.random.Generator) -> FloatArray:
    """What all sites share is left alone: it may be the reference's noise."""
    shared_uv = signal_uv.mean(axis=0, dtype=float)
    return shared_uv + injure(signal_uv - shared_uv, RATE_HZ, injury, rng)


def assessed(real: Entry, model: Model) -> Result:
    return assess(read_recording(real.file), real.age, model, min_epochs=FEWEST_EPOCHS)
