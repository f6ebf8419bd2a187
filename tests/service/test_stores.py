"""Stores that are wrong, gone or silent: moto's S3 server on loopback, and folders."""

import json
import ssl
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import trustme
from moto.s3.models import FakeMultipart

from eegtriage.service.api import readiness
from eegtriage.service.context import Service
from eegtriage.service.problems import StoreUnavailable
from eegtriage.service.settings import Settings
from eegtriage.service.storage import remote, tables
from eegtriage.service.storage.store import open_store
from eegtriage.service.work import job
from eegtriage.service.work.housekeeping import tidy
from tests.service import s3 as mock
from tests.service.commands import Command
from tests.service.harness import count, live_service, refusal, simulated_edf, until, upload
from tests.service.nginx import free_port
from tests.service.receivers import Valve


@pytest.fixture(scope="module")
def s3():
    with pytest.MonkeyPatch.context() as patch, closing(mock.S3()) as server:
        for name, value in mock.ENVIRONMENT.items():
            patch.setenv(name, value)
        patch.setattr(readiness, "FRESH_S", 0)
        yield server


@pytest.fixture
def bucket(s3):
    return s3.new_bucket()


def store_of(s3, bucket):
    return {"store_url": f"s3://{bucket}/site", "store_options": s3.options}


def test_machines_share_the_queue_and_one_with_the_wrong_bucket_holds_no_job(
    s3, bucket, postgres, tmp_path
):
    """They share no folder. The wrong bucket exists, so only a job can show that it is wrong."""
    s3.client.create_bucket(Bucket="another")
    url = postgres.new_database()

    def machine(name, bucket):
        store = store_of(s3, bucket) | {"store_options": json.dumps(s3.options)}
        return Command(tmp_path, name, "worker", data_dir=name, database_url=url, **store)

    with (
        live_service(tmp_path / "api", 0, database_url=url, **store_of(s3, bucket)) as api,
        machine("wrong", "another") as wrong,
    ):
        wrong.await_log("worker ready")
        ids = [upload(api.client).json()["id"] for _ in range(3)]
        wrong.await_log("job handed back")
        with machine("right", bucket):
            for id in ids:
                ended = api.client.get(f"/v1/assessments/{id}?wait=200").json()
                assert ended["status"] == "completed"
        assert "not the API's" in wrong.await_log("worker not ready")["cause"]
        until(lambda: "eegtriage_workers_unready 1.0" in api.client.get("/metrics").text)
        assert "eegtriage_job_retries_total 0.0" in api.client.get("/metrics").text
        assert [*tmp_path.glob("*/recordings"), *tmp_path.glob("*/scratch/*")] == []
        assert s3.objects(bucket) == [simulated_edf()] * len(ids)
        for id in ids:
            api.client.delete(f"/v1/assessments/{id}")
        assert s3.objects(bucket) == []


def test_a_worker_whose_bucket_is_missing_is_not_ready_and_says_why(s3, bucket, tmp_path):
    store = store_of(s3, "late") | {"store_options": json.dumps(s3.options)}
    with (
        live_service(tmp_path, 0, **store_of(s3, bucket)) as api,
        Command(tmp_path, "worker", "worker", data_dir=tmp_path, **store) as worker,
    ):
        assert "bucket does not exist" in worker.await_log("worker not ready")["cause"]
        said = "Not ready: workers. A worker says: The store's bucket does not exist."
        until(lambda: api.client.get("/readyz").json()["detail"].startswith(said))
        s3.client.create_bucket(Bucket="late")
        until(lambda: api.client.get("/readyz").is_success)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_worker_with_another_folder_neither_fails_a_job_nor_forgets_a_file(
    idle, tmp_path, monkeypatch
):
    monkeypatch.setattr(job, "HOLD_S", 0)
    kept, deleted = (upload(idle.client).json()["id"] for _ in range(2))
    with monkeypatch.context() as patch:
        patch.setattr(idle.service.store, "remove", lambda *_: 1 / 0)
        idle.client.delete(f"/v1/assessments/{deleted}")
    settings = idle.service.settings.model_copy(update={"store_url": str(tmp_path)})
    with closing(Service(settings)) as elsewhere:
        with pytest.raises(job.StoreLost, match="not the API's"):
            job.run_job(elsewhere, kept)
        tidy(elsewhere)
    assert idle.client.get(f"/v1/assessments/{kept}").json()["status"] == "queued"
    assert count(idle.service, tables.loose_recordings) == 1


def test_a_store_that_is_away_or_silent_gives_503_and_holds_up_nothing_else(
    s3, bucket, tmp_path, monkeypatch
):
    # Its pauses between tries would add up to seconds.
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    monkeypatch.setattr(remote, "REST_S", 0)
    small = simulated_edf(seconds=10)
    with live_service(tmp_path, 0, **store_of(s3, bucket)) as api:
        stored = upload(api.client, small).headers["location"]
        api.service.store._timeout_s = 1
        s3.valve.flowing.clear()
        try:
            with ThreadPoolExecutor(4) as pool:
                held = [pool.submit(upload, api.client, small) for _ in range(3)]
                held.append(pool.submit(api.client.post, f"{stored}/rescore"))
                assert api.client.get("/healthz").is_success
                assert api.client.get(stored).is_success
            assert {refusal(each.result()) for each in held} == {(503, "store_unavailable")}
            assert "silent for 1 s" in api.client.get("/readyz").json()["detail"]
        finally:
            api.service.store._timeout_s = 60
            s3.valve.flowing.set()
        s3.valve.stop()
        try:
            assert refusal(upload(api.client, small)) == (503, "store_unavailable")
            assert "refused the connection" in api.client.get("/readyz").json()["detail"]
        finally:
            s3.valve.start()
        assert "store" not in api.client.get("/readyz").json()["detail"]
        assert upload(api.client, small).status_code == 202


