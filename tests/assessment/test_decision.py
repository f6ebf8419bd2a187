from dataclasses import astuple

import pytest

from eegtriage.assessment.decision import decide
from eegtriage.model.evidence import Call


def decided(structural, functional, *, novel=False, least=0.5):
    calls = (
        each and Call(positive=each[0], probability=each[1]) for each in (structural, functional)
    )
    return decide(*calls, is_novel=novel, least_confidence=least)


@pytest.mark.parametrize(
    ("structural", "functional", "expected"),
    [
        ((True, 0.3), (False, 0.1), (3, "structural_injury_pattern", 0.3)),
        ((False, 0.1), (True, 0.8), (2, "functional_injury_pattern", 0.7)),
        ((False, 0.3), (True, 0.2), (2, "functional_injury_pattern", 0)),
        ((False, 0.1), (False, 0.2), (1, "no_injury_pattern", 0.8)),
        ((False, 0.3), (False, 0.2), (1, "no_injury_pattern", 0.7)),
        (None, (False, 0.5), (1, "no_injury_pattern", 0.5)),
        (None, (True, 0.8), (2, "injury_pattern", 0.8)),
        ((False, 0.9), None, (None, "not_classified", None)),
        (None, None, (None, "not_classified", None)),
    ],
)
def test_3v21_decides_before_32v1(structural, functional, expected):
    assert astuple(decided(structural, functional)) == pytest.approx((*expected, None))


@pytest.mark.parametrize(("structural", "functional"), [(0.1, 0.51), (0.51, 0.1)])
def test_category_1_is_withheld_where_injury_is_more_likely_than_not(structural, functional):
    calls = (False, structural), (False, functional)
    withheld = decided(*calls)
    assert astuple(withheld)[:3] == (None, "inconclusive", None)
    assert withheld.withheld.code == "injury_not_excluded"
    as_in_old_files = decided(*calls, least=0)
    assert (as_in_old_files.category, as_in_old_files.confidence) == (1, pytest.approx(0.49))


def test_an_unfamiliar_signal_withholds_category_1_and_no_finding():
    withheld = decided((False, 0), (False, 0), novel=True, least=0)
    assert astuple(withheld)[:3] == (None, "inconclusive", None)
    assert withheld.withheld.code == "unlike_training"
    assert decided((False, 0), (True, 0.1), novel=True).category == 2
    assert decided((True, 0.1), (False, 0), novel=True).category == 3
