"""The commands, as an operator runs them."""

import json
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest

from eegtriage.service.server import listen
from tests.service.commands import Command
from tests.service.harness import client_for, simulated_edf, until, upload

PATIENT, FILE_NAME, HEADER = "Zelda-4711", "Quasimodo.edf", "Xanthippe"


@pytest.fixture
def quick_starts():
    """Here each process starts as an operator's does."""


def running(folder, name, *arguments):
    return Command(folder, name, *arguments, log_level="DEBUG")


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def send_patient_data(client):
    """By each way in, to succeed and to fail. The location of the one that was scored."""
    named = simulated_edf().replace(b"Simulated", HEADER.encode())
    mislabelled = named.replace(b"EEG Fp1-LE", HEADER.encode().ljust(10))
    identity = {"patient_id": PATIENT, "name": FILE_NAME}
    headers = {"Idempotency-Key": PATIENT, "X-Request-ID": PATIENT}
    scored = upload(client, named, wait=60, headers=headers, **identity)
    assert scored.json()["status"] == "completed"
    assert upload(client, named, wait=60, unit="V", **identity).json()["status"] == "failed"
    assert HEADER in upload(client, mislabelled, **identity).json()["detail"]
    assert upload(client, age=PATIENT, **identity).status_code == 422
    broken = {"Content-Type": f"multipart/form-data; boundary={PATIENT}"}
    assert client.post("/v1/assessments", content=FILE_NAME, headers=broken).status_code == 400
    for path in (f"/v1/assessments?patient_id={PATIENT}", f"/v1/assessments/{PATIENT}", PATIENT):
        client.get(path)
    return scored


def test_a_result_survives_a_kill_and_no_patient_data_is_logged(tmp_path):
    with running(tmp_path, "first", "serve", "--port", "0", "--workers", "1") as first:
        url = first.await_log("listening")["url"]
        (key,) = re.findall(r"eegt_\S+", first.printed())
        with closing(client_for(url, key)) as client:
            # A worker that dies is replaced.
            os.kill(first.await_log("worker started")["worker_pid"], signal.SIGKILL)
            worker_pid = first.await_log("worker ready")["pid"]
            scored = send_patient_data(client)
            metrics = client.get("/metrics").text
        first.process.kill()
        until(lambda: is_gone(worker_pid))

    with running(tmp_path, "second", "serve", "--port", "0", "--workers", "0") as second:
        with closing(client_for(second.await_log("listening")["url"], key)) as client:
            assert client.get(scored.headers["location"]).json() == scored.json()
            queued = upload(client).headers["location"]
            with running(tmp_path, "worker", "worker") as worker:
                assert client.get(queued, params={"wait": 100}).json()["status"] == "completed"
                worker.process.terminate()
                assert worker.process.wait(60) == 0
            with ThreadPoolExecutor() as pool:
                held = pool.submit(upload, client, wait=100)
                second.await_log("accepted", times=2)
                second.process.terminate()
                assert held.result().status_code == 202
        assert second.process.wait(60) == 0
    assert second.printed() == ""

    everything = metrics + json.dumps([each.logged() for each in (first, second, worker)])
    for secret in (PATIENT, FILE_NAME, HEADER, key):
        assert secret not in everything
    ended = first.logged("assessment ended")[0]
    assert ended["request_id"] == scored.headers["x-request-id"]
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.glob("eegtriage-data/**/*"))


def test_keys_are_created_listed_revoked_and_audited(run):
    assert "no database" in run("keys", "list").stderr
    assert run("migrate").exit_code == 0
    created = run("keys", "create", "ward", "--scope", "assessments:read,assessments:write")
    assert re.fullmatch(r"eegt_\S{43}\n", created.stdout)
    assert run("keys", "create", "ward", "--scope", "admin").exit_code == 2
    assert "assessments:read" in run("keys", "create", "other", "--scope", "read").stderr
    assert re.match(
        r"ward .* active .* assessments:read assessments:write", run("keys", "list").stdout
    )
    assert run("keys", "revoke", "ward").exit_code == 0
    assert "revoked" in run("keys", "list").stdout
    events = [json.loads(line) for line in run("audit", "--limit", "0").stdout.splitlines()]
    assert [event["action"] for event in events] == ["revoke_key", "create_key"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"database_url": "mysql://user:hunter2@127.0.0.1/x"}, "EEGTRIAGE_DATABASE_URL"),
        ({"database_url": "sqlite://"}, "EEGTRIAGE_DATABASE_URL"),
        ({"api_key": "hunter2 ü"}, "EEGTRIAGE_API_KEY"),
        ({"store_options": "hunter2"}, "EEGTRIAGE_STORE_OPTIONS"),
        ({"store_url": "nowhere://x"}, "EEGTRIAGE_STORE_URL"),
        (
            {"store_url": "s3://x", "store_options": '{"config_kwargs": 1}'},
            "EEGTRIAGE_STORE_OPTIONS",
        ),
        ({"retention_days": "0"}, "EEGTRIAGE_RETENTION_DAYS"),
        ({"oidc_issuer": "http://login.invalid", "oidc_audience": "eeg"}, "https"),
        ({"oidc_issuer": "https://login.invalid"}, "EEGTRIAGE_OIDC_AUDIENCE"),
        ({"oidc_role_map": "{"}, "EEGTRIAGE_OIDC_ROLE_MAP is not JSON"),
        ({"oidc_role_map": '{"nurse": "hunter2"}'}, "assessments:read"),
        ({"oidc_issuer": "https://login.invalid", "oidc_client_id": "x"}, "EEGTRIAGE_PUBLIC_URL"),
        ({"public_url": "https://eeg.invalid/a/../b"}, "EEGTRIAGE_PUBLIC_URL"),
        ({"database_url": "postgresql://u:hunter2@a:x,b/eeg"}, "EEGTRIAGE_DATABASE_URL"),
        ({"webhook_url": "https://epr.invalid"}, "EEGTRIAGE_WEBHOOK_SECRET"),
        ({"webhook_secret": "hunter2"}, "whsec_"),
        ({"fhir_url": "https://u:hunter2@epr.invalid:x"}, "EEGTRIAGE_FHIR_URL"),
        ({"mllp_address": "127.0.0.1"}, "HOST:PORT"),
        ({"hl7_receiving_facility": "a|b"}, "EEGTRIAGE_HL7_RECEIVING_FACILITY"),
        ({"trusted_proxies": "proxy"}, "EEGTRIAGE_TRUSTED_PROXIES"),
        ({"ca_file": __file__}, "PEM"),
        ({"model": "absent.json"}, "Cannot read the model"),
        ({"data_dir": __file__}, "Cannot use"),
    ],
)
def test_a_bad_setting_is_named_without_its_value(run, settings, cause):
    outcome = run("serve", "--port", "0", **settings)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr
    assert "hunter2" not in outcome.output


def test_a_misspelt_setting_is_named(run, caplog):
    assert run("migrate", retention_day="30").exit_code == 0
    assert [record.names for record in caplog.records if hasattr(record, "names")] == [
        ["EEGTRIAGE_RETENTION_DAY"]
    ]


def test_a_busy_port_is_refused_before_a_key_is_made(run, tmp_path):
    with listen("127.0.0.1", 0) as taken:
        outcome = run("serve", "--port", str(taken.getsockname()[1]))
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "Cannot listen" in outcome.stderr
    assert not (tmp_path / "data").exists()
