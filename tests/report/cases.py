"""One Case of each kind that a report must handle, from simulated EEG and the real pipeline."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from benchmarks.injection import clench, spike_wave
from eegtriage.assessment import assess
from eegtriage.assessment.findings import Classification, Posture, Projection
from eegtriage.model.files import load_model, parse_model
from eegtriage.recording import FRONTAL_SITES, from_array
from eegtriage.report import Case, Earlier
from eegtriage.training.simulation import RATE_HZ, draw_injury, generate_eeg

NOW = datetime(2026, 3, 14, 9, 26, tzinfo=UTC)
bundled = cache(load_model)


def scored(signal_uv, model=None, method=None):
    recording = from_array(signal_uv, RATE_HZ, FRONTAL_SITES)
    model = None if method == "diffusion" else model or bundled()
    result = assess(recording, 22, model, method=method)
    return Case(result=result, model=model, recording=recording, age=22, created_at=NOW)


def with_events(injector, times_s, seconds=180):
    signal_uv, rng = generate_eeg(0, seconds), np.random.default_rng(0)
    for time_s in times_s:
        injector(signal_uv[:, round(time_s * RATE_HZ) :], RATE_HZ, rng)
    return signal_uv


def edited(case, **changes):
    return replace(case, result=case.result.model_copy(update=changes))


def model_with(**changes):
    fields = json.loads(bundled().content) | {"held_out": []} | changes
    return parse_model(json.dumps(fields).encode())


@cache
def clean():
    return scored(generate_eeg(0))


@cache
def injured():
    return scored(generate_eeg(0, injury=draw_injury(3, np.random.default_rng(0))))


@cache
def noisy():
    return scored(with_events(clench, range(2, 86, 3), seconds=90))


@cache
def dead_electrode():
    signal_uv = generate_eeg(0, 90)
    signal_uv[2] = 0
    return scored(signal_uv)


@cache
def review():
    return scored(with_events(spike_wave, (41, 150)))


@cache
def diffusion():
    return scored(with_events(spike_wave, (41, 150)), method="diffusion")


@cache
def variogram():
    return scored(generate_eeg(0), method="variogram")


@cache
def functional_only():
    return scored(generate_eeg(0), model_with(structural=None))


@cache
def structural_only():
    return scored(generate_eeg(0), model_with(functional=None))


@cache
def norms_only():
    return scored(generate_eeg(0), model_with(functional=None, structural=None, variogram=None))


def _two_class(method, projection=None, **changes):
    """Made by hand, since training either method takes longer than all of these tests."""
    verdict = Classification(
        positive=True,
        score=0.71,
        threshold=0.5,
        probability=0.8,
        prevalence=0.5,
        projection=projection,
    )
    changes |= {"category": 2, "label": "injury_pattern", "confidence": 0.8, "variogram": None}
    case = edited(variogram(), method=method, classification=verdict, warnings=(), **changes)
    return replace(case, model=None)


def process():
    rng = np.random.default_rng(0)
    trials, normal, hurt = (
        rng.lognormal(mean, 0.3, (size, 2)).tolist() for mean, size in ((5, 48), (4.4, 99), (5, 99))
    )
    # A trial that is itself a reference lies at zero, off a logarithmic axis.
    normal.append((0, 90))
    axes = ("Distance to reference 1 (µV)", "Distance to reference 2 (µV)")
    return _two_class("process", Projection(axes=axes, trials=trials, normal=normal, injured=hurt))


def svm():
    postures = tuple(
        Posture(name=name, quality=case.result.quality, reading=case.result.reading)
        for name, case in (("sitting", clean()), ("standing", review()))
    )
    return _two_class("svm", postures=postures)


def followed_up():
    earlier = (injured(), functional_only(), review(), noisy(), injured())
    return replace(
        clean(),
        patient_id="MRN 004217",
        assessment_id="0b0c8f0e-3c1d-4a55-9d53-6a2f1f6f7a10",
        history=[Earlier(NOW - timedelta(days=9 - k), c.result) for k, c in enumerate(earlier)],
        companions=[process().result, variogram().result, diffusion().result],
    )


def result_alone():
    return Case(result=review().result.model_copy(update={"features": {}}))


EVERY = (
    *(clean, injured, noisy, dead_electrode, review, followed_up, result_alone),
    *(functional_only, structural_only, norms_only, diffusion, variogram, process, svm),
)