def test_after_a_silence_one_call_finds_out_and_the_others_fail_at_once(s3, bucket, tmp_path):
    store = open_store(Settings(data_dir=tmp_path, store_timeout_s=0.5, **store_of(s3, bucket)))
    s3.valve.flowing.clear()
    try:
        with pytest.raises(StoreUnavailable):
            store.probe()
        time.sleep(remote.REST_S)
        store._timeout_s = 60
        with ThreadPoolExecutor(5) as pool:
            calls = [pool.submit(store.probe) for _ in range(5)]
            until(lambda: sum(call.done() for call in calls) == 4)
            s3.valve.flowing.set()
    finally:
        s3.valve.flowing.set()
    assert sum(call.exception() is None for call in calls) == 1
    store.probe()


def test_a_deletion_is_kept_on_record_while_the_bucket_is_missing(s3, bucket, tmp_path):
    with live_service(tmp_path, 0, **store_of(s3, bucket)) as api:
        location = upload(api.client).headers["location"]
        (key,) = s3.keys(bucket)
        s3.client.delete_object(Bucket=bucket, Key=key)
        s3.client.delete_bucket(Bucket=bucket)
        assert refusal(api.client.post(f"{location}/rescore")) == (503, "store_unavailable")
        assert api.client.delete(location).status_code == 204
        tidy(api.service)
        assert count(api.service, tables.loose_recordings) == 1
        s3.client.create_bucket(Bucket=bucket)
        s3.client.put_object(Bucket=bucket, Key=key, Body=simulated_edf())
        tidy(api.service)
        assert (count(api.service, tables.loose_recordings), s3.keys(bucket)) == (0, [])


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_deletion_is_kept_on_record_while_the_folder_is_missing(idle, tmp_path):
    location, folder = upload(idle.client).headers["location"], idle.service.store._root
    folder.rename(tmp_path / "away")
    try:
        assert idle.client.delete(location).status_code == 204
        tidy(idle.service)
    finally:
        (tmp_path / "away").rename(folder)
    tidy(idle.service)
    assert list(folder.glob("*/*")) == []


def test_a_large_file_goes_both_ways_in_little_memory(s3, tmp_path):
    """With the server in a process of its own, so that only our memory is counted."""
    port, size_bytes = free_port(), 110 * 2**20
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    options = s3.options | {"endpoint_url": f"http://127.0.0.1:{port}"}
    store = open_store(Settings(data_dir=tmp_path, store_url="s3://large", store_options=options))
    with (tmp_path / "file").open("wb") as file:
        file.truncate(size_bytes)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            next(line for line in server.stderr if "Running on" in line)
            store._files.mkdir("large")
            tracemalloc.start()
            store.put("abc", [tmp_path / "file"])
            with store.fetched("abc", 1) as (fetched,):
                assert fetched.stat().st_size == size_bytes
            assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
        finally:
            tracemalloc.stop()
            server.kill()


def test_a_store_may_take_long_to_join_the_parts_while_it_answers(
    s3, bucket, tmp_path, monkeypatch
):
    store = open_store(Settings(data_dir=tmp_path, store_timeout_s=2, **store_of(s3, bucket)))
    join = FakeMultipart.complete
    monkeypatch.setattr(FakeMultipart, "complete", lambda *given: time.sleep(3) or join(*given))
    (tmp_path / "file").write_bytes(bytes(11 * 2**20))
    store.put("abc", [tmp_path / "file"])
    assert store.has("abc")


def test_a_store_with_a_private_ca_needs_the_setting(s3, bucket, tmp_path, monkeypatch):
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    # As Windows saves it.
    (tmp_path / "ca.pem").write_text(authority.cert_pem.bytes().decode(), "utf-8-sig", None, "\r\n")
    with closing(Valve(s3.port, tls)) as front:
        options = s3.options | {"endpoint_url": f"https://127.0.0.1:{front.port}"}
        given = {"data_dir": tmp_path, "store_url": f"s3://{bucket}", "store_options": options}
        with pytest.raises(StoreUnavailable, match="EEGTRIAGE_CA_FILE"):
            open_store(Settings(**given)).check()
        open_store(Settings(**given, ca_file=tmp_path / "ca.pem")).check()


def test_a_store_whose_library_has_no_event_loop_works_too(tmp_path):
    store = open_store(Settings(data_dir=tmp_path, store_url="memory://eeg"))
    (tmp_path / "file").write_bytes(b"eeg")
    store.check()
    store.put("abc", [tmp_path / "file"])
    with store.fetched("abc", 1) as (fetched,):
        assert fetched.read_bytes() == b"eeg"
    for _ in range(2):
        store.remove("abc", 1)
    assert not store.has("abc")
