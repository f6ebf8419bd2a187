import pytest

from eegtriage.base.errors import InputError
from eegtriage.plugins.svm.visits import listed_postures, visits
from tests.training.two_class_cohorts import entry


def test_postures_come_in_order_whatever_their_case_spacing_or_composition():
    names = ["Firm  floor", "d\u00e9bout", "firm\u00a0FLOOR ", "de\u0301bout", None]
    assert listed_postures([entry(0, 1, name) for name in names]) == ("firm floor", "d\u00e9bout")
    assert listed_postures([entry(0, 1)]) == ("rest",)


def test_rows_join_by_person_and_category_and_incomplete_visits_drop_out():
    rows = [(0, 1, "b"), (1, 1, "a"), (0, 2, "a"), (0, 1, "A"), (0, 2, "b"), (0, 2, "c")]
    assert visits([entry(*row) for row in rows], ("a", "b")) == [[3, 0], [2, 4]]


def test_with_one_posture_each_of_its_rows_is_a_visit():
    entries = [entry(0, 1, posture) for posture in ("a", "a", None, "b")]
    assert visits(entries, ("a",)) == [[0], [1], [2]]


@pytest.mark.parametrize(
    ("postures", "cause"),
    [
        (["a", "b", "c", "d"], "4 postures"),
        (["a", "b", None], "missing"),
        (["a", "b", "a"], "repeat those of row 7"),
        (["a,b"], "comma"),
        (["a\x1b[31m"], "printable"),
    ],
)
def test_rows_that_cannot_be_joined_are_named(postures, cause):
    entries = [entry(7, 1, posture) for posture in postures]
    with pytest.raises(InputError, match=f"At row 7, .*{cause}"):
        visits(entries, listed_postures(entries))
