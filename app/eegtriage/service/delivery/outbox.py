"""Queueing deliveries. A row and its job are written in the transaction of the event itself.

Each attempt is a job of its own, so a delivery that waits for days holds no thread.
"""

import uuid
from collections.abc import Collection
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from eegtriage.service.context import Service
from eegtriage.service.storage import deployment
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.service.storage.tables import now

PENDING, DELIVERED, FAILED = "pending", "delivered", "failed"
WITHDRAWN = "withdrawn"
"""The other events are the statuses in which an assessment ends."""

_c = deliveries.c
_INSERT = deliveries.insert()
_NEWEST = sa.select(sa.func.max(_c.number))


def announce(service: Service, connection: sa.Connection, assessment_id: str, event: str) -> None:
    """The caller has changed the assessment's row, whose lock puts its events in order."""
    destinations = set(deployment.destinations(service, connection))
    if event == WITHDRAWN:
        # Whoever was told the result must hear this, whatever this process is set up with.
        told = sa.select(_c.destination).where(_c.assessment_id == assessment_id)
        destinations.update(connection.scalars(told))
    for destination in sorted(destinations):
        row = {
            # Derived, so that a result which a power cut undid comes again under the same id.
            "id": str(uuid.uuid5(uuid.UUID(assessment_id), f"{destination} {event}")),
            "assessment_id": assessment_id,
            "destination": destination,
            "event": event,
            "created_at": now(),
            "queued_at": now(),
            "attempts": 0,
        }
        connection.execute(_INSERT, row | _with_job(service, connection, destination, 0))


def schedule(
    service: Service, connection: sa.Connection, row: sa.Row[Any], delay_s: float, **changes: Any
) -> None:
    """Give it a new job in place of the one that `row` names, unless another has done so."""
    if change(connection, row, job_id=row.job_id):
        changes |= _with_job(service, connection, row.destination, delay_s)
        change(connection, row, **changes)


def change(connection: sa.Connection, row: sa.Row[Any], **changes: Any) -> bool:
    """False if it has changed since it was read, or is deleted."""
    unchanged = deliveries.update().where(_c.number == row.number, _c.job_id == row.job_id)
    return bool(connection.execute(unchanged.values(changes)).rowcount)


def revive(service: Service, job_ids: Collection[str]) -> None:
    """For jobs that ended in an error of ours, or that the queue gave up on."""
    if job_ids:
        with service.database.write() as connection:
            stranded = deliveries.select().where(_c.job_id.in_(job_ids))
            for row in connection.execute(stranded).all():
                schedule(service, connection, row, 0)


def newest(database: Database) -> int | None:
    with database.read() as connection:
        number: int | None = connection.scalar(_NEWEST)
    return number


def _with_job(
    service: Service, connection: sa.Connection, destination: str, delay_s: float
) -> dict[str, Any]:
    job_id = f"delivery-{uuid.uuid4()}"
    service.queue.add_delivery(connection, destination, job_id, delay_s)
    due = now() + timedelta(seconds=delay_s)
    return {"status": PENDING, "job_id": job_id, "next_attempt_at": due}
