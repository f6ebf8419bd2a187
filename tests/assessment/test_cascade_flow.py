import json
from datetime import date

import numpy as np
import pytest

from eegtriage import InputError, ModelError, Result, assess, from_array, load_model
from eegtriage.assessment import age_from_birth_date, ruling
from eegtriage.features import NAMES
from eegtriage.model.files import parse_model
from eegtriage.recording import FRONTAL_SITES
from eegtriage.training.simulation import RATE_HZ, Injury, generate_eeg

CONCUSSED = Injury(alpha_slowing_hz=2, alpha_gain=0.6, beta_gain=0.6, decoupling=0.3, theta=0.5)
BLEED = Injury(alpha_slowing_hz=2, alpha_gain=0.5, beta_gain=0.6, delta=1.5, theta=0.8)


def recorded(signal_uv):
    return from_array(signal_uv, RATE_HZ, FRONTAL_SITES)


def codes(result):
    return [warning.code for warning in result.warnings]


def bundled_with(**changes):
    fields = json.loads(load_model().content) | {"held_out": []} | changes
    return parse_model(json.dumps(fields).encode())


@pytest.fixture(scope="module")
def healthy():
    return recorded(generate_eeg(0))


@pytest.mark.parametrize(("injury", "category"), [(None, 1), (CONCUSSED, 2), (BLEED, 3)])
def test_a_clear_simulated_case_gets_its_category_and_the_demonstration_warning(injury, category):
    result = assess(recorded(generate_eeg(1, injury=injury)), 21)
    assert (result.status, result.category) == ("completed", category)
    assert result.model.evidence == "demonstration"
    assert "Not for patient care" in result.warnings[0].message


def test_the_json_round_trips_and_leaves_the_features_out(healthy):
    result = assess(healthy, 21)
    assert tuple(result.features) == NAMES
    assert "features" not in result.model_dump()
    assert Result.model_validate_json(result.model_dump_json()).model_dump() == result.model_dump()


@pytest.mark.parametrize("gain", [0.5, 2])
def test_gain_leaves_the_scores_alone(healthy, gain):
    plain, scaled = assess(healthy, 21), assess(recorded(gain * generate_eeg(0)), 21)
    assert scaled.structural.score == pytest.approx(plain.structural.score, abs=1)
    assert scaled.functional.score == pytest.approx(plain.functional.score, abs=1)
    assert scaled.variogram.ratio == pytest.approx(plain.variogram.ratio, rel=0.05)


@pytest.mark.parametrize(
    "signal_uv",
    [
        np.zeros((5, 45_000)),
        np.random.default_rng(0).normal(0, 20, (5, 45_000)),
        generate_eeg(0, seconds=10),
    ],
    ids=["flat", "white noise", "ten seconds"],
)
def test_bad_signal_is_inconclusive_and_says_why(signal_uv):
    result = assess(recorded(signal_uv), 21)
    assert result.status == "inconclusive"
    assert result.category is result.structural is result.functional is result.confidence is None
    assert "demonstration_model" in codes(result)
    assert len(result.warnings) > 1


def test_a_non_finite_feature_is_inconclusive(healthy, monkeypatch):
    compute = ruling.compute_features
    monkeypatch.setattr(ruling, "compute_features", lambda *x: np.append(compute(*x)[1:], np.nan))
    result = assess(healthy, 21)
    assert (result.category, codes(result)[0]) == (None, "non_finite_features")


def test_an_unfamiliar_signal_is_never_normal_but_may_be_injured(healthy):
    narrow = bundled_with(healthy=load_model().healthy.model_dump() | {"novelty_limit": 0.01})
    normal = assess(healthy, 21, narrow)
    injured = assess(recorded(generate_eeg(1, injury=BLEED)), 21, narrow)
    assert (normal.status, injured.category) == ("inconclusive", 3)
    assert "unlike_training" in codes(normal)
    assert "unlike_training" in codes(injured)


@pytest.mark.parametrize(
    ("changes", "category", "code"),
    [
        ({"structural": None}, 1, "structural_not_assessed"),
        ({"functional": None}, None, "functional_not_assessed"),
        ({"structural": None, "functional": None}, None, "norms_only"),
    ],
)
def test_a_partial_model_says_what_it_left_out(healthy, changes, category, code):
    result = assess(healthy, 21, bundled_with(**changes))
    assert (result.status, result.category) == ("completed", category)
    assert code in codes(result)
    assert 0 <= result.brain_function_percentile <= 100


def test_a_disagreeing_variogram_warns_and_leaves_the_category(healthy):
    reference = load_model().variogram.model_dump()
    swapped = reference | {"normal": reference["injured"], "injured": reference["normal"]}
    result = assess(healthy, 21, bundled_with(variogram=swapped))
    assert (result.category, result.variogram.closer_to) == (1, "injured")
    assert "variogram_disagrees" in codes(result)


def test_only_an_age_outside_the_norms_warns(healthy):
    assert "age_outside_norms" in codes(assess(healthy, 85))
    assert "age_outside_norms" in codes(assess(healthy, 12))
    assert "age_outside_norms" not in codes(assess(healthy, 70))


@pytest.mark.parametrize("age", [None, -1, 0, 121, float("nan"), float("inf")])
def test_an_impossible_age_is_refused(healthy, age):
    with pytest.raises(InputError, match="age"):
        assess(healthy, age)


def test_the_age_comes_from_two_dates():
    assert age_from_birth_date(date(2000, 1, 1), date(2021, 7, 2)) == pytest.approx(21.5, abs=0.01)
    with pytest.raises(InputError, match="before"):
        age_from_birth_date(date(2030, 1, 1), date(2021, 7, 2))


@pytest.mark.parametrize("method", ["svm", "process"])
def test_a_method_without_its_model_says_how_to_train_one(healthy, method):
    with pytest.raises(ModelError, match=f"eegtriage train MANIFEST --method {method}"):
        assess(healthy, method=method)


def test_sites_in_another_order_are_refused():
    reordered = from_array(generate_eeg(0, 20), RATE_HZ, FRONTAL_SITES, sites=FRONTAL_SITES[::-1])
    with pytest.raises(InputError, match="in that order"):
        assess(reordered, 21)
