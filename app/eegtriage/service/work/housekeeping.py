"""Chores that every process of the service does now and then. Each is safe to do twice at once."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from eegtriage.service.assessments.deletion import delete_expired
from eegtriage.service.assessments.lookup import unfinished_among
from eegtriage.service.context import Service
from eegtriage.service.delivery import outbox
from eegtriage.service.logs import deferred, log
from eegtriage.service.storage import deployment, loose
from eegtriage.service.storage.folders import sweep_scratch
from eegtriage.service.storage.site_tables import person_sessions
from eegtriage.service.storage.tables import now, sessions
from eegtriage.service.viewing import copies
from eegtriage.service.work import roster
from eegtriage.service.work.job import INTERNAL_ERROR, WORKER_LOST, finish

INTERVAL_S = 60
_SCRATCH_MARGIN_S = 300
_JITTER = random.Random()
"""Its own, since the shared generator's state belongs to whoever hosts the application."""
_BATCH = 200
_FORGET_WORKERS_S = 3600
_EXHAUSTED = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
_ENDED = ("SUCCESS", "ERROR", "CANCELLED", _EXHAUSTED)


@contextmanager
def housekeeping(service: Service) -> Iterator[None]:
    stop = threading.Event()

    def keep_house() -> None:
        tidy(service)
        # At uneven times, so that processes which started together do not all do it together.
        while not stop.wait(INTERVAL_S * _JITTER.uniform(0.5, 1)):
            tidy(service)

    thread = threading.Thread(target=keep_house, name="housekeeping", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=1)


def tidy(service: Service) -> None:
    for chore in (
        _sweep_scratch,
        _apply_retention,
        _sweep_store,
        copies.sweep,
        _close_jobs,
        _expire,
    ):
        with deferred("housekeeping will try again"):
            chore(service)


def _sweep_scratch(service: Service) -> None:
    settings = service.settings
    sweep_scratch(settings.scratch_dir, settings.job_timeout_s + _SCRATCH_MARGIN_S)


def _apply_retention(service: Service) -> None:
    while count := delete_expired(service):
        log.info("retention applied", extra={"recordings": count})


def _sweep_store(service: Service) -> None:
    # From another store the files would seem gone, and their record would be dropped.
    if not deployment.has_the_apis_store(service):
        return
    if count := loose.sweep(service.database, service.store):
        log.info("store swept", extra={"recordings": count})


def _close_jobs(service: Service) -> None:
    """Drop the jobs that have ended. One that the queue gave up on fails its assessment."""
    while jobs := {j.workflow_id: j.status for j in service.queue.jobs(*_ENDED, limit=_BATCH)}:
        for stranded in unfinished_among(service.database, jobs):
            failure = WORKER_LOST if jobs[stranded] == _EXHAUSTED else INTERNAL_ERROR
            finish(service, stranded, failure)
        outbox.revive(service, [job for job, status in jobs.items() if status != "SUCCESS"])
        service.queue.forget(list(jobs))
        if len(jobs) < _BATCH:
            return


def _expire(service: Service) -> None:
    with service.database.write() as connection:
        for table in (sessions, person_sessions):
            connection.execute(table.delete().where(table.c.expires_at < now()))
    roster.forget_silent(service.database, _FORGET_WORKERS_S)
    service.database.scrub()
