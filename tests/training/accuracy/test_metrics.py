import numpy as np
import pytest
from sklearn.metrics import brier_score_loss

from eegtriage.training.accuracy.metrics import (
    accuracy,
    calibration_check,
    confusion_matrix,
    errors_by_age,
)
from tests.training.listed import predictions

TRUTH = [1, 1, 1, 1, 0, 0, 0, 0, 0, 0]
SCORE = [0.9, 0.8, 0.7, 0.2, 0.6, 0.55, 0.3, 0.1, 0.1, 0.0]


def test_the_four_rates_follow_from_the_counts():
    figures = accuracy(predictions(TRUTH, SCORE), np.arange(10))
    assert (figures.true_positives, figures.false_negatives) == (3, 1)
    assert (figures.true_negatives, figures.false_positives) == (4, 2)
    rates = [figures.sensitivity, figures.specificity, figures.ppv, figures.npv]
    assert [rate.value for rate in rates] == pytest.approx([3 / 4, 4 / 6, 3 / 5, 4 / 5])


def test_ppv_is_undefined_where_nobody_is_called_positive():
    assert accuracy(predictions(TRUTH, SCORE, threshold=2), np.arange(10)).ppv is None


def test_every_prediction_falls_in_one_age_band():
    ages = np.array([12.9, 13, 17.9, 65, 18, np.nan, 29, 30, 44, 90])
    bands = errors_by_age(predictions(TRUTH, SCORE), ages)
    assert [tuple(dict(band).values()) for band in bands] == [
        ("under 13", 1, 0, 0, 0),
        ("13 to 17", 2, 0, 0, 0),
        ("18 to 29", 0, 0, 2, 1),
        ("30 to 44", 0, 0, 2, 0),
        ("65 and over", 1, 1, 1, 0),
        ("not given", 0, 0, 1, 1),
    ]


def test_calibration_bins_hold_everyone_and_keep_ties_together():
    check = calibration_check(predictions(TRUTH, SCORE), np.arange(10))
    assert check.brier == pytest.approx(brier_score_loss(TRUTH, SCORE))
    assert sum(each.count for each in check.bins) == 10
    (only,) = calibration_check(predictions(TRUTH, [0.3] * 10), np.arange(10)).bins
    assert (only.predicted, only.observed.value) == pytest.approx((0.3, 0.4))


def test_the_structural_verdict_comes_first_in_the_confusion_matrix():
    categories = np.array([1, 1, 2, 2, 3, 3])
    tasks = {
        "structural": predictions(categories == 3, [0, 1, 0, 0, 1, 0]),
        "functional": predictions(categories > 1, [0, 0, 1, 0, 0, 1]),
    }
    assert confusion_matrix(tasks, categories).tolist() == [
        [1, 0, 1, 0],
        [1, 1, 0, 0],
        [0, 1, 1, 0],
    ]
