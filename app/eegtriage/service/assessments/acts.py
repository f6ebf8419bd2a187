"""Acknowledging, withdrawing, and recording an outcome. Each adds an event, and edits none."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.events import Kind
from eegtriage.service.assessments.forms import Acknowledgement, Outcome, Withdrawal
from eegtriage.service.assessments.lookup import find, locked
from eegtriage.service.assessments.urgency import UNFINISHED
from eegtriage.service.assessments.views import SUMMARIES, Assessment, Row, request_of, view
from eegtriage.service.context import Service
from eegtriage.service.delivery import outbox
from eegtriage.service.problems import NotFinished, Withdrawn
from eegtriage.service.storage.tables import assessments, case_events, now

_c = assessments.c
_FILED_AGAIN = "The recording was filed again, with corrections."
_ACTIONS: dict[Kind, audit.Action] = {
    "acknowledgement": "acknowledge",
    "withdrawal": "withdraw",
    "outcome": "outcome",
}


def acknowledge(
    service: Service, principal: Principal, assessment_id: str, given: Acknowledgement
) -> Assessment:
    """Nobody can have seen a result that is not there yet, and it would never reach the list."""
    with _acting(service, principal, assessment_id) as (connection, row):
        if row.urgency in UNFINISHED:
            raise NotFinished
        _add(connection, principal, row.id, "acknowledgement", given.note)
        if row.acknowledged_at is None:
            _stamp(connection, row.id, "acknowledged_at")
        return _as_it_stands(connection, row.id)


def withdraw(
    service: Service, principal: Principal, assessment_id: str, given: Withdrawal
) -> Assessment:
    """A second withdrawal changes nothing, but its reason is kept."""
    with _acting(service, principal, assessment_id) as (connection, row):
        withdraw_rows(service, connection, principal, row, given.reason)
        return _as_it_stands(connection, row.id)


def record_outcome(
    service: Service, principal: Principal, assessment_id: str, given: Outcome | None
) -> Assessment:
    """None takes the outcome back."""
    with _acting(service, principal, assessment_id) as (connection, row):
        if row.withdrawn_at:
            raise Withdrawn
        note, category = (given.note, given.category) if given else (None, None)
        _add(connection, principal, row.id, "outcome", note, category)
        return _as_it_stands(connection, row.id)


def withdraw_rows(
    service: Service,
    connection: sa.Connection,
    principal: Principal,
    row: Row,
    reason: str | None,
    *,
    whole_filing: bool = False,
) -> None:
    """With the rescores that inherit its patient and age. The caller holds `locked`.

    `whole_filing` takes every assessment that puts this recording under this patient. Only
    an assessment that is withdrawn already may come without a reason.
    """
    of_recording = SUMMARIES.where(_c.recording_id == row.recording_id).order_by(_c.created_at)
    age, taken = request_of(row).age, {row.id: row}
    for other in connection.execute(of_recording).all():
        inherits = other.rescore_of in taken and age in (None, request_of(other).age)
        if other.patient_id == row.patient_id and (whole_filing or inherits):
            taken[other.id] = other
    for each in taken.values():
        if each.withdrawn_at is None or (reason and each.id == row.id):
            _add(connection, principal, each.id, "withdrawal", reason or _FILED_AGAIN)
        if each.withdrawn_at is None:
            _stamp(connection, each.id, "withdrawn_at")
            outbox.announce(service, connection, each.id, outbox.WITHDRAWN)


@contextmanager
def _acting(
    service: Service, principal: Principal, assessment_id: str
) -> Iterator[tuple[sa.Connection, Row]]:
    principal.require(Scope.READ, Scope.WRITE)
    row = find(service.database, assessment_id)
    with service.database.write() as connection:
        yield connection, locked(connection, row)


def _add(
    connection: sa.Connection,
    principal: Principal,
    assessment_id: str,
    kind: Kind,
    text: str | None,
    category: int | None = None,
) -> None:
    event = {
        "assessment_id": assessment_id,
        "kind": kind,
        "at": now(),
        "actor": principal.name,
        "category": category,
        "text": text or None,
    }
    connection.execute(case_events.insert(), event)
    audit.add(connection, principal, _ACTIONS[kind], assessment_id)


def _stamp(connection: sa.Connection, assessment_id: str, column: str) -> None:
    connection.execute(assessments.update().where(_c.id == assessment_id).values({column: now()}))


def _as_it_stands(connection: sa.Connection, assessment_id: str) -> Assessment:
    return view(connection, find(connection, assessment_id))
