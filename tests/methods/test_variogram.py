from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from eegtriage.methods import variogram
from eegtriage.methods.variogram_classifier import VariogramClassifier, VariogramSurfaces

POSITIONS_M = np.array([[0, 0, 0], [0.03, 0, 0], [0, 0.04, 0], [-0.031, 0, 0]])


def plain_surface(epochs, positions_m, max_lag):
    squares = defaultdict(list)
    channels, samples = range(epochs.shape[1]), range(epochs.shape[2])
    for epoch, k, m, t, later in product(epochs, channels, channels, samples, samples):
        if abs(t - later) <= max_lag:
            h = round(100 * np.linalg.norm(positions_m[k] - positions_m[m]))
            squares[h, abs(t - later)].append((epoch[k, t] - epoch[m, later]) ** 2)
    return np.array([np.mean(squares[lag]) / 2 for lag in sorted(squares)]).reshape(-1, max_lag + 1)


@pytest.mark.parametrize("epochs", [1, 11])
def test_surface_is_half_the_mean_squared_difference_within_epochs(epochs):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(epochs, 4, 12)).cumsum(axis=-1) + rng.normal(0, 1e4, (epochs, 1, 1))
    expected = plain_surface(signal, POSITIONS_M, 5)
    assert variogram.surface(signal, POSITIONS_M, max_lag=5) == pytest.approx(expected)


def test_gain_enters_squared_unless_normalised():
    signal = np.random.default_rng(0).normal(size=(20, 4, 64))
    plain, doubled = (variogram.surface(gain * signal, POSITIONS_M) for gain in (1, 2))
    normalised = variogram.surface(7 * signal, POSITIONS_M, normalise=True)
    assert doubled == pytest.approx(4 * plain)
    assert normalised == pytest.approx(plain / signal.var(axis=-1).mean())


def test_flat_signal_has_a_flat_surface():
    assert not variogram.surface(np.ones((2, 4, 64)), POSITIONS_M, normalise=True).any()


@pytest.mark.parametrize(("shape", "cause"), [((1, 3, 64), "positions"), ((1, 4, 32), "max_lag")])
def test_surface_refuses_what_does_not_fit(shape, cause):
    with pytest.raises(ValueError, match=cause):
        variogram.surface(np.zeros(shape), POSITIONS_M)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("proposed", np.log(abs(0.5 * (1.5 / -0.5 + -0.5 / 1.5))) ** 4),
        ("gaussian", 1 - np.exp(-4 / 6)),
        ("l1", 2),
        ("l2", 4),
    ],
)
def test_measures_follow_the_papers_formulas(measure, expected):
    a, b = np.array([3.0]), np.array([1.0])
    assert variogram.dissimilarity(a, b, measure, theta=-1.5, p=4, variance=3) == pytest.approx(
        expected
    )


cells = st.floats(0, 1e6) | st.sampled_from([0.0, 0.25, 1.5])


@given(cells, cells, st.sampled_from(variogram.THETAS), st.sampled_from(variogram.POWERS))
def test_proposed_measure_is_finite_symmetric_and_reflexive(a, b, theta, p):
    ab, ba, aa = variogram.dissimilarity(np.array([a, b, a]), np.array([b, a, a]), theta=theta, p=p)
    assert 0 <= ab == ba < np.inf
    assert aa == 0


def test_left_out_ratios_equal_a_refit_without_the_person():
    rng = np.random.default_rng(1)
    surfaces, people = rng.gamma(2, size=(15, 6)), np.repeat(np.arange(6), [1, 2, 3, 4, 2, 3])
    injured = np.arange(15) % 2 == 0
    ratios = variogram.left_out_log_ratios(surfaces, injured, people, [-1.0], [2.5])[0, 0]
    for person in range(6):
        held = people == person
        refit = VariogramClassifier(thetas=[-1.0], powers=[2.5]).fit(
            surfaces[~held], injured[~held]
        )
        assert ratios[held] == pytest.approx(refit.decision_function(surfaces[held]))


def test_grid_search_finds_the_theta_that_magnifies_the_telling_cell():
    rng = np.random.default_rng(0)
    injured = np.arange(40) % 2 == 0
    telling = np.where(injured, 1.502, 1.52) + rng.normal(0, 2e-4, 40)
    surfaces = np.column_stack([telling, rng.uniform(20, 40, (40, 8))])
    assert (
        variogram.search_grid(surfaces, injured, np.arange(40), variogram.PAPER_THETAS)[0] == -1.5
    )
    assert variogram.search_grid(surfaces, injured, np.arange(40))[0] >= 0


@pytest.mark.parametrize("measure", ["proposed", "gaussian", "l1", "l2"])
def test_pipeline_classifies_trial_averages(measure):
    rng = np.random.default_rng(0)
    smooth = np.arange(24) % 2 == 0
    averages = rng.normal(size=(24, 4, 100))
    averages[smooth] += np.sin(np.arange(100) / 3) * 3
    pipeline = make_pipeline(VariogramSurfaces(POSITIONS_M), VariogramClassifier(measure))
    assert cross_val_score(pipeline, averages, smooth, cv=2).mean() == 1


def test_people_may_differ_in_length():
    rng = np.random.default_rng(0)
    people = [rng.normal(size=shape) for shape in ((4, 80), (3, 4, 50))]
    surfaces = VariogramSurfaces(POSITIONS_M).transform(people)
    assert surfaces[1] == pytest.approx(variogram.surface(people[1], POSITIONS_M).ravel())
