"""Workers that die, hang and are told to stop."""

import os
import signal
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from eegtriage.service.settings import Settings
from eegtriage.service.storage import tables
from eegtriage.service.storage.site_tables import overruns
from eegtriage.service.work.deadlines import limit_s
from eegtriage.service.work.housekeeping import tidy
from eegtriage.service.work.supervisor import supervised
from tests.service import commands
from tests.service import faulty_workers as faults
from tests.service.harness import count, files_of, live_service, simulated_edf, until, upload


@contextmanager
def faulty_workers(settings):
    command = [sys.executable, "-m", faults.__name__, settings.model_dump_json()]
    with commands.Popen(command, start_new_session=True) as workers:
        try:
            yield workers
        finally:
            with suppress(ProcessLookupError):
                os.killpg(workers.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("backend", "fault"), [("sqlite", faults.HANGS), ("postgres", faults.CRASHES)]
)
def test_a_bad_job_fails_and_blocks_nothing_and_sigterm_drains(tmp_path, database_url, fault):
    limits = {"job_attempts": 2, "job_timeout_s": 1, "worker_silence_s": 0.5}
    with live_service(tmp_path, 0, database_url=database_url, **limits) as live:

        def submit(age):
            return upload(live.client, simulated_edf(seconds=10), age=age).headers["location"]

        def outcome(location):
            assessment = live.client.get(location, params={"wait": 100}).json()
            return (assessment["error"] or {}).get("code", assessment["status"])

        jobs = [submit(age) for age in (faults.CRASHES_ONCE, fault, 30)]
        with faulty_workers(live.service.settings) as workers:
            expected = ["inconclusive", "worker_lost", "inconclusive"]
            assert [outcome(location) for location in jobs] == expected
            before = count(live.service, tables.workers)
            assert outcome(submit(faults.IS_STOPPED)) == "inconclusive"
            assert workers.wait(60) == 0

        assert count(live.service, tables.workers) == before - 1
        assert "eegtriage_job_retries_total 3.0" in live.client.get("/metrics").text
        tidy(live.service)
        assert live.service.queue.jobs("SUCCESS", "PENDING", "ENQUEUED") == []


def test_after_a_long_outage_a_worker_makes_way_for_a_new_one(tmp_path, postgres):
    settings = {"database_url": postgres.new_database(), "worker_silence_s": 0.5}
    with (
        live_service(tmp_path, 0, **settings) as live,
        faulty_workers(live.service.settings) as workers,
    ):
        assert upload(live.client, simulated_edf(seconds=10), wait=100).status_code == 201
        postgres.stop()
        time.sleep(1.5)
        postgres.start()
        assert workers.wait(60) == 0


def test_a_job_that_outlasts_the_drain_is_left_to_the_others(tmp_path):
    with live_service(tmp_path, 0, drain_s=1) as live:
        accepted = upload(live.client, simulated_edf(seconds=10), age=faults.IS_STOPPED_AND_HANGS)
        with faulty_workers(live.service.settings) as workers:
            assert workers.wait(100) == 0
        assert count(live.service, tables.workers) == 0
        claims = live.service.queue.jobs("PENDING")
        assert [claim.workflow_id for claim in claims] == [accepted.json()["id"]]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_claim_that_its_worker_never_heard_of_is_queued_again(live, monkeypatch):
    """As when the database commits a claim, and crashes before it answers."""
    add = live.service.queue.add

    def add_claimed(connection, assessment_id):
        add(connection, assessment_id)
        connection.exec_driver_sql(
            "UPDATE workflow_status SET status = 'PENDING', "
            "executor_id = (SELECT id FROM workers) WHERE workflow_uuid = ?",
            (assessment_id,),
        )

    monkeypatch.setattr(live.service.queue, "add", add_claimed)
    assert upload(live.client, wait=60).status_code == 201


def test_a_job_that_the_queue_gave_up_on_fails_its_assessment(idle):
    accepted = upload(idle.client)
    idle.service.queue._client.cancel_workflow(accepted.json()["id"])
    tidy(idle.service)
    assert idle.client.get(accepted.headers["location"]).json()["status"] == "failed"


def test_deleting_jobs_under_a_worker_leaves_it_working(live):
    for _ in range(3):
        location = upload(live.client).headers["location"]
        until(lambda location=location: live.client.get(location).json()["status"] != "queued")
        assert live.client.delete(location).status_code == 204
    assert upload(live.client, wait=60).status_code == 201


def test_a_job_that_hangs_fails_with_its_cause_after_two_tries(tmp_path):
    with live_service(tmp_path, 0, job_timeout_s=1, worker_silence_s=1) as live:
        location = upload(live.client).headers["location"]
        # Opening a pipe that nobody writes to never returns.
        (stored,) = files_of(live.service)
        stored.unlink()
        os.mkfifo(stored)
        with supervised(live.service.settings, 1):
            error = live.client.get(location, params={"wait": 200}).json()["error"]
        assert (error["code"], count(live.service, overruns)) == ("timed_out", 2)


def test_the_time_limit_fits_the_file():
    limits = [limit_s(Settings(), *job) for job in ((10**6,), (10**6, 1), (3 * 10**8,), (2**30,))]
    assert limits == [61, 122, 360, 900]
