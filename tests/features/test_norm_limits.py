"""Norms across sites, and at the edges of their rules."""

import numpy as np
import pytest

from eegtriage.base.errors import InputError
from eegtriage.features import NAMES, UNIVARIATE
from eegtriage.features.norms import MIN_SD, fit_norms

VALUES = np.random.default_rng(0).normal(size=(12, len(UNIVARIATE)))
YOUNG = np.full(12, 20.0)


def first_line(rows=slice(None), ages=YOUNG, **options):
    return fit_norms(VALUES[rows], ages[rows], **options).features[NAMES[0]]


@pytest.mark.parametrize("sizes", [(3, 9), (3, 4, 5)])
def test_several_sites_give_the_spread_of_a_person_at_a_new_one(sizes):
    sites = np.repeat(np.arange(len(sizes)), sizes)
    groups = [VALUES[sites == site, 0] for site in range(len(sizes))]
    means = [group.mean() for group in groups]
    within = sum(len(group) * group.var() for group in groups) / (12 - len(sizes))
    variance = within + np.var(means, ddof=1) * (len(sizes) + 1) / len(sizes)
    expected = (0, np.mean(means), np.sqrt(variance))
    assert first_line(sites=sites) == pytest.approx(expected)
    rows = np.array([*range(12), 0, 0])
    assert first_line(rows, people=rows, sites=sites[rows]) == pytest.approx(expected)


@pytest.mark.parametrize("sites", [[0] * 12, [0] * 10 + [1] * 2])
def test_one_site_or_a_site_of_two_people_pools_everyone(sites):
    assert first_line(sites=np.array(sites)) == first_line()


@pytest.mark.parametrize(
    ("people", "oldest", "sloped"), [(10, 40, True), (9, 40, False), (10, 39.9, False)]
)
def test_a_slope_takes_ten_people_and_twice_the_youngest_age(people, oldest, sloped):
    slope, _, _ = first_line(slice(people), np.linspace(20, oldest, people))
    assert (slope != 0) == sloped


def test_two_infants_with_equal_values_still_give_finite_z_scores():
    values, ages = VALUES[[0, 0]], np.array([0.5, 0.5])
    norms = fit_norms(values, ages)
    assert norms.features[NAMES[0]][2] == MIN_SD
    both = norms.values_and_z_scores(values, ages)
    assert np.shape(both) == (2, 2, len(NAMES))
    assert np.isfinite(both).all()


def test_a_slope_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="need finite age slopes") as refusal:
        first_line(slopes={NAMES[0]: np.nan})
    assert refusal.value.code == "invalid_norming_group"
