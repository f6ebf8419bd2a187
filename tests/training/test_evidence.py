"""The accuracy that a model file carries, against counts made by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score

from eegtriage.assessment.outcome import epoch_notices, evidence_notices
from eegtriage.base.errors import InputError, ModelError
from eegtriage.model.base import ModelFile, TrainingRecord
from eegtriage.model.calibration import Calibration
from eegtriage.training.accuracy.intervals import auc
from eegtriage.training.cohorts.cohort import Cohort, LeftOut
from eegtriage.training.evidence import with_evidence
from eegtriage.training.prevalence import model_at, outcome_at
from eegtriage.training.trainer import Outcome, Predictions
from tests.training.listed import entry, sample

# Category; each task's probability, positive from 0.6; a doubt; the category that is reported.
CASES = [
    (3, 0.90, 0.95, "", 3),
    (3, 0.70, 0.31, "", 3),
    (3, 0.20, 0.80, "novel", 2),
    (3, 0.85, 0.90, "refused", None),
    (2, 0.10, 0.70, "", 2),
    (2, 0.10, 0.55, "", None),
    (2, 0.05, 0.20, "", 1),
    (1, 0.05, 0.10, "", 1),
    (1, 0.02, 0.15, "", 1),
    (1, 0.10, 0.40, "", 1),
    (1, 0.01, 0.05, "novel", None),
    (1, 0.15, 0.65, "", 2),
]
CATEGORIES, STRUCTURAL, FUNCTIONAL, DOUBTS, REPORTED = map(np.array, zip(*CASES, strict=True))


class Calibrated(ModelFile):
    curves: dict[str, Calibration]

    @property
    def calibrations(self):
        return self.curves

    def recalibrated(self, calibrations):
        return self.updated(curves=calibrations)


def trained(tasks=("structural", "functional"), **fields):
    probabilities = {"structural": (STRUCTURAL, 3, 0.25), "functional": (FUNCTIONAL, 2, 0.5)}
    nested, curves = {}, {}
    for task in tasks:
        p, lowest, prevalence = probabilities[task]
        truth, novel, refused = lowest <= CATEGORIES, DOUBTS == "novel", DOUBTS == "refused"
        nested[task] = Predictions(np.arange(12) + 1, truth, 100 * p, p, p >= 0.6, novel, refused)
        curves[task] = Calibration(slope=1, intercept=0, prevalence=prevalence)
    record = TrainingRecord(people=12, recordings_by_category={}, seed=0, software_version="0")
    identity = {"name": "m", "version": "1", "evidence": "cross_validated", "feature_version": 1}
    fields = {"method": "any", "least_confidence": 0.5} | identity | fields
    return Outcome(Calibrated(training=record, curves=curves, **fields), nested)


# The first sample is no case, as a second posture is not; the last two are one person.
SAMPLES = [sample(0), *(sample(n + 1, c) for n, c in enumerate(CATEGORIES.tolist()))]
SAMPLES[12] = replace(sample(11), clean_epochs=30)
COHORT = Cohort(tuple(SAMPLES), tuple(LeftOut(entry(99), "noisy") for _ in range(7)))


def categories(outcome):
    structural, functional = outcome.nested["structural"], outcome.nested["functional"]
    reported = 1 + functional.positive.astype(int) + structural.positive
    assert not (functional.inconclusive & functional.positive).any()
    return np.where(functional.inconclusive, None, reported).tolist()


def codes(notices):
    return [notice.code for notice in notices]


@pytest.fixture(scope="module")
def model():
    return with_evidence(trained(), COHORT).model


def test_each_case_gets_the_category_that_scoring_would_report():
    assert categories(with_evidence(trained(), COHORT)) == REPORTED.tolist()
    assert categories(with_evidence(trained(least_confidence=0), COHORT))[5] == 1


def test_an_inconclusive_case_counts_against_both_rates():
    accuracy = with_evidence(trained(), COHORT).model.accuracy
    structural, functional = accuracy.structural, accuracy.functional
    assert (structural.sensitivity, structural.specificity) == (2 / 4, 6 / 8)
    assert (functional.sensitivity, functional.specificity) == (4 / 7, 3 / 5)
    assert (functional.inconclusive, functional.unusable, functional.people) == (3 / 12, 7 / 20, 11)
    wilson = binomtest(4, 7).proportion_ci(method="wilson")
    assert (functional.sensitivity_low, functional.sensitivity_high) == pytest.approx(wilson)
    assert functional.specificity_low < binomtest(3, 5).proportion_ci(method="wilson").low
    assert functional.auc == pytest.approx(roc_auc_score(CATEGORIES > 1, FUNCTIONAL))


@pytest.mark.parametrize("design", [{}, {"nested": False}])
def test_only_a_nested_interval_is_widened(design):
    ours = with_evidence(trained(), COHORT, **design).model.accuracy.functional
    expected = auc(CATEGORIES > 1, FUNCTIONAL, COHORT.people[1:], nested=not design)
    assert (ours.low, ours.high) == (expected.low, expected.high)


def test_a_model_of_structural_injury_alone_clears_those_it_does_not_classify():
    accuracy = with_evidence(trained(["structural"]), COHORT).model.accuracy
    assert accuracy.functional is None
    assert (accuracy.structural.sensitivity, accuracy.structural.specificity) == (2 / 4, 1)


def test_norms_alone_have_no_accuracy_and_nor_has_a_task_with_one_class():
    norms = with_evidence(trained([]), COHORT).model
    assert (norms.accuracy, norms.held_out, norms.epochs.fitted) == (None, (), (30, 48))
    for truth in (np.zeros(12, bool), np.ones(12, bool)):
        outcome = trained()
        outcome.nested["structural"] = replace(outcome.nested["structural"], truth=truth)
        assert list(with_evidence(outcome, COHORT).model.accuracy.tasks) == ["functional"]


def test_the_stored_cases_are_in_an_order_that_links_them_to_no_row():
    cases = with_evidence(trained(["functional"]), COHORT).model.held_out
    order = np.argsort(FUNCTIONAL)
    assert [case.calls["functional"].probability for case in cases] == sorted(FUNCTIONAL)
    assert [case.category for case in cases] == CATEGORIES[order].tolist()
    assert [case.person for case in cases] == [0, 1, 2, 3, 4, 5, 6, 0, 7, 8, 9, 10]


def test_another_cohort_changes_the_epochs_that_were_tested_and_not_those_fitted(model):
    other = Cohort(tuple(replace(each, clean_epochs=36) for each in SAMPLES))
    tested = with_evidence(replace(trained(), model=model), other, nested=False).model
    assert (tested.epochs.fitted, tested.epochs.evaluated) == ((30, 48), (36, 36))
    assert with_evidence(trained(), other, nested=False).model.epochs.fitted is None
    assert [len(list(epoch_notices(n, model))) for n in (29, 30, 48, 49)] == [1, 0, 0, 1]
    [notice] = epoch_notices(29, tested)
    assert (
        "on 29 clean epochs, and the model was fitted on 30 to 48 and tested on 36."
        in notice.message
    )
    assert list(epoch_notices(8, trained().model)) == []


@pytest.mark.parametrize(("low", "warned"), [(0.2, True), (0.5, True), (0.501, False)])
def test_an_interval_that_reaches_one_half_is_a_warning(model, low, warned):
    fields = json.loads(model.content)["accuracy"]
    fields["structural"] |= {"low": 0.6}
    fields["functional"] |= {"low": low}
    found = codes(evidence_notices(model.updated(accuracy=fields)))
    assert found == ["no_better_than_chance"] * warned


def test_probabilities_follow_a_stated_prevalence_and_nothing_else_does():
    before = trained()
    after = outcome_at(before, {"functional": 0.8, "structural": 0.25})
    odds = 4 * FUNCTIONAL / (1 - FUNCTIONAL)
    assert after.nested["functional"].probability == pytest.approx(odds / (1 + odds))
    assert after.nested["structural"].probability == pytest.approx(STRUCTURAL)
    assert after.model.curves["functional"].probability(0) == pytest.approx(0.8)
    assert after.model.curves["structural"] == before.model.curves["structural"]
    assert (after.nested["functional"].positive == before.nested["functional"].positive).all()
    assert outcome_at(before, {}) is before


@pytest.mark.parametrize(("prevalence", "specificity"), [(0.8, 2 / 5), (0.25, 3 / 5)])
def test_a_finished_model_is_restated_as_training_would_have_stated_it(
    model, prevalence, specificity
):
    stated = {"functional": prevalence}
    expected = with_evidence(outcome_at(trained(), stated), COHORT).model
    copy = model_at(model, stated)
    assert copy.accuracy.functional.specificity == specificity
    assert copy.content == expected.content != model.content


def test_a_file_without_accuracy_takes_a_prevalence_too(model):
    for old in (trained().model, model.updated(held_out=())):
        copy = model_at(old, {"structural": 0.01})
        assert (copy.accuracy, copy.curves["structural"].prevalence) == (old.accuracy, 0.01)


def test_structural_injuries_keep_their_share_of_all_unless_theirs_is_stated():
    def structural(outcome, **stated):
        return outcome_at(outcome, stated).model.curves["structural"].prevalence

    assert structural(trained(), functional=0.1) == 0.05
    assert structural(trained(), functional=0.1, structural=0.1) == 0.1
    odd = trained()
    curves = odd.model.curves | {"functional": odd.model.curves["functional"].at(0.2)}
    assert structural(replace(odd, model=odd.model.recalibrated(curves)), functional=0.1) == 0.1


def test_an_impossible_prevalence_is_refused():
    with pytest.raises(InputError) as refusal:
        outcome_at(trained(), {"structural": 0.6})
    assert refusal.value.code == "invalid_option"
    assert "(0.6) exceeds that of any injury (0.5)" in refusal.value.message
    with pytest.raises(ModelError, match="does not assess structural injury") as refusal:
        outcome_at(trained(["functional"]), {"structural": 0.1})
    assert refusal.value.code == "not_assessed"
    alone = outcome_at(trained(["structural"]), {"structural": 0.9})
    assert alone.model.curves["structural"].prevalence == 0.9
