"""The whole recording counts, and its length is no source of alarms."""

from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.injection import band_noise
from eegtriage import assess, from_array, load_model
from eegtriage.assessment import ruling
from eegtriage.assessment.blocks import Part, deciding_part, later_blocks
from eegtriage.assessment.decision import Decision
from eegtriage.recording import FRONTAL_SITES
from eegtriage.service.assessments.urgency import level_of
from eegtriage.training.simulation import RATE_HZ, Injury, generate_eeg
from eegtriage.training.simulation.injury import FOCI

FOCAL = Injury(delta=2, theta=1.2, topography=FOCI[0], fast_loss=0.3)


@cache
def rest(seed=0):
    return generate_eeg(seed, 170)


def assessed(*parts):
    return assess(from_array(np.hstack(parts), RATE_HZ, FRONTAL_SITES), 21)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_calm_start_does_not_hide_later_slowing():
    result = assessed(rest(), generate_eeg(1, 170, FOCAL))
    assert result.category == 3
    assert "changes_over_time" in codes(result)
    assert (result.blocks[0].category, result.blocks[-1].category) == (1, 3)
    decider = next(b for b in result.blocks if b.start_s == result.quality.epochs[0].start_s)
    assert decider.end_s > 170
    assert (decider.structural, decider.clean_epochs) == (
        result.structural.score,
        result.quality.clean_epochs,
    )


def test_a_calm_end_does_not_hide_earlier_slowing():
    result = assessed(generate_eeg(1, 170, FOCAL), rest())
    assert (result.category, result.blocks[-1].category) == (3, 1)


def test_long_healthy_rest_stays_category_1_in_blocks_that_cover_it():
    result = assessed(generate_eeg(0, 900))
    assert (result.category, result.needs_review, result.is_doubtful) == (1, False, False)
    assert all(a.end_s <= b.start_s for a, b in pairwise(result.blocks))
    assert sum(block.clean_epochs for block in result.blocks) * 2.56 > 0.85 * 900
    assert result.blocks[0].functional == result.functional.score


def test_an_electrode_that_fails_later_is_no_injury_and_puts_the_result_in_doubt():
    later = rest(1).copy()
    later[1] = later[0]
    result = assessed(rest(), later)
    assert (result.category, result.blocks[-1].category) == (1, None)
    assert "changes_over_time" in codes(result)
    assert level_of(result) > level_of(assessed(rest()))


def test_a_lasting_finding_that_the_scores_miss_rules_out_category_1():
    result = assessed(rest() * np.array([[1], [0.45], [1], [0.45], [1]]))
    assert result.needs_review
    assert result.category != 1


def test_noise_at_the_reference_does_not_reach_the_bundled_model():
    noise_uv = 25 * band_noise(np.random.default_rng(0), rest().shape[1:], RATE_HZ, 1.5, 5)
    plain, noisy = assessed(rest()), assessed(rest() + noise_uv)
    assert (noisy.category, noisy.needs_review) == (1, False)
    assert noisy.functional.score == pytest.approx(plain.functional.score, abs=5)
    assert "noisy_reference" in codes(noisy)


@pytest.mark.parametrize(
    ("count", "sizes"), [(7, []), (8, [8]), (48, [48]), (49, [24, 25]), (100, [33, 33, 34])]
)
def test_later_epochs_are_split_evenly(count, sizes):
    assert [len(block) for block in later_blocks(range(count))] == sizes


def part(score):
    positive = score >= 60
    functional = SimpleNamespace(score=score, positive=positive)
    decision = Decision(2 if positive else 1, "injury_pattern")
    return Part((), SimpleNamespace(structural=None, functional=functional, decision=decision))


@pytest.mark.parametrize(
    ("scores", "decider"),
    [
        ((30, 98), 0),
        ((30, 99.5), 1),
        ((30, 99.5, 30, 30, 30, 30), 0),
        ((30, 99.9, 30, 30, 30, 30), 1),
        ((30, 65, 70), 0),
        ((30, 65, 96), 2),
        ((65, 99), 0),
    ],
)
def test_a_later_part_must_beat_chance_or_have_the_majority(scores, decider):
    # Of 999 healthy scores from 0.1 to 99.9, a new one passes 99 with 1%, and 99.8 with 0.2%.
    functional = load_model().functional.model_copy(
        update={"negative_scores": np.arange(1, 1000) / 10}
    )
    parts = [part(score) for score in scores]
    model = SimpleNamespace(structural=None, functional=functional)
    assert deciding_part(parts, model) is parts[decider]


@pytest.mark.parametrize(("rms_uv", "category"), [(7, 1), (30, None)])
def test_muscle_is_a_warning_until_it_spoils_the_features(rms_uv, category):
    muscle_uv = band_noise(np.random.default_rng(0), rest().shape, RATE_HZ, 22, 70)
    result = assessed(rest() + rms_uv * muscle_uv)
    assert result.category == category
    assert "steady_muscle" in codes(result)


@pytest.mark.parametrize("is_late_injured", [False, True])
def test_skipping_a_later_blocks_unused_families_changes_nothing(monkeypatch, is_late_injured):
    late = generate_eeg(1, 170, Injury(delta=2, theta=1) if is_late_injured else None)
    recording = from_array(np.hstack([generate_eeg(0, 170), late]), RATE_HZ, FRONTAL_SITES)
    served = assess(recording, 21)
    compute = ruling.compute_features
    monkeypatch.setattr(ruling, "compute_features", lambda x, version, *_: compute(x, version))
    whole = assess(recording, 21)
    assert (served.quality.epochs[0].start_s > 100) == is_late_injured
    assert served.model_dump() == whole.model_dump()
    assert dict(served.features) == dict(whole.features)
