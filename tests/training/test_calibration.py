import numpy as np
import pytest
from scipy.special import logit

from eegtriage.training.calibration import fit_calibration, threshold_for_sensitivity

TRUTH = np.arange(20_000) < 5_000
SCORES = np.random.default_rng(0).normal(np.where(TRUTH, 60, 40), 10)
APART = np.array([10.0, 20, 30, 70, 75, 80, 85, 90, 91, 92, 93, 94, 95])


@pytest.mark.parametrize(("prevalence", "assumed"), [(None, 0.25), (0.02, 0.02)])
def test_calibration_recovers_bayes_rule_for_two_gaussians(prevalence, assumed):
    calibration = fit_calibration(SCORES, TRUTH, prevalence)
    scores = np.array([35.0, 50, 65])
    expected = 0.2 * (scores - 50) + logit(assumed)
    np.testing.assert_allclose(logit(calibration.probability(scores)), expected, atol=0.1)
    assert calibration.prevalence == assumed


@pytest.mark.parametrize("scores", [-SCORES, np.full(20_000, 50.0)])
def test_useless_scores_give_the_prevalence(scores):
    calibration = fit_calibration(scores, TRUTH)
    assert calibration.slope == 0
    assert calibration.probability(90) == pytest.approx(0.25, abs=1e-3)


def test_a_small_clean_split_does_not_claim_certainty():
    assert 0.7 < fit_calibration(APART, APART > 50).probability(80) < 0.95


@pytest.mark.parametrize("target", [0.8, 0.95])
def test_new_positives_reach_the_target_on_average(target):
    rng = np.random.default_rng(0)
    truth = np.arange(200) < 40
    # Scores are uniform, so a threshold t catches 1 - t of new positives.
    reached = [1 - threshold_for_sensitivity(rng.random(200), truth, target) for _ in range(2000)]
    assert target <= np.mean(reached) < target + 0.02


def test_classes_that_lie_apart_are_split_in_the_middle_of_the_gap():
    assert threshold_for_sensitivity(APART, APART > 50, 0.8) == 50


def test_with_no_negative_below_it_the_threshold_is_the_positives_own_score():
    assert threshold_for_sensitivity(APART, APART < 50, 0.95) == 10


def test_two_distinct_scores_get_platts_targets():
    truth = np.arange(9) < 2
    calibration = fit_calibration(np.where(truth, 80.0, 20), truth)
    assert calibration.probability(np.array([80, 20])) == pytest.approx([3 / 4, 1 / 9], abs=1e-4)


def test_moving_a_curve_to_another_prevalence_equals_fitting_it_there():
    moved = fit_calibration(APART, APART > 50, 0.3).at(0.02)
    assert dict(moved) == pytest.approx(dict(fit_calibration(APART, APART > 50, 0.02)))


@pytest.mark.parametrize(("positives", "missed"), [(8, 0), (9, 1), (13, 1), (14, 2)])
def test_of_n_positives_the_threshold_passes_over_a_fifth_of_n_plus_one_less_one(positives, missed):
    # A negative lies just below each positive, so that the threshold cannot drop far.
    scores = np.repeat(np.arange(positives), 2) + np.tile([-0.2, 0], positives)
    truth = np.arange(len(scores)) % 2 == 1
    assert threshold_for_sensitivity(scores, truth, 0.8) == pytest.approx(missed - 0.1)


def test_a_negative_that_ties_with_a_positive_does_not_raise_the_threshold():
    truth = np.array([False, False, True, True])
    assert threshold_for_sensitivity(np.array([10.0, 30, 30, 50]), truth, 0.9) == 20
    truth = np.array([False, True, True, True, True, True])
    assert threshold_for_sensitivity(np.array([10.0, 10, 30, 40, 50, 60]), truth, 0.6) == 20
