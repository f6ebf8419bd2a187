"""Migrations, and what earlier releases stored."""

import json
import lzma
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from eegtriage.artifacts import clean
from eegtriage.assessment import Request, assess_files
from eegtriage.model.files import parse_model
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.storage import schema, tables
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.queue import APPLICATION_VERSION, QUEUE, WORKFLOW
from eegtriage.service.work.job import run_job
from eegtriage.version import VERSION
from tests.service import racing_starts
from tests.service.freeze import FROZEN, UPLOAD, deliver, manifest_of, recordings, send_to, snapshot
from tests.service.harness import bearer, live_service, upload
from tests.service.receivers import WebhookReceiver

RELEASES = sorted(folder.name for folder in FROZEN.iterdir())


def test_racing_first_starts_give_the_schema_that_the_code_expects(tmp_path, database_url, fork):
    settings = Settings(data_dir=tmp_path / "new", database_url=database_url)
    race = [sys.executable, "-m", racing_starts.__name__, settings.model_dump_json()]
    assert fork(race).wait() == 0

    def is_ours(name, kind, _):
        return kind != "table" or name in tables.metadata.tables

    with closing(Database(settings.database)) as database:
        with database.write() as connection:
            context = MigrationContext.configure(connection, opts={"include_name": is_ours})
            assert compare_metadata(context, tables.metadata) == []
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'future'")
        with pytest.raises(SetupError, match="newer release"):
            schema.migrate(settings)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("notes " * 500)
    with pytest.raises(SetupError, match="not a database"):
        schema.migrate(Settings(database_url=f"sqlite:///{file}"))
    assert file.read_text() == "notes " * 500


def test_an_unreachable_database_is_named_without_its_password(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "START_PATIENCE_S", 0)
    with pytest.raises(SetupError, match="Cannot use postgresql") as caught:
        schema.migrate(Settings(database_url=f"postgresql://eeg:hunter2@/eeg?host={tmp_path}"))
    assert "hunter2" not in str(caught.value)


def test_a_server_that_is_up_and_refuses_is_not_waited_for(postgres, caplog):
    absent = postgres.new_database().replace("test_", "absent_")
    with pytest.raises(SetupError, match="does not exist"):
        schema.migrate(Settings(database_url=absent.replace("postgres:", "nobody:")))
    assert "waiting" not in caplog.text


def test_a_server_that_is_still_starting_is_waited_for(postgres, monkeypatch):
    settings = Settings(database_url=postgres.new_database())
    postgres.stop("fast")
    monkeypatch.setattr(schema.log, "warning", lambda *_, **__: postgres.start())
    try:
        schema.migrate(settings)
    finally:
        postgres.start()
    with closing(Database(settings.database)) as database, database.read() as connection:
        assert connection.execute(tables.assessments.select()).all() == []


def thawed(release, name):
    return lzma.decompress((FROZEN / release / f"{name}.xz").read_bytes())


def holds(now, then):
    """Fields may have been added since."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_this_release_is_frozen():
    assert VERSION in RELEASES, "run python -m tests.service.freeze"


def check_cases(live, then):
    """What people said, the context, the cohort's pseudonyms, and deliveries that carry on."""
    withdrawn, corrected = then["assessments"]
    assert all(withdrawn[act] for act in ("acknowledgement", "withdrawal", "recorded_at"))
    assert (corrected["outcome"]["category"], corrected["context"]["gcs"]) == (2, 14)
    audit = live.client.get("/v1/audit", params={"assessment_id": withdrawn["id"]}).json()
    assert holds(audit["items"], then["audit"])
    for assessment in then["assessments"]:
        assert holds(live.client.get(f"/v1/assessments/{assessment['id']}").json(), assessment)
    assert len(then["manifest"]) == 1
    assert holds(manifest_of(live), then["manifest"])
    assert holds(live.client.get("/v1/deliveries").json()["items"], then["deliveries"])
    pending = [each["id"] for each in then["deliveries"] if each["status"] == "pending"]
    assert len(live.service.queue.jobs("ENQUEUED", "DELAYED")) > len(pending) == 2
    with closing(WebhookReceiver()) as hook:
        send_to(live, hook)
        deliver(live)
    assert [each["data"]["id"] for each in hook.taken] == [withdrawn["id"], corrected["id"]]


