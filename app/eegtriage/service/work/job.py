"""Scoring one assessment. It may run twice, or after a deletion: the first outcome stands."""

import signal
import time
from typing import Any

import sqlalchemy as sa

from eegtriage.assessment import Result, assess_files
from eegtriage.base.errors import EegTriageError
from eegtriage.recording import Recording
from eegtriage.service import logs
from eegtriage.service.assessments import packing
from eegtriage.service.assessments.provenance import Provenance
from eegtriage.service.assessments.urgency import (
    FAILED,
    LEVELS,
    QUEUED,
    RUNNING,
    is_unfinished,
    level_of,
)
from eegtriage.service.assessments.views import Failure, request_of
from eegtriage.service.context import Service
from eegtriage.service.delivery import outbox
from eegtriage.service.logs import log
from eegtriage.service.problems import (
    StorageFull,
    StoreUnavailable,
    as_problem,
)
from eegtriage.service.storage import deployment
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import assessments, now, recordings
from eegtriage.service.work import deadlines, tallies
from eegtriage.service.work.patience import patiently

RETRY_S = 0.2
HOLD_S = 2.0
"""How long a job waits for a store that fails, before it passes to another worker."""

WORKER_LOST = Failure(
    code="worker_lost",
    message="Each worker that tried this recording crashed, ran out of memory or passed the time "
    "limit. Try a shorter span or another export, and tell the service's operator.",
)
TIMED_OUT = Failure(
    code="timed_out",
    message="Scoring did not end within the time that a file of this size is given. Try a "
    "shorter span or another export, and tell the service's operator.",
)
RECORDING_MISSING = Failure(
    code="recording_missing", message="The recording is no longer in the store. Upload it again."
)
STORE_FAULT = Failure(
    code="store_fault",
    message="The stored recording could not be read or unpacked. Tell the service's operator.",
)
INTERNAL_ERROR = Failure(
    code="internal_error",
    message="Scoring failed inside the service. Its logs have the place, under this id.",
)

_c = assessments.c
# As arithmetic, so that the planner goes by the id and not through the whole backlog.
_UPDATE = assessments.update().where(_c.id == sa.bindparam("which"), is_unfinished(_c.urgency + 0))
_START = _UPDATE.values(urgency=RUNNING, attempts=_c.attempts + 1).returning(
    *_c["id", "attempts", "request", "request_id", "model_sha256", "recording_id"],
    *_c["recorded_at", "time_zone"],
    *(
        sa.select(column).where(recordings.c.id == _c.recording_id).label(column.name)
        for column in recordings.c["parts", "size_bytes"]
    ),
)
_HAND_BACK = _UPDATE.values(urgency=QUEUED, attempts=_c.attempts - 1)
_FINISH = _UPDATE.returning(*_c["method", "created_at", "attempts", "withdrawn_at"])
_UNREAD = Provenance([], {})


class StoreLost(Exception):
    """This worker cannot reach the recordings, which says nothing about the job."""


def run_job(service: Service, assessment_id: str) -> None:
    """Raises StoreLost, with the assessment queued again."""
    row = patiently(lambda: _start(service.database, assessment_id))
    if row is None:
        return
    logs.request_id.set(row.request_id)
    started = time.perf_counter()
    try:
        outcome, provenance = _outcome(service, row)
    except StoreLost:
        patiently(lambda: _hand_back(service.database, assessment_id))
        raise
    if patiently(lambda: finish(service, assessment_id, outcome, provenance)):
        log.info(
            "assessment ended",
            extra={
                "assessment_id": assessment_id,
                "status": _status(outcome),
                "code": outcome.code if isinstance(outcome, Failure) else None,
                "attempt": row.attempts,
                "duration_ms": round((time.perf_counter() - started) * 1000, 1),
            },
        )


