from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.metrics import roc_auc_score

from eegtriage.artifacts import clean
from eegtriage.assessment import assess
from eegtriage.base.errors import InputError
from eegtriage.features import FEATURE_VERSION, FEATURES, NAMES, UNIVARIATE
from eegtriage.model.base import TrainingRecord
from eegtriage.model.discriminant import to_score
from eegtriage.model.files import parse_model
from eegtriage.recording import from_array
from eegtriage.training.cascade import CascadeSettings, CascadeTrainer, Measures
from eegtriage.training.cascade.nesting import (
    fit_nested,
    fit_without,
    held_out_views,
    nested_scores,
)
from eegtriage.training.cohorts.checks import MIN_PEOPLE
from eegtriage.training.cohorts.cohort import Cohort, Entry, Sample
from eegtriage.training.simulation import generate_eeg
from eegtriage.training.trainer import Identity

QUICK = {"folds": 5, "beam": 1, "climb_sweeps": 0, "members": 1, "max_features": 3}


def trainer(norms_from=None, **settings):
    return CascadeTrainer(CascadeSettings(**QUICK | settings), norms_from=norms_from)


def identity(seed=0):
    record = TrainingRecord(people=1, recordings_by_category={}, seed=seed, software_version="0")
    return Identity(
        name="test",
        version="1",
        evidence="demonstration",
        feature_version=FEATURE_VERSION,
        training=record,
    )


def simulated(sizes, effect=1.5, seed=0):
    """Every tenth feature moves by `effect` from one category to the next."""
    rng, samples = np.random.default_rng(seed), []
    for row, category in enumerate(np.repeat([1, 2, 3], sizes).tolist()):
        values = rng.normal(size=len(UNIVARIATE))
        values[::10] += effect * (category - 1)
        second = values + 0.2 * rng.normal(size=len(values))
        measures = Measures(values, second, rng.random((6, 33)), np.arange(3.0), rng.random(3))
        entry = Entry(f"row {row}", Path(), f"person {row:03}", rng.uniform(20, 30), category)
        samples.append(Sample(entry, "", 100, 180, 48, measures))
    return Cohort(tuple(samples))


def changed(cohort, rows, *, entry=None, shift=0.0):
    def change(sample):
        data = sample.data._replace(features=sample.data.features + shift)
        return replace(sample, entry=replace(sample.entry, **entry or {}), data=data)

    return Cohort(tuple(change(s) if r in rows else s for r, s in enumerate(cohort.samples)))


def train(trainer, cohort, seed=0, jobs=1):
    return trainer.train(cohort, identity(seed), jobs=jobs, progress=lambda *_: None)


@pytest.fixture(scope="module")
def cohort():
    return simulated([15, 15, 15])


@pytest.fixture(scope="module")
def outcome(cohort):
    return train(trainer(members=2), cohort)


@pytest.mark.parametrize("task", ["structural", "functional"])
def test_the_saved_model_holds_its_nested_accuracy_on_new_people(outcome, task):
    model = parse_model(outcome.model.content)
    new = CascadeTrainer.for_model(model).predict(model, simulated([60, 60, 60], seed=1))[task]
    nested = outcome.nested[task]
    auc = roc_auc_score(new.truth, new.score)
    assert auc > 0.9
    assert roc_auc_score(nested.truth, nested.score) == pytest.approx(auc, abs=0.1)
    assert new.positive[new.truth].mean() > {"structural": 0.85, "functional": 0.7}[task]


def test_the_model_file_scores_as_the_fit_did(outcome, cohort):
    predicted = trainer().predict(outcome.model, cohort)
    for task, fit in fit_without(trainer(members=2).study(cohort, 0), ()).items():
        weights = outcome.details[f"Weight of each view, {task.name}"]
        assert list(weights) == ["linear", "spectral", "slowing", "quadratic"]
        log_ratios = sum(weight * fit.views[view] for view, weight in weights.items())
        # In training, the norming group is scored against norms that were fitted without it.
        np.testing.assert_allclose(predicted[task.name].score[15:], to_score(log_ratios[15:], 1))


