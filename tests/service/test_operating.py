"""`eegtriage doctor`, `backup` and `deliveries`."""

import json
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from eegtriage.service.storage import backup, tables
from eegtriage.service.work.job import WORKER_LOST, finish, run_job
from tests.service.harness import count, files_of, live_service, simulated_edf, upload
from tests.service.receivers import FhirReceiver, MllpReceiver, Web, WebhookReceiver


@pytest.fixture
def backend():
    return "sqlite"


def verdicts(outcome):
    return {tuple(line.split()[:2]) for line in outcome.stdout.splitlines()}


def test_the_doctor_passes_a_sound_service_and_sends_no_message(run, idle):
    with (
        closing(WebhookReceiver()) as a,
        closing(FhirReceiver()) as b,
        closing(MllpReceiver()) as c,
    ):
        settings = a.settings | b.settings | c.settings
        outcome = run("doctor", data_dir=str(idle.service.settings.data_dir), **settings)
        assert outcome.exit_code == 0, outcome.output
        parts = ("database", "store", "webhook", "fhir", "hl7")
        assert verdicts(outcome) == {("note", "model"), ("note", "workers")} | {
            ("ok", p) for p in parts
        }
        assert a.taken == b.taken == c.taken == []

        c.script = ["AR"]
        tested = run("deliveries", "test", **settings)
    assert (tested.exit_code, len(a.taken), len(b.taken)) == (1, 1, 1)
    assert "hl7: It answered AR" in tested.stdout
    assert "No destination is set up" in run("deliveries", "test").stderr


def test_the_doctor_names_each_fault_and_changes_nothing(run, postgres, tmp_path):
    with closing(Web()) as provider, closing(MllpReceiver()) as gone:
        gone.stop()
        provider.script = [(200, {}, json.dumps({"issuer": f"{provider.url}/"}).encode())]
        outcome = run(
            "doctor",
            database_url=postgres.new_database().replace("test_", "tset_"),
            store_url=__file__,
            model="absent.json",
            oidc_issuer=provider.url,
            oidc_audience="eeg",
            retention_day="3",
            **gone.settings,
        )
        gone.start()
    assert outcome.exit_code == 1
    parts = ("database", "store", "model", "provider", "hl7")
    assert verdicts(outcome) == {("note", "settings")} | {("FAIL", part) for part in parts}
    for cause in ("createdb", "final slash", "refused the connection", "RETENTION_DAY"):
        assert cause in outcome.stdout
    assert "`eegtriage migrate`" in run("doctor", database_url=postgres.new_database()).stdout
    postgres.run("CREATE DATABASE narrow TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'")
    narrow = f"postgresql://postgres@/narrow?host={postgres.host}"
    assert "LATIN1 cannot hold" in run("doctor", database_url=narrow).stdout
    assert run("doctor").exit_code == 0
    assert not (tmp_path / "data" / "database").exists()


def test_failed_deliveries_are_listed_and_sent_again(run, idle, set_up):
    set_up(mllp_address="mllp://127.0.0.1:1")
    finish(idle.service, upload(idle.client).json()["id"], WORKER_LOST)
    with idle.service.database.write() as connection:
        connection.exec_driver_sql("UPDATE deliveries SET status = 'failed', job_id = NULL")
    here = {"data_dir": str(idle.service.settings.data_dir)}
    assert "Deliveries that failed: 1." in run("doctor", **here).stdout
    failed = json.loads(run("deliveries", "list", "--status", "failed", **here).stdout)
    assert run("deliveries", "resend", "--failed", **here).stdout == f"Queued {failed['id']}.\n"
    assert json.loads(run("deliveries", "list", **here).stdout)["status"] == "pending"
    assert "no courier runs" in run("doctor", **here).stdout
    for wrong in (
        ("resend",),
        ("resend", "x"),
        ("list", "--status=x"),
        ("list", "--destination=x"),
    ):
        assert run("deliveries", *wrong, **here).exit_code == 2


def test_a_backup_taken_while_serving_is_whole_and_restores(run, idle, tmp_path, monkeypatch):
    data_dir = idle.service.settings.data_dir
    scored, queued, *doomed = (upload(idle.client, simulated_edf(seed=n)).json() for n in range(4))
    run_job(idle.service, scored["id"])
    expected = idle.client.get(f"/v1/assessments/{scored['id']}").json()
    copy, stop = backup._copy_recording, threading.Event()

    def copy_beside_deletions(store, recording_id, *more):
        """One is deleted before its turn, and one just after."""
        idle.client.delete(f"/v1/assessments/{doomed[0]['id']}")
        is_copied = copy(store, recording_id, *more)
        if recording_id == doomed[1]["recording"]["id"]:
            idle.client.delete(f"/v1/assessments/{doomed[1]['id']}")
        return is_copied

    def keep_writing():
        while not stop.is_set():
            idle.client.get("/v1/assessments")

    monkeypatch.setattr(backup, "_copy_recording", copy_beside_deletions)
    writer = threading.Thread(target=keep_writing)
    writer.start()
    try:
        outcome = run("backup", str(tmp_path / "copy"), data_dir=str(data_dir))
    finally:
        stop.set()
        writer.join()
    assert (outcome.exit_code, "2 recordings" in outcome.stdout) == (0, True), outcome.output
    assert all(path.stat().st_mode & 0o077 == 0 for path in (tmp_path / "copy").rglob("*"))
    with closing(sqlite3.connect(tmp_path / "copy/database/eegtriage.sqlite")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]

    with live_service(shutil.copytree(tmp_path / "copy", tmp_path / "restored"), 0) as restored:
        assert restored.client.get(f"/v1/assessments/{scored['id']}").json() == expected
        assert count(restored.service, tables.recordings) == len(files_of(restored.service)) == 2
        assert queued["id"] in {j.workflow_id for j in restored.service.queue.jobs("ENQUEUED")}
        run_job(restored.service, queued["id"])
        assert (
            restored.client.get(f"/v1/assessments/{queued['id']}").json()["status"] == "completed"
        )


def test_a_backup_overwrites_nothing_and_names_what_the_store_has_lost(run, idle, tmp_path):
    here = {"data_dir": str(idle.service.settings.data_dir)}
    lost = upload(idle.client).json()["recording"]["id"]
    files_of(idle.service)[0].unlink()
    outcome = run("backup", str(tmp_path / "copy"), **here)
    assert (outcome.exit_code, lost in outcome.stderr) == (1, True)
    assert "not empty" in run("backup", str(tmp_path / "copy"), **here).stderr
    assert "no database" in run("backup", str(tmp_path / "other")).stderr
    assert "pg_dump" in run("backup", "x", database_url="postgresql://127.0.0.1/eeg").stderr
