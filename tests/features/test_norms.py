import numpy as np
import pytest
from scipy import stats

from eegtriage.base.errors import InputError
from eegtriage.features import NAMES, UNIVARIATE
from eegtriage.features.norms import fit_norms

RNG = np.random.default_rng(0)
AGES = RNG.uniform(15, 80, 60)
VALUES = RNG.normal(size=(60, len(UNIVARIATE))) + 3 * np.log10(AGES)[:, None]


def test_the_age_line_is_the_least_squares_one():
    line = stats.linregress(np.log10(AGES), VALUES[:, 7])
    slope, mean, _ = fit_norms(VALUES, AGES).features[NAMES[7]]
    assert (slope, mean) == pytest.approx((line.slope, line.intercept))


def test_both_stages_standardise_the_norming_group_and_remove_age():
    z = fit_norms(VALUES, AGES).z_scores(VALUES, AGES)
    assert z.shape == (60, len(NAMES))
    np.testing.assert_allclose(z.mean(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(z.std(axis=0, ddof=2), 1)
    np.testing.assert_allclose(np.log10(AGES) @ z, 0, atol=1e-9)


def test_a_multivariate_feature_is_equation_5():
    values, z = fit_norms(VALUES, AGES).values_and_z_scores(VALUES[0], AGES[0])
    left = ("Fp1", "F7", "Fp1-F7", "Fp1-AFz", "F7-AFz")
    squares = [z[NAMES.index(f"relative_power.theta.{place}")] ** 2 for place in left]
    assert values[NAMES.index("relative_power.theta.left")] == pytest.approx(np.cbrt(sum(squares)))


def test_a_person_counts_once_however_many_recordings_they_have():
    rows = np.array([*range(60), 0, 0, 0])
    repeated = fit_norms(VALUES[rows], AGES[rows], people=rows)
    assert repeated.people == 60
    once = fit_norms(VALUES, AGES)
    np.testing.assert_allclose(repeated.z_scores(VALUES, AGES), once.z_scores(VALUES, AGES))


def test_a_narrow_span_of_ages_gives_no_slope_unless_one_is_supplied():
    young = np.linspace(18, 25, 60)
    assert {slope for slope, _, _ in fit_norms(VALUES, young).features.values()} == {0}
    assert fit_norms(VALUES, young, slopes={NAMES[1]: 0.4}).features[NAMES[1]][0] == 0.4


def test_the_line_is_not_carried_beyond_the_ages_where_it_holds():
    norms = fit_norms(VALUES, AGES)
    for outside, nearest in ((0.1, 6), (120, 90)):
        assert (norms.z_scores(VALUES[0], outside) == norms.z_scores(VALUES[0], nearest)).all()


@pytest.mark.parametrize(
    ("values", "ages", "slopes", "cause"),
    [
        (VALUES[:1], AGES[:1], None, "at least 2 people"),
        (VALUES * np.nan, AGES, None, "finite features"),
        (VALUES, AGES * 0, None, "ages above 0"),
        (VALUES, AGES, {"typo": 1}, "'typo'"),
    ],
)
def test_an_unusable_norming_group_is_refused(values, ages, slopes, cause):
    with pytest.raises(InputError, match=cause):
        fit_norms(values, ages, slopes=slopes)


def test_norms_from_several_sites_describe_a_person_at_a_new_one():
    rng = np.random.default_rng(0)
    sites = np.repeat([0, 1, 2], [30, 20, 5])
    # Every feature is one draw of the same experiment: people vary by 1, and amplifiers by 2.
    offsets = 2 * rng.normal(size=(3, len(UNIVARIATE)))
    values = offsets[sites] + rng.normal(size=(len(sites), len(UNIVARIATE)))
    norms = fit_norms(values, np.full(len(sites), 30.0), sites=sites)
    _, means, spreads = np.array([norms.features[each.name] for each in UNIVARIATE]).T
    stranger = np.hypot(1, 2) * rng.normal(size=len(UNIVARIATE))
    assert np.mean(spreads**2) == pytest.approx(np.mean((stranger - means) ** 2), rel=0.12)


def test_a_site_of_two_people_is_pooled_with_the_rest():
    values, ages = np.random.default_rng(0).normal(size=(12, len(UNIVARIATE))), np.full(12, 30.0)
    assert fit_norms(values, ages, sites=np.repeat([0, 1], [10, 2])) == fit_norms(values, ages)
