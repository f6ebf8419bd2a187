"""Acknowledging, withdrawing, filing again and recording outcomes."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from eegtriage.service.access.principal import Scope
from eegtriage.service.assessments.cases import load_case
from eegtriage.service.assessments.urgency import LEVELS
from eegtriage.service.storage import tables
from eegtriage.service.work.housekeeping import tidy
from eegtriage.service.work.job import run_job
from tests.service.filing import act, filed, listed, read
from tests.service.harness import count, new_key, refusal, simulated_edf

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def audited(live, assessment_id):
    events = live.client.get("/v1/audit", params={"assessment_id": assessment_id}).json()["items"]
    return [event["action"] for event in reversed(events) if event["action"] != "read"]


def test_an_acknowledgement_closes_an_ended_case_and_leaves_its_result(idle):
    seen, other = filed(idle, scored=False), filed(idle, scored=False)
    assert refusal(act(idle, seen, "acknowledgement")) == (409, "not_finished")
    run_job(idle.service, seen)
    before = read(idle, seen).json()
    name, headers = new_key(idle, Scope.READ, Scope.WRITE)
    act(idle, seen, "acknowledgement", headers, note=" CT\r\nordered ")
    after = act(idle, seen, "acknowledgement").json()

    assert after["result"] == before["result"]
    assert (after["acknowledgement"]["by"], after["acknowledgement"]["note"]) == (
        f"key:{name}",
        "CT\nordered",
    )
    assert [event["note"] for event in after["events"]] == ["CT\nordered", None]
    assert (listed(idle, open=True), listed(idle, open=False)) == ([other], [seen])
    assert audited(idle, seen) == ["submit", "acknowledge", "acknowledge"]


def test_the_gauges_follow_the_oldest_alarm_that_nobody_has_seen(idle):
    def gauges():
        families = text_string_to_metric_families(idle.client.get("/metrics").text)
        found = {family.name: family.samples for family in families}
        names = ("unseen_alarms", "oldest_unseen_alarm_seconds", "oldest_unseen_unscored_seconds")
        alarms, *waits_s = (found[f"eegtriage_{name}"][0].value for name in names)
        return [alarms, *(round(wait_s / 3600) for wait_s in waits_s)]

    ids = []
    standings = [("completed", 1, False), ("inconclusive", None, False)]
    standings += [("completed", 1, True), ("completed", 2, False)]
    for hours, standing in zip((9, 7, 5, 3), standings, strict=True):
        ids.append(filed(idle, scored=False))
        level = next(level for level, each in LEVELS.items() if each[:3] == standing)
        own = tables.assessments.update().where(tables.assessments.c.id == ids[-1])
        with idle.service.database.write() as connection:
            past = tables.now() - timedelta(hours=hours)
            connection.execute(own.values(urgency=level, created_at=past))
    assert gauges() == [2, 5, 7]
    act(idle, ids[2], "acknowledgement")
    assert gauges() == [1, 3, 7]
    act(idle, ids[3], "withdrawal", reason="Wrong patient")
    assert gauges() == [0, 0, 7]


def test_a_withdrawn_case_stays_on_record_and_leaves_history_with_its_rescores(idle):
    wrong = filed(idle, patient_id="A")
    inherited = act(idle, wrong, "rescore", min_epochs=20).json()["id"]
    corrected = act(idle, wrong, "rescore", age=31).json()["id"]
    later = filed(idle, simulated_edf(1), patient_id="A")
    assert len(load_case(idle.service, later, with_signal=False).history) == 1
    before = read(idle, wrong).json()

    after = act(idle, wrong, "withdrawal", reason="Not <hers>").json()
    assert (after["status"], after["result"]) == (before["status"], before["result"])
    assert after["withdrawal"]["reason"] == "Not <hers>"
    assert listed(idle, withdrawn=True) == [inherited, wrong]
    assert listed(idle, open=True) == [later, corrected]
    assert len(listed(idle, patient_id="A")) == 4
    assert load_case(idle.service, later, with_signal=False).history == []
    resources = [entry["resource"] for entry in read(idle, wrong, "/fhir").json()["entry"]]
    assert {each["status"] for each in resources[:-1]} == {"entered-in-error"}
    assert refusal(act(idle, wrong, "rescore")) == (409, "withdrawn")
    assert refusal(act(idle, wrong, "outcome", category=1)) == (409, "withdrawn")
    assert audited(idle, inherited) == ["rescore", "withdraw"]


def test_filing_again_corrects_the_age_and_keeps_the_rest(idle):
    first = filed(idle, patient_id="A", gcs=14, sex="male", order_number="7", min_epochs=20)
    act(idle, first, "outcome", category=3)
    changes = {"reason": "Mistyped", "age": 03.5, "gcs": None}
    key = {"Idempotency-Key": "k"}
    second = act(idle, first, "refile", key, **changes).json()
    assert act(idle, first, "refile", key, **changes).json()["id"] == second["id"]
    assert refusal(act(idle, first, "refile", **changes)) == (409, "already_refiled")

    old = read(idle, first).json()
    assert (old["withdrawal"]["reason"], old["refiled_as"]) == ("Mistyped", second["id"])
    assert (second["refiled_from"], second["recording"]) == (first, old["recording"])
    assert (second["age"], second["patient_id"], second["order_number"]) == (3.5, "A", "7")
    assert (second["context"]["gcs"], second["context"]["sex"]) == (None, "male")
    assert (second["outcome"]["category"], second["withdrawal"]) == (3, None)
    run_job(idle.service, second["id"])
    assert read(idle, second["id"]).json()["result"]["model"] == old["result"]["model"]


def test_moving_a_recording_takes_it_wholly_from_the_first_patient(idle):
    first = filed(idle, scored=False, patient_id="A", order_number="7")
    rescored = act(idle, first, "rescore", age=31).json()["id"]
    act(idle, first, "outcome", category=3)
    moved = act(idle, rescored, "refile", reason="Wrong band", patient_id="B").json()
    assert (moved["outcome"], moved["order_number"], moved["warnings"]) == (None, None, [])
    assert listed(idle, withdrawn=False) == [moved["id"]]


@on_sqlite
def test_a_refused_correction_withdraws_nothing_and_a_withdrawal_can_be_undone(idle, set_up):
    first = filed(idle, scored=False)
    for body, code in (
        ({"age": 31}, "invalid_request"),
        ({"reason": "Why", "age": 30}, "invalid_request"),
        ({"reason": "Why", "age": None}, "age_required"),
    ):
        assert refusal(act(idle, first, "refile", **body)) == (422, code)
    set_up(max_queue=1)
    assert refusal(act(idle, first, "refile", reason="Why", age=31)) == (429, "queue_full")
    assert read(idle, first).json()["events"] == []
    set_up(max_queue=9)
    act(idle, first, "withdrawal", reason="A slip")
    assert act(idle, first, "refile").json()["id"] in listed(idle, open=True)


def test_the_latest_outcome_counts_for_each_rescore_and_all_are_kept(idle):
    first = filed(idle, scored=False)
    second = act(idle, first, "rescore", method="diffusion").json()["id"]
    act(idle, first, "outcome", category=2)
    act(idle, second, "outcome", category=3, note="Late bleed")
    assert read(idle, first).json()["outcome"]["category"] == 3
    cleared = idle.client.delete(f"/v1/assessments/{first}/outcome").json()
    assert cleared["outcome"] is None
    assert [event["category"] for event in cleared["events"]] == [2, 3, None]


def test_people_who_act_at_once_lose_nothing(idle):
    case = filed(idle)
    acts = [("acknowledgement", {"note": f"a{k}"}) for k in range(4)]
    acts += [("outcome", {"category": 1 + k % 3, "note": f"o{k}"}) for k in range(4)]
    ends = [("withdrawal", {"reason": f"w{k}"}) for k in range(3)]
    ends += [("refile", {"reason": f"r{k}", "age": 40 + k}) for k in range(3)]
    with ThreadPoolExecutor(8) as pool:
        statuses = [
            status
            for batch in (acts, ends)
            for status in pool.map(lambda a: act(idle, case, a[0], **a[1]).status_code, batch)
        ]
    assert sorted(statuses) == [200] * 11 + [202, 409, 409]
    shown = read(idle, case).json()
    kept = [body for (_, body), s in zip(acts + ends, statuses, strict=True) if s != 409]
    assert sorted(e["note"] or e["reason"] for e in shown["events"]) == sorted(
        body.get("note") or body["reason"] for body in kept
    )
    assert [e["at"] for e in shown["events"]] == sorted(e["at"] for e in shown["events"])
    assert shown["outcome"] == [e for e in shown["events"] if e["kind"] == "outcome"][-1]


@on_sqlite
def test_bad_words_and_lesser_keys_are_refused(idle):
    case = filed(idle)
    for what, body in (
        *(("withdrawal", {"reason": text}) for text in (None, "", " \n", "a\0b", "x" * 1001, 7)),
        *(("outcome", {"category": value}) for value in (None, 0, 4, "3", True, 2.5)),
        *(("acknowledgement", body) for body in ({"note": "\x1b[2J"}, {"notes": "x"})),
        ("withdrawal", {}),
    ):
        assert refusal(act(idle, case, what, **body)) == (422, "invalid_request"), body
    for scope in (Scope.READ, Scope.WRITE):
        headers = new_key(idle, scope)[1]
        for what in ("acknowledgement", "withdrawal", "outcome", "refile"):
            assert refusal(act(idle, case, what, headers)) == (403, "insufficient_scope")
    assert read(idle, case).json()["events"] == []
    assert act(idle, case, "acknowledgement", note="🧠" * 1000).status_code == 200


@pytest.mark.parametrize("how", ["request", "retention"])
def test_deletion_takes_all_that_was_said(idle, set_up, how):
    case = filed(idle, patient_id="A", gcs=9)
    act(idle, case, "acknowledgement", note="Wilhelmina's son rang")
    act(idle, case, "outcome", category=2)
    act(idle, case, "refile", reason="Wilhelmina is 31", age=31)
    if how == "request":
        idle.client.delete(f"/v1/assessments/{case}")
    else:
        set_up(retention_days=1e-9)
        tidy(idle.service)
    for table in (tables.assessments, tables.case_events, tables.signal_marks):
        assert count(idle.service, table) == 0
    assert "Wilhelmina" not in idle.client.get("/v1/audit").text
