import pickle
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from eegtriage.base.errors import InputError, ModelError
from eegtriage.methods.process import Process
from eegtriage.methods.svm.estimators import SelectingSVM
from eegtriage.methods.variogram_classifier import VariogramClassifier
from eegtriage.plugins.process.training import ProcessSettings
from eegtriage.plugins.svm.model import measure
from eegtriage.plugins.svm.training import SvmSettings, SvmTrainer
from eegtriage.plugins.variogram.training import VariogramSettings
from eegtriage.recording import FRONTAL_SITES
from eegtriage.training.cohorts.cohort import Cohort, LeftOut
from eegtriage.training.folds import assign_folds
from eegtriage.training.two_class import Measured
from tests.training.two_class_cohorts import METHODS, TRAINERS, cohort, entry, outcome, train

each_method = pytest.mark.parametrize("method", METHODS)


@each_method
def test_nested_predictions_find_a_plain_effect(method):
    nested = outcome(method).nested["functional"]
    assert nested.truth.tolist() == [False, True] * 6
    assert roc_auc_score(nested.truth, nested.score) > 0.9
    assert nested.probability[nested.truth].mean() > nested.probability[~nested.truth].mean()


def test_nothing_of_a_held_out_person_reaches_their_folds_model_or_calibration():
    samples, before = list(cohort("variogram").samples), outcome("variogram").nested["functional"]
    samples[0] = replace(samples[0], data=Measured(3 * samples[1].data.values))
    after = train(TRAINERS["variogram"], Cohort(tuple(samples))).nested["functional"]
    fold = assign_folds(before.truth, np.arange(12), 2, 0)
    unchanged = (after.score == before.score) & (after.probability == before.probability)
    assert unchanged[1:].tolist() == (fold == fold[0])[1:].tolist()


@each_method
def test_the_seed_reproduces_the_model(method):
    again = train(pickle.loads(pickle.dumps(TRAINERS[method])), cohort(method))
    assert again.model.content == outcome(method).model.content


@each_method
def test_a_models_own_trainer_measures_as_it_was_trained(method):
    model, trainer = outcome(method).model, TRAINERS[method]
    restored = type(trainer).for_model(model)
    predictions = restored.predict(model, cohort(method))["functional"]
    assert restored.cache_key == trainer.cache_key
    assert predictions.positive.tolist() == predictions.truth.tolist()


@pytest.mark.parametrize("kernel", ["linear", "gaussian"])
def test_svm_model_scores_as_its_estimator(kernel):
    settings = {"postures": ("seated", "foam"), "kernel": kernel}
    trainer, model = (
        SvmTrainer(TRAINERS["svm"].settings.model_copy(update=settings)),
        outcome("svm").model,
    )
    cases = trainer.cases(cohort("svm"))
    model = model.updated(**trainer.fit(cases, 0).fields)
    table = np.reshape(cases.measured, (12, -1))
    expected = SelectingSVM(kernel=kernel, max_features=8).fit(table, cases.injured)
    scores = [model.score(values + 0.1) for values in cases.measured]
    assert scores == pytest.approx(expected.decision_function(table + 0.1))


def test_by_default_the_svm_keeps_every_feature_and_equals_scikit_learns():
    trainer = SvmTrainer(SvmSettings(sites=FRONTAL_SITES, postures=("seated", "foam"), folds=2))
    trained = train(trainer, cohort("svm"))
    table = np.reshape(trainer.cases(cohort("svm")).measured, (12, -1))
    assert len(trained.model.features) == table.shape[1] == 2 * (5 * 35 + 10 * 5)
    assert trained.optimistic == {}
    # Squared slack is a hard margin on a kernel with a ridge.
    gram = rbf_kernel(scale(table))
    ridge = np.eye(12) / SelectingSVM("none").fit(table, np.arange(12) % 2).penalty_
    expected = SVC(C=1e9, kernel="precomputed", tol=1e-8).fit(gram + ridge, np.arange(12) % 2)
    scores = [trained.model.score(row) for row in table]
    assert scores == pytest.approx(expected.decision_function(gram), abs=1e-4)