def finish(
    service: Service,
    assessment_id: str,
    outcome: Result | Failure,
    provenance: Provenance = _UNREAD,
) -> bool:
    """False if the assessment has ended already, or is gone."""
    database = service.database
    columns: dict[str, Any] = {
        "urgency": _level(outcome),
        "finished_at": now(),
    } | provenance.columns
    if isinstance(outcome, Failure):
        columns["error"] = outcome.model_dump_json()
    else:
        columns["result"] = outcome.model_copy(update={"diffusion": None}).model_dump_json()
        columns["diffusion"] = outcome.diffusion and outcome.diffusion.model_dump_json()
        columns |= packing.pack(database, outcome.features)
    with database.write() as connection:
        provenance.add_marks(connection)
        row = connection.execute(_FINISH, {"which": assessment_id, **columns}).first()
        if row is not None:
            elapsed_s = (columns["finished_at"] - row.created_at).total_seconds()
            # The withdrawal has been announced, and a result after it would read as a live one.
            if row.withdrawn_at is None:
                outbox.announce(service, connection, assessment_id, _status(outcome))
            tallies.add(connection, row.method, columns["urgency"], elapsed_s, row.attempts)
    return row is not None


def _level(outcome: Result | Failure) -> int:
    return FAILED if isinstance(outcome, Failure) else level_of(outcome)


def _status(outcome: Result | Failure) -> str:
    return LEVELS[_level(outcome)].status


def _hand_back(database: Database, assessment_id: str) -> None:
    with database.write() as connection:
        connection.execute(_HAND_BACK, {"which": assessment_id})


def _start(database: Database, assessment_id: str) -> sa.Row[Any] | None:
    """The attempt is counted first: a job that kills its worker cannot count it afterwards."""
    with database.write() as connection:
        return connection.execute(_START, {"which": assessment_id}).first()


def _outcome(service: Service, row: sa.Row[Any]) -> tuple[Result | Failure, Provenance]:
    """A fault of this job alone, while the store is sound, ends it after a few tries."""
    settings, overrun, faults = service.settings, 0, 0
    if row.attempts > 1:
        overrun = patiently(lambda: deadlines.overruns_of(service.database, row.id))
    if overrun >= deadlines.MAX_OVERRUNS or row.attempts > settings.job_attempts:
        return TIMED_OUT if overrun else WORKER_LOST, _UNREAD
    while True:
        try:
            return _assess(service, row, deadlines.limit_s(settings, row.size_bytes, overrun))
        except EegTriageError as error:
            return Failure(code=error.code, message=as_problem(error).details().detail), _UNREAD
        except Exception as error:
            log.error("scoring failed", exc_info=error, extra={"assessment_id": row.id})
            problem = as_problem(error)
            if not isinstance(problem, StoreUnavailable | StorageFull):
                return INTERNAL_ERROR, _UNREAD
            if isinstance(problem, StorageFull):
                patiently(service.store.check_room)
            patiently(lambda: _await_store(service))
            faults += 1
            if faults >= settings.job_attempts:
                is_missing = isinstance(error, FileNotFoundError)
                return RECORDING_MISSING if is_missing else STORE_FAULT, _UNREAD
            time.sleep(RETRY_S)


def _await_store(service: Service) -> None:
    deadline = time.monotonic() + HOLD_S
    while True:
        try:
            return deployment.check_store(service)
        except (OSError, StoreUnavailable) as error:
            if time.monotonic() > deadline:
                raise StoreLost(as_problem(error).detail) from error
        time.sleep(RETRY_S)


def _assess(service: Service, row: sa.Row[Any], limit_s: int) -> tuple[Result, Provenance]:
    model = row.model_sha256 and patiently(lambda: service.catalog.stored(row.model_sha256))
    read: list[Recording] = []
    # Nothing handles the alarm, so the kernel ends this process, even inside compiled code.
    signal.alarm(limit_s)
    try:
        with service.store.fetched(row.recording_id, row.parts) as files:
            result = assess_files(files, request_of(row), model, read.extend)
    finally:
        signal.alarm(0)
    return result, Provenance.of(row, read)
