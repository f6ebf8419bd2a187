"""The screens on real patients, and on healthy people with other amplifiers."""

import csv

import pytest

from eegtriage.artifacts import clean
from eegtriage.artifacts.review import findings
from eegtriage.recording import read_recording


def cleanings(folder, keep):
    with (folder / "subjects.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if keep(row)]
    return [clean(read_recording(folder / row["file"]), min_epochs=8) for row in rows]


def test_most_abnormal_clips_go_to_review_and_no_normal_one(data):
    abnormal = cleanings(data / "icu", lambda row: row["findings"] not in ("Normal", "Other"))
    assert sum(bool(each.quality.review) for each in abnormal) >= 0.86 * len(abnormal)
    normal = cleanings(data / "icu", lambda row: row["findings"] == "Normal")
    assert [each.quality.review for each in normal] == [()] * len(normal)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("iiic_GPD_sample1", "generalised periodic discharges"),
        ("iiic_GRDA_sample1", "generalised rhythmic delta activity"),
        ("vecams_eFig50", "burst suppression"),
        ("vecams_eFig58", "low voltage"),
    ],
)
def test_a_plain_pattern_is_named_as_its_authors_named_it(data, name, words):
    review = clean(read_recording(data / "icu" / f"{name}.edf")).quality.review
    assert any(words in finding.name for finding in findings(review))


def test_healthy_older_adults_are_usable_and_seldom_reviewed(data):
    older = cleanings(data / "ds004504", lambda row: row["group"] == "control")
    assert sum(each.usable and not each.quality.review for each in older) >= 0.85 * len(older)


@pytest.mark.parametrize(("eyes", "low", "high"), [("open", 0.6, 1), ("closed", 0, 0.1)])
def test_open_eyes_are_told_from_closed(data, eyes, low, high):
    found = cleanings(data / "emotiv", lambda row: row["eyes"] == eyes)
    warned = sum(any(n.code == "eyes_may_be_open" for n in each.notices) for each in found)
    assert low <= warned / len(found) <= high
