"""What training counts is what scoring reports, recording by recording."""

from dataclasses import replace

import numpy as np
import pytest

from eegtriage import assess, from_array, load_model, read_recording
from eegtriage.artifacts import clean
from eegtriage.recording import FRONTAL_SITES
from eegtriage.training.cascade import CascadeTrainer
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.evidence import served
from eegtriage.training.simulation import RATE_HZ, draw_injury, generate_eeg
from tests.training.listed import sample


def counted(recordings, model, age):
    """Each usable recording's category as training counts it, and as scoring reports it."""
    trainer = CascadeTrainer.for_model(model)
    usable = [(each, cleaning) for each in recordings if (cleaning := clean(each)).usable]
    samples = [replace(sample(0, age=age), data=trainer.measure(*each)) for each in usable]
    tasks = served(trainer.predict(model, Cohort(tuple(samples))), model)
    categories = 1 + tasks["functional"].positive.astype(int) + tasks["structural"].positive
    ours = np.where(tasks["functional"].inconclusive, None, categories).tolist()
    return ours, [assess(each, age, model).category for each, _ in usable]


@pytest.mark.parametrize("prevalence", [0.5, 0.9999])
def test_on_simulated_recordings_with_a_late_injury(prevalence):
    model = load_model().updated(least_confidence=0.5)
    model = model.recalibrated({t: c.at(prevalence) for t, c in model.calibrations.items()})
    injured = generate_eeg(0, 150, draw_injury(3, np.random.default_rng(1)))
    signals = [generate_eeg(0, 90), np.hstack([generate_eeg(0, 140), injured, injured])]
    ours, reported = counted([from_array(s, RATE_HZ, FRONTAL_SITES) for s in signals], model, 21)
    assert ours == reported
    assert reported[0] == (1 if prevalence == 0.5 else None)
    assert reported[1] in (2, 3)


def test_on_real_recordings(data):
    files = sorted((data / "ds004504").glob("*.edf"))[::6]
    ours, reported = counted(map(read_recording, files), load_model(), 68)
    assert ours == reported
    assert len(set(reported)) > 1