def test_nested_scores_are_those_that_each_folds_model_file_gives(outcome, cohort):
    study = trainer(members=2).study(cohort, 0)
    for task, fits in fit_nested(study, 1, lambda *_: None).items():
        nested = outcome.nested[task.name]
        expected = nested_scores(fits, study.folds, nested.truth, cohort.people)
        np.testing.assert_allclose(nested.score, expected)
        final = getattr(outcome.model, task.name)
        np.testing.assert_allclose(final.positive_scores, np.sort(expected[nested.truth]))
        assert roc_auc_score(nested.truth, outcome.baseline[task.name]) > 0.9


def test_the_reduction_counts_add_up(outcome):
    table = outcome.details["Data reduction, structural"]
    removed = [count for rule, count in table.items() if rule.startswith("Removed by")]
    assert len(removed) == 6
    assert sum(removed) + table["Features left"] == len(FEATURES)


def test_on_noise_the_nested_auc_is_chance_and_the_papers_is_not():
    result = train(trainer(), simulated([30, 30, 0], effect=0))
    nested = result.nested["functional"]
    assert 0.3 < roc_auc_score(nested.truth, nested.score) < 0.7
    for scheme in ("ten_fold", "leave_one_out"):
        paper = result.optimistic["functional"][scheme]
        assert roc_auc_score(paper.truth, paper.score) > 0.75
    # A threshold from the selection's own scores would miss about half of new positives.
    new = trainer().predict(result.model, simulated([0, 200, 0], effect=0, seed=1))["functional"]
    assert new.positive.mean() > 0.65


def test_a_held_out_recording_shapes_no_other_prediction_in_its_fold(outcome, cohort):
    folds = trainer().study(cohort, 0).folds
    companions = np.flatnonzero(folds == folds[0])[1:]
    altered = train(trainer(members=2), changed(cohort, [0], shift=3))
    for task, before in outcome.nested.items():
        for field in ("score", "probability", "positive"):
            was, now = getattr(before, field), getattr(altered.nested[task], field)
            np.testing.assert_array_equal(was[companions], now[companions])
        assert (before.score != altered.nested[task].score)[folds != folds[0]].any()


def test_copies_of_a_person_do_not_leak_between_folds():
    study = trainer().study(Cohort(simulated([20, 20, 0], effect=0).samples * 4), 0)
    fits = {(fold,): next(iter(fit_without(study, (fold,)).values())) for fold in range(5)}
    truth = np.tile(np.arange(40) >= 20, 4)
    assert roc_auc_score(truth, held_out_views(fits, study.folds)[:, 0]) < 0.7


def test_the_seed_decides_the_model_and_the_jobs_do_not():
    small = simulated([6, 6, 0])
    genetic = trainer(search="genetic", genetic={"population": 6, "generations": 2}, climb_sweeps=1)
    first = train(genetic, small).model
    with parallel_config("threading"):
        assert train(genetic, small, jobs=2).model.content == first.content
    assert train(genetic, small, seed=1).model.functional != first.functional


@pytest.mark.parametrize(
    ("sizes", "task", "absent"),
    [([1, 1, 0], "functional", "structural"), ([1, 0, 1], "structural", "functional")],
)
def test_the_smallest_cohort_of_two_categories_gives_one_discriminant(sizes, task, absent):
    small = simulated(np.multiply(sizes, MIN_PEOPLE))
    result = train(trainer(**{f"{task}_prevalence": 0.1}), small)
    assert list(result.nested) == list(trainer().predict(result.model, small)) == [task]
    assert getattr(result.model, absent) is None
    assert getattr(result.model, task).calibration.prevalence == 0.1


def test_excluded_features_enter_neither_a_discriminant_nor_the_percentile():
    model = train(trainer(portable_only=True, exclude=["*alpha*"]), simulated([6, 6, 0])).model
    used = {*model.healthy.features, *model.functional.members[0].features}
    allowed = {f.name for f in FEATURES if f.portable and f.band != "delta1"}
    assert used <= {name for name in allowed if "alpha" not in name}
    assert CascadeTrainer.for_model(model).cache_key == trainer(portable_only=True).cache_key
    assert trainer().cache_key != trainer(portable_only=True).cache_key