def test_the_average_reference_removes_what_all_sites_share():
    epochs_uv, common = np.random.default_rng(0).normal(size=(2, 8, 5, 256))
    for average, is_same in ((True, True), (False, False)):
        plain, noisy = (
            measure(each, coherence=True, average_reference=average)
            for each in (epochs_uv, epochs_uv + common[:, :1])
        )
        assert np.allclose(plain, noisy) == is_same


def test_svm_defaults_follow_the_keys_that_were_given():
    assert SvmSettings().ranking == "none"
    assert SvmSettings(max_features=8).ranking == "mrmr"
    assert not SvmSettings(sites=["F7", "F8"]).average_reference
    with pytest.raises(ValidationError, match="3 sites"):
        SvmSettings(sites=["F7", "F8"], average_reference=True)


def test_process_model_votes_as_its_estimator():
    cases = TRAINERS["process"].cases(cohort("process"))
    counts, trials = [len(each) for each in cases.measured], np.concatenate(cases.measured)
    expected = Process((4, 8)).fit(
        trials, cases.injured.repeat(counts), cases.people.repeat(counts)
    )
    share = outcome("process").model.score(0.8 * trials)
    assert 0 < share == expected.predict(0.8 * trials).mean()


def test_variogram_model_scores_as_its_estimator():
    cases = TRAINERS["variogram"].cases(cohort("variogram"))
    table = np.reshape(cases.measured, (12, -1))
    expected = VariogramClassifier().fit(table, cases.injured).decision_function(table)
    assert [outcome("variogram").model.score(s) for s in cases.measured] == pytest.approx(expected)


def test_svm_finds_the_posture_that_holds_the_effect():
    trained = outcome("svm")
    assert trained.model.postures == ("seated", "foam")
    assert {name.split()[-1] for name in trained.model.features} == {"foam"}
    assert trained.details["SVM"]["Nested selectivity"] > 0.8
    assert "leave_one_out" in trained.optimistic["functional"]


def test_a_posture_that_was_wholly_left_out_stops_training():
    seated, foam = cohort("svm").samples[::2], cohort("svm").samples[1::2]
    with pytest.raises(InputError, match=r"every posture \(seated, foam\)"):
        train(TRAINERS["svm"], Cohort(seated, tuple(LeftOut(s.entry, "noise") for s in foam)))


@each_method
def test_too_few_people_are_refused_before_any_work(method):
    entries = [entry(person, 1) for person in range(9)] + [entry(9 + k % 4, 3) for k in range(9)]
    with pytest.raises(InputError, match="category 3 has 4, and each class needs at least 5"):
        TRAINERS[method].check(entries)


def test_another_methods_model_is_refused():
    with pytest.raises(ModelError, match="process"):
        SvmTrainer.for_model(outcome("process").model)


def test_sites_are_spelled_as_the_reader_spells_them():
    assert VariogramSettings(sites=["FP1", "fp2", "F7", "f8", "AFZ"]).sites == FRONTAL_SITES
    assert VariogramSettings(sites=["T3", "t6"]).sites == ("T7", "P8")


@pytest.mark.parametrize(
    ("settings", "fields"),
    [
        (VariogramSettings, {"sites": []}),
        (VariogramSettings, {"sites": ["Fp1", "FP1"]}),
        (VariogramSettings, {"sites": ["A1"]}),
        (VariogramSettings, {"folds": 1}),
        (ProcessSettings, {"references": [1]}),
        (ProcessSettings, {"binning": 3}),
        (SvmSettings, {"postures": ["a", "b", "c", "d"]}),
        (SvmSettings, {"postures": ["foam", " Foam"]}),
        (SvmSettings, {"kernel": "cubic"}),
    ],
)
def test_senseless_settings_are_refused(settings, fields):
    with pytest.raises(ValidationError, match=next(iter(fields))):
        settings(**fields)