@pytest.mark.parametrize("release", [*RELEASES, "unreleased"])
def test_an_earlier_releases_database_opens(release, backend, database_url, request, tmp_path):
    postgres = request.getfixturevalue("postgres") if backend == "postgres" else None
    if release in RELEASES:
        frozen = partial(thawed, release)
        dump, expected = frozen(f"{backend}.sql"), json.loads(frozen("expected.json"))[backend]
    else:
        frozen, (dump, expected) = recordings().get, snapshot(tmp_path / "source", postgres)
    recording, cases = frozen("simulated.edf"), expected.get("cases")
    assert cases or release == "0.1.0"
    if postgres:
        postgres.restore(database_url, dump)
    else:
        (tmp_path / "database").mkdir()
        with closing(sqlite3.connect(tmp_path / "database" / "eegtriage.sqlite")) as connection:
            connection.executescript(dump.decode())
    files = dict.fromkeys(expected["files"], recording)
    if cases:
        files |= dict.fromkeys(cases["files"], frozen("case.edf"))
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)

    with live_service(tmp_path, 0, database_url=database_url) as live:
        if cases:
            check_cases(live, cases)

        def get(path):
            return live.client.get(
                f"/v1/assessments/{path}", headers=bearer(expected["key"])
            ).json()

        scored = expected["ended"][0]
        for assessment in expected["ended"]:
            assert holds(get(assessment["id"]), assessment)
        assert holds(get(f"{scored['id']}/features")["features"], expected["features"])
        assert get(f"{scored['id']}/fhir")["resourceType"] == "Bundle"
        assert upload(live.client, recording, **UPLOAD).json()["id"] == scored["id"]
        stored = f"/v1/assessments/{scored['id']}"
        assert scored["id"] in live.client.get("/v1/assessments?open=true").text
        assert live.client.get(f"{stored}/recording").content == recording
        twin = upload(live.client, recording, patient_id="another").json()
        assert twin["warnings"][0]["code"] == "same_signal_other_patient"
        for act, body in (("outcome", {"category": 1}), ("withdrawal", {"reason": "A test"})):
            assert live.client.post(f"{stored}/{act}", json=body).json()[act]
        said = ("outcome", "withdrawal", "events")
        assert holds(get(scored["id"]), {k: v for k, v in scored.items() if k not in said})

        jobs = {job.workflow_id: job for job in live.service.queue.jobs("ENQUEUED")}
        job = jobs[expected["queued"]]
        assert (job.name, job.queue_name, job.app_version) == (WORKFLOW, QUEUE, APPLICATION_VERSION)
        run_job(live.service, job.workflow_id)
        assert holds(get(job.workflow_id)["result"]["model"], scored["result"]["model"])


@pytest.mark.parametrize("doubt", ["low_confidence", "unlike_training"])
def test_a_doubtful_category_1_of_the_first_release_moves_up_the_work_list(tmp_path, doubt):
    file = tmp_path / "old.sqlite"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(thawed("0.1.0", "sqlite.sql").decode())
        doubted, *_ = connection.execute("SELECT id FROM assessments WHERE urgency = 10").fetchone()
        change = f"replace(result, '\"demonstration_model\"', '\"{doubt}\"')"
        connection.execute(f"UPDATE assessments SET result = {change} WHERE id = ?", [doubted])
        connection.commit()
        before = connection.execute("SELECT id, urgency, result FROM assessments").fetchall()
    schema.migrate(Settings(database_url=f"sqlite:///{file}"))
    with closing(sqlite3.connect(file)) as connection:
        after = connection.execute("SELECT id, urgency, result FROM assessments").fetchall()
    assert after == [(id, 35 if id == doubted else level, text) for id, level, text in before]


@pytest.mark.parametrize("release", RELEASES)
def test_an_earlier_releases_model_scores_the_same_epochs_as_it_did(release, tmp_path, monkeypatch):
    then = json.loads(thawed(release, "expected.json"))["sqlite"]["ended"][0]

    def with_its_epochs(recording, **options):
        starts = [round(100 * epoch["start_s"]) for epoch in then["result"]["quality"]["epochs"]]
        epochs_uv = np.array(
            [recording.segments[0].signal_uv[:, k : k + 256] for k in starts], float
        )
        return replace(clean(recording, **options), epochs_uv=epochs_uv)

    monkeypatch.setattr("eegtriage.assessment.cascade.clean", with_its_epochs)
    (tmp_path / "eeg").write_bytes(thawed(release, "simulated.edf"))
    request = Request(age=then["age"], min_epochs=UPLOAD["min_epochs"])
    model = parse_model(thawed(release, "model.json"))
    now = assess_files([tmp_path / "eeg"], request, model).model_dump()
    assert now["category"] == then["result"]["category"]
    for task in ("structural", "functional"):
        assert now[task]["score"] == pytest.approx(then["result"][task]["score"], abs=0.01)
