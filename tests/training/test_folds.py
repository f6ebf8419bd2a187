import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.base.errors import InputError
from eegtriage.training.cascade.folds import outer_folds
from eegtriage.training.folds import assign_folds, person_folds


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(0, 20)), min_size=1), st.integers(0, 9))
def test_a_person_is_held_out_once_and_never_on_both_sides(rows, seed):
    labels, people = np.array(rows).T
    splits = person_folds(labels, people, 10, seed)
    assert sorted(np.concatenate([held for _, held in splits])) == list(range(len(rows)))
    for training, held in splits:
        assert not set(people[training]) & set(people[held])
        assert len(training) + len(held) == len(rows)


@given(st.lists(st.integers(2, 40), min_size=2, max_size=3), st.integers(0, 9))
def test_each_label_is_spread_evenly_over_every_fold(sizes, seed):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    folds = assign_folds(labels, np.arange(len(labels)), 10, seed)
    for label in range(len(sizes)):
        counts = np.bincount(folds[labels == label], minlength=min(10, *sizes))
        assert len(counts) == min(10, *sizes)
        assert counts.min() >= max(1, counts.max() - 1)


def test_the_seed_decides_the_folds():
    labels, people = np.arange(40) % 2, np.arange(40)
    first, again, other = (assign_folds(labels, people, 5, seed).tolist() for seed in (1, 1, 2))
    assert first == again != other
    assert [held.tolist() for _, held in person_folds(labels, people, 5, 1)] == [
        np.flatnonzero(np.equal(first, fold)).tolist() for fold in range(5)
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_rarest_label_reaches_every_fold_though_its_people_have_others_too(seed):
    labels = np.array([1] * 8 + [2] * 6 + [3] * 4)
    people = np.array([*range(8), 0, 1, 8, 9, 10, 11, 0, 2, 8, 12])
    assert sorted(assign_folds(labels, people, 4, seed)[labels == 3]) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("sizes", "normed", "most", "count"),
    [((12, 12), 12, 10, 10), ((12, 7), 0, 10, 7), ((12, 12), 6, 10, 6), ((5, 5), 5, 10, 5)],
)
def test_the_cascades_folds_each_hold_every_category_and_some_of_the_norming_group(
    sizes, normed, most, count
):
    # Two recordings a person, so that counting rows would go wrong.
    people = np.arange(sum(sizes)).repeat(2)
    categories, norming = np.repeat([1, 2], sizes)[people], people < normed
    folds = outer_folds(categories, norming, people, most, 3)
    assert (folds[::2] == folds[1::2]).all()
    for group in filter(np.any, (categories == 1, categories == 2, norming)):
        assert set(folds[group]) == set(range(count))
    again, other = (outer_folds(categories, norming, people, most, seed) for seed in (3, 4))
    assert folds.tolist() == again.tolist() != other.tolist()


def test_folds_that_would_leave_a_fit_with_two_people_of_a_class_are_refused():
    people = np.arange(8).repeat(2)
    with pytest.raises(InputError, match="Add people to the smallest") as refusal:
        outer_folds(1 + people % 2, np.zeros(16, bool), people, 10, 0)
    assert refusal.value.code == "too_few_people"


def test_the_smallest_of_three_categories_limits_the_folds():
    categories = np.repeat([1, 2, 3], [12, 12, 6])
    folds = outer_folds(categories, np.zeros(30, bool), np.arange(30), 10, 0)
    assert sorted(folds[categories == 3]) == list(range(6)) == sorted(set(folds))
