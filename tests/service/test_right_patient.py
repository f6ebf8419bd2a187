"""The time of recording, the clinical context, and signs of the wrong patient."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from eegtriage.recording import FRONTAL_SITES, from_array, read_recording
from eegtriage.service.assessments.cases import load_case
from eegtriage.service.assessments.provenance import marks_of
from eegtriage.service.assessments.times import from_file
from eegtriage.service.work.job import run_job
from tests.service.filing import act, exported_again, filed, listed, read
from tests.service.harness import refusal, simulated_edf, upload
from tests.service.test_listing import all_pages

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])
MORNING = datetime(2024, 7, 3, 8, 15)


def codes(live, assessment_id):
    return [warning["code"] for warning in read(live, assessment_id).json()["warnings"]]


@on_sqlite
def test_a_callers_time_is_kept_as_exactly_as_it_is_known(idle):
    for given, zone, kept in (
        ("2024-07-03T08:15:00+02:00", "Asia/Tokyo", "2024-07-03T08:15:00+02:00"),
        (" 2024-07-03t08:15z ", None, "2024-07-03T08:15:00+00:00"),
        ("20240703T081500,5-0330", None, "2024-07-03T08:15:00.500000-03:30"),
        ("2024-07-03 08:15:00 +0200", None, "2024-07-03T08:15:00+02:00"),
        ("2024-07-03 08:15", "europe/berlin", "2024-07-03T08:15:00+02:00"),
        ("2024-01-03T08:15", "Europe/Berlin", "2024-01-03T08:15:00+01:00"),
        ("2024-07-03", None, "2024-07-03"),
    ):
        shown = upload(idle.client, recorded_at=given, injured_at=given, time_zone=zone).json()
        assert (shown["recorded_at"], shown["recorded_at_source"]) == (kept, "caller")
        assert shown["context"]["injured_at"] == kept
    born = upload(idle.client, age=None, birth_date="2000-07-03", recorded_at="2024-07-03").json()
    assert born["age"] == pytest.approx(24, abs=0.01)


@on_sqlite
def test_a_time_that_is_unclear_or_impossible_is_refused(idle):
    soon = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    for fields, words in (
        ({"recorded_at": "2024-07-03T08:15"}, "no zone"),
        ({"injured_at": "2024-07-03T08:15"}, "no zone"),
        ({"recorded_at": "2024-10-27T02:30", "time_zone": "Europe/Berlin"}, "clocks changed"),
        ({"recorded_at": "2024-03-31T02:30", "time_zone": "Europe/Berlin"}, "clocks changed"),
        ({"recorded_at": soon}, "future"),
        ({"recorded_at": "2024-07-03", "recording_date": "2024-03-07"}, "different days"),
        *(({"recorded_at": t}, "recorded_at") for t in ("03/07/2024", "1720000000", "2024-02-30")),
        ({"recorded_at": "2024-07-03T08:15+14:30"}, "offset"),
        *(({"time_zone": zone}, "time_zone") for zone in ("Berlin", "../UTC", "+02:00")),
        *(({"gcs": gcs}, "gcs") for gcs in (2, 16, "14.5")),
        ({"amnesia": "maybe"}, "amnesia"),
    ):
        response = upload(idle.client, **fields)
        assert refusal(response) == (422, "invalid_request"), fields
        assert words in response.json()["detail"]
    assert listed(idle) == []


@on_sqlite
def test_a_files_clock_is_used_and_its_zone_is_never_guessed(idle, set_up):
    def times(assessment_id):
        shown, bundle = read(idle, assessment_id).json(), read(idle, assessment_id, "/fhir").json()
        effective = bundle["entry"][0]["resource"].get("effectiveDateTime")
        return shown["recorded_at"], shown["recorded_at_source"], effective

    content, zoned = exported_again(started=MORNING, seconds=20), "2024-07-03T08:15:00+02:00"
    assert times(filed(idle)) == (None, None, None)
    unzoned = filed(idle, content)
    assert times(unzoned) == ("2024-07-03T08:15:00", "file", "2024-07-03")
    again = act(idle, unzoned, "refile", reason="Zone", time_zone="Europe/Berlin").json()["id"]
    run_job(idle.service, again)
    assert times(again) == (zoned, "file", zoned)
    set_up(time_zone=ZoneInfo("Europe/Berlin"))
    assert times(filed(idle, content)) == (zoned, "file", zoned)
    stated = "2024-07-04T09:00:00+02:00"
    assert times(filed(idle, content, recorded_at=stated[:16])) == (stated, "caller", stated)


def test_a_placeholder_or_future_start_is_no_time():
    for start in (
        *(datetime(1985, 1, 1, 9), datetime(1970, 1, 1), datetime(2011, 1, 1), datetime.max),
        *(datetime(2000, 1, 1, 0, 12), datetime.now() + timedelta(days=2), None),
    ):
        assert from_file(start, "Europe/Berlin") is None
    assert from_file(datetime(2024, 1, 1, 1, 30), None) == "2024-01-01T01:30:00"
    assert from_file(datetime(2024, 10, 27, 2, 30), "Europe/Berlin") == "2024-10-27T02:30:00"


def test_history_goes_by_the_time_of_recording(idle):
    times = ("2024-07-03T09:00Z", "2024-07-01", "2024-07-03T10:00+02:00", None)
    third, first, second, last = (
        filed(idle, simulated_edf(seconds=30), patient_id="A", recorded_at=time) for time in times
    )
    history = load_case(idle.service, third, with_signal=False).history
    assert [each.recorded_at for each in history] == ["2024-07-01", "2024-07-03T10:00:00+02:00"]
    assert load_case(idle.service, first, with_signal=False).history == []
    pages = all_pages(idle.client, patient_id="A", order="recorded", limit=1)
    assert pages == [last, third, second, first]
    assert refusal(idle.client.get("/v1/assessments?order=recorded")) == (422, "invalid_request")


def test_one_signal_under_two_patients_warns_both_until_one_is_withdrawn(idle):
    first, again = filed(idle, patient_id="Ada"), filed(idle, patient_id="Ada")
    others = filed(idle), filed(idle, simulated_edf(1), patient_id="Cy")
    assert [codes(idle, each) for each in (first, again, *others)] == [[]] * 4
    same_bytes = upload(idle.client, patient_id="Bo").json()
    assert same_bytes["warnings"][0]["code"] == "same_signal_other_patient"
    assert "Ada" not in str(same_bytes)
    act(idle, same_bytes["id"], "withdrawal", reason="Ada's")
    assert codes(idle, first) == []

    copy = filed(idle, exported_again(gain=1.5, seconds=40, limit_uv=3000), patient_id="Bo")
    assert codes(idle, copy) == codes(idle, first) == ["same_signal_other_patient"]
    assert (
        "another patient" in read(idle, first, "/fhir").json()["entry"][0]["resource"]["conclusion"]
    )


def test_flat_lines_and_test_tones_have_no_mark():
    tone = 20 * np.sin(2 * np.pi * 10 * np.arange(3000) / 100)
    for signal in (np.zeros((5, 3000)), np.outer(np.arange(1, 6), tone)):
        assert list(marks_of(from_array(signal, 100, FRONTAL_SITES))) == []


def test_real_people_share_no_mark(data):
    files = sorted(data.glob("eegmat/*_1.edf"))[:12] + sorted(data.glob("icu/iiic*.edf"))
    marks = [mark for file in files for mark in marks_of(read_recording(file))]
    assert len(set(marks)) == len(marks) > 2.5 * len(files)


def test_ages_are_judged_with_the_time_between_them(idle):
    def visit(age, day):
        return filed(idle, scored=False, patient_id="A", age=age, recorded_at=day)

    visits = [visit(30, "2020-01-05"), visit(31, "2020-01-06"), visit(34, "2024-06-01")]
    assert [codes(idle, each) for each in visits] == [[]] * 3
    wrong = visit(30, "2024-06-02")
    assert codes(idle, wrong) == codes(idle, visits[0]) == ["ages_disagree"]
    act(idle, wrong, "refile", reason="Mistyped", age=35)
    assert codes(idle, visits[0]) == []


@on_sqlite
def test_the_context_warns_and_changes_no_score(idle):
    context = {
        "gcs": 8,
        "sedation_or_intoxication": "yes",
        "anticoagulants": "true",
        "sex": "other",
    }
    times = {"injured_at": "2024-07-03T10:00Z", "recorded_at": "2024-07-03T11:00+02:00"}
    plain, told = filed(idle), filed(idle, **context, **times)
    assert read(idle, told).json()["result"] == read(idle, plain).json()["result"]
    assert codes(idle, told) == [
        *("outside_studied_population", "possible_drug_effect"),
        *("on_anticoagulants", "recorded_before_injury"),
    ]
    assert act(idle, told, "rescore").json()["context"] == read(idle, told).json()["context"]
    for age, gcs, is_outside in (
        (14.9, 15, True),
        (15, 9, False),
        (80.9, 9, False),
        (81, 15, True),
    ):
        assert bool(upload(idle.client, age=age, gcs=gcs).json()["warnings"]) == is_outside
