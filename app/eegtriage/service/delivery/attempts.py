"""One attempt at a delivery, and what follows from it."""

import random
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from eegtriage.service.context import Service
from eegtriage.service.delivery import outbox
from eegtriage.service.delivery.message import Destination, Message, Refused, in_full
from eegtriage.service.delivery.outbox import DELIVERED, FAILED, PENDING
from eegtriage.service.logs import log
from eegtriage.service.outbound import CallFailed
from eegtriage.service.problems import NotFound
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.service.storage.tables import now
from eegtriage.service.work.patience import patiently

KEEP_TRYING = timedelta(days=3)
FIRST_PAUSE_S = 1.0
LONGEST_PAUSE_S = 600.0
"""A result is urgent: it should not wait for hours after its receiver has come back."""
LONGEST_ASKED_S = 3600.0
_TURN_S = 30.0
"""How often a delivery looks whether the one before it was sent again by hand."""
_JITTER = random.Random()

_c = deliveries.c
_BY_JOB = deliveries.select().where(_c.job_id == sa.bindparam("job"))
_AHEAD = sa.select(_c.next_attempt_at).where(
    _c.assessment_id == sa.bindparam("assessment"),
    _c.destination == sa.bindparam("to"),
    _c.number < sa.bindparam("before"),
    _c.job_id.is_not(None),
)


def attempt(service: Service, destinations: Mapping[str, Destination], job_id: str) -> None:
    row = patiently(lambda: _take_turn(service, job_id))
    if row is None:
        return
    failure = None
    try:
        message = patiently(lambda: Message.load(service, row))
        destinations[row.destination].send(message)
    except NotFound:
        return
    except CallFailed as error:
        failure = error
    except Exception as error:
        log.error("a delivery could not be made", exc_info=error, extra={"delivery_id": row.id})
        failure = CallFailed("It failed inside the service. The log has the place, under this id.")
    status = patiently(lambda: _settle(service, row, failure))
    write = {DELIVERED: log.info, PENDING: log.warning, FAILED: log.error}[status]
    fields = {"delivery_id": row.id, "assessment_id": row.assessment_id, "status": status}
    write("delivery tried", extra={**fields, "destination": row.destination, "cause": failure})


def pause_s(waited_s: float, asked_s: float = 0) -> float:
    """As long as it has waited so far, so the pauses double. Jitter spreads a backlog out."""
    own_s = min(max(waited_s, FIRST_PAUSE_S), LONGEST_PAUSE_S) * _JITTER.uniform(0.8, 1)
    return max(own_s, min(asked_s, LONGEST_ASKED_S))


def _take_turn(service: Service, job_id: str) -> sa.Row[Any] | None:
    """None if the job is out of date, or an earlier message has to go first."""
    with service.database.read() as connection:
        row = connection.execute(_BY_JOB, {"job": job_id}).first()
        if row is None:
            return None
        which = {"assessment": row.assessment_id, "to": row.destination, "before": row.number}
        ahead = connection.scalar(_AHEAD, which)
    if ahead is None:
        return row
    delay_s = min(max((ahead - now()).total_seconds(), 0) + FIRST_PAUSE_S, _TURN_S)
    with service.database.write() as connection:
        outbox.schedule(service, connection, row, delay_s)
    return None


def _settle(service: Service, row: sa.Row[Any], failure: CallFailed | None) -> str:
    refusal = failure if isinstance(failure, Refused) else Refused("")
    waited = now() - row.queued_at
    tried = {
        "attempts": row.attempts + 1,
        "last_attempt_at": now(),
        "error": failure and in_full(failure),
    }
    with service.database.write() as connection:
        if failure and not refusal.is_final and waited < KEEP_TRYING:
            delay_s = pause_s(waited.total_seconds(), refusal.retry_after_s)
            outbox.schedule(service, connection, row, delay_s, **tried)
            return PENDING
        status = FAILED if failure else DELIVERED
        outbox.change(connection, row, status=status, job_id=None, next_attempt_at=None, **tried)
        return status