def test_each_healthy_person_is_ranked_against_norms_without_them():
    healthy = simulated([8, 0, 0])
    model = trainer().fit_norms_only(healthy, identity())
    columns = [NAMES.index(name) for name in model.healthy.features]
    values = np.array([sample.data.features[columns] for sample in healthy.samples])
    expected = []
    for person in range(8):
        others = np.delete(values, person, axis=0)
        z = (values[person] - others.mean(axis=0)) / others.std(axis=0, ddof=1)
        expected.append(np.sqrt(np.mean(z**2)))
    np.testing.assert_allclose(model.healthy.deviations, sorted(expected))
    assert model.healthy.novelty_limit > max(expected)
    assert model.structural is model.functional is None


def test_the_norming_group_looks_no_closer_to_its_norms_than_healthy_strangers_do():
    healthy = simulated([60, 0, 0], effect=0)
    mixed = changed(healthy, range(20, 60), entry={"category": 2})
    z = trainer().study(mixed, 0).standardise(np.ones(60, dtype=bool)).z[:, len(UNIVARIATE) :]
    assert z[20:].mean() > 0.3
    assert z[:20].mean() == pytest.approx(z[20:].mean(), abs=0.2)


def test_only_the_norming_group_shapes_the_norms(cohort):
    outsiders = changed(cohort, range(5), entry={"norming": False}, shift=100)
    norms = trainer().fit_norms_only(outsiders, identity()).norms
    assert norms == trainer().fit_norms_only(cohort.subset(range(5, 15)), identity()).norms


def test_given_age_slopes_reach_the_norms(cohort):
    sloped = CascadeTrainer(CascadeSettings(), age_slopes={NAMES[3]: 0.5})
    assert sloped.fit_norms_only(cohort, identity()).norms.features[NAMES[3]][0] == 0.5


def test_norms_can_come_from_another_model(outcome):
    other = changed(simulated([6, 6, 0], effect=20), range(6), entry={"norming": False})
    model = train(trainer(norms_from=outcome.model), other).model
    assert model.norms.features == outcome.model.norms.features
    assert model.healthy.deviations == outcome.model.healthy.deviations
    assert model.healthy.novelty_limit > outcome.model.healthy.novelty_limit
    with pytest.raises(InputError, match="portable_only"):
        trainer(norms_from=outcome.model, portable_only=True)


@pytest.mark.parametrize(
    ("rows", "entry", "cause"),
    [
        ([3], {"age": None}, "row 3: no age"),
        (range(15, 45), {"category": 1}, "only one class, category 1"),
        (range(15), {"category": 2}, "category 1"),
        (
            range(30, 42),
            {"subject": "the same"},
            "category 3 has 4, and each .* at least 5",
        ),
        (range(11), {"norming": False}, "norming group needs at least 5 people, and has 4"),
    ],
)
def test_an_unfit_cohort_is_refused_from_its_entries(cohort, rows, entry, cause):
    with pytest.raises(InputError, match=cause):
        trainer().check([sample.entry for sample in changed(cohort, rows, entry=entry).samples])


@pytest.mark.parametrize(("pattern", "cause"), [("coherance*", "coherance"), ("*", "leaves no")])
def test_a_useless_exclusion_is_refused(pattern, cause):
    with pytest.raises(InputError, match=cause):
        trainer(exclude=[pattern])


def test_copies_of_one_recording_are_refused():
    small = simulated([5, 5, 0])
    copies = Cohort(tuple(replace(s, data=small.samples[0].data) for s in small.samples))
    with pytest.raises(InputError, match="copies"):
        train(trainer(), copies)


def test_training_measures_a_recording_as_assessment_does(outcome):
    recording = from_array(generate_eeg(0, seconds=240), 250, trainer().sites)
    cleaning = clean(recording)
    measures = trainer().measure(recording, cleaning)
    assert np.isfinite(measures.second_features).all()
    short = replace(cleaning, second_epochs_uv=cleaning.second_epochs_uv[:5])
    assert np.isnan(trainer().measure(recording, short).second_features).all()

    sample = replace(simulated([1, 0, 0]).samples[0], data=trainer().restore(measures._asdict()))
    predicted = trainer().predict(outcome.model, Cohort((sample,)))
    result = assess(recording, sample.entry.age, outcome.model)
    assert result.structural.score == pytest.approx(predicted["structural"].score[0])

    with pytest.raises(InputError, match="undefined"):
        trainer().measure(recording, replace(cleaning, epochs_uv=0 * cleaning.epochs_uv))
