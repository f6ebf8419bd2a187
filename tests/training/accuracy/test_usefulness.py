from dataclasses import replace

import numpy as np
import pytest

from eegtriage.training.accuracy.metrics import calibration_check
from eegtriage.training.accuracy.subgroups import subgroups
from eegtriage.training.accuracy.usefulness import decision_curve, predictive_values
from eegtriage.training.cohorts.cohort import Cohort
from tests.training.listed import predictions, sample

TRUTH = np.arange(10) < 5
SCORES = np.array([0.9, 0.8, 0.7, 0.6, 0.2, 0.7, 0.4, 0.3, 0.1, 0.1])
FOUND = replace(predictions(TRUTH, SCORES), inconclusive=np.arange(10) == 6)
# The same people, as a site with a prevalence of one in ten would meet them.
WARD = np.concatenate([np.arange(5), np.tile(np.arange(5, 10), 9)])


def test_predictive_values_are_those_counted_at_that_prevalence():
    values = predictive_values(FOUND, np.arange(10), 0.1)
    assert values.ppv.value == pytest.approx(TRUTH[WARD][FOUND.positive[WARD]].mean())
    assert values.npv.value == pytest.approx(27 / 28)
    assert 0 < values.ppv.low < values.ppv.value < values.ppv.high < 1
    assert predictive_values(predictions(TRUTH, SCORES, 2), np.arange(10), 0.1).ppv is None


def test_net_benefit_is_that_counted_at_that_prevalence():
    [point] = [each for each in decision_curve(FOUND, 0.1) if each.threshold == 0.2]
    assert point.probability == pytest.approx((5 - 27 / 4) / 50)
    assert point.category == pytest.approx((4 - 18 / 4) / 50)
    assert point.everyone == pytest.approx((5 - 45 / 4) / 50)


def test_calibration_at_a_prevalence_is_that_of_a_cohort_which_has_it():
    ours = calibration_check(FOUND, np.arange(10), 0.1)
    counted = calibration_check(predictions(TRUTH[WARD], SCORES[WARD]), np.arange(50))
    for figure in ("prevalence", "mean_probability", "brier", "brier_of_prevalence"):
        assert getattr(ours, figure) == pytest.approx(getattr(counted, figure))
    flat = calibration_check(predictions(TRUTH, [0.3] * 10), np.arange(10), 0.1)
    assert flat.bins[0].observed.value == pytest.approx(0.1)


def test_subgroups_are_given_where_the_manifest_has_them():
    sexes = ["female", "male"] * 4 + ["female", None]
    cohort = Cohort(tuple(sample(n, sex=sex) for n, sex in enumerate(sexes)))
    groups = {(g.factor, g.level): g for g in subgroups(FOUND, cohort, nested=True)}
    assert [level for _, level in groups] == ["30 to 44", "female", "male", "not given"]
    female = groups["sex", "female"]
    assert (female.positives, female.negatives, female.inconclusive) == (3, 2, 1)
    assert (female.sensitivity.value, female.specificity.value) == (2 / 3, 1 / 2)
    assert female.auc.value == pytest.approx(5 / 6)
    assert groups["sex", "not given"].auc is None
