"""Removing a recording and all that derives from it, on request or when its time is up."""

from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa

from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.lookup import find
from eegtriage.service.context import Service
from eegtriage.service.logs import deferred
from eegtriage.service.problems import NotFound
from eegtriage.service.storage import loose
from eegtriage.service.storage.tables import assessments, now, recordings
from eegtriage.service.viewing import copies

_RETENTION = Principal("system:retention", frozenset({Scope.DELETE}))
_BATCH = 100
"""Recordings a transaction, so that uploads never wait long for SQLite's one writer."""


def delete(service: Service, principal: Principal, assessment_id: str) -> None:
    """Every assessment of the recording goes. A job that is running finds no row to write to."""
    principal.require(Scope.DELETE)
    recording_id = find(service.database, assessment_id).recording_id
    removed = _remove_rows(service, principal, [recording_id])
    if not removed:
        raise NotFound
    with deferred("the sweep will remove a deleted recording's files"):
        copies.sweep(service)
        loose.discard(service.database, service.store, recording_id)
    with deferred("housekeeping will finish a deletion"):
        service.queue.forget(removed)
        service.database.scrub()


def delete_expired(service: Service) -> int:
    """One batch of the recordings past the retention period. The sweep removes their files."""
    if service.settings.retention_days is None:
        return 0
    expired = recordings.c.created_at < now() - timedelta(days=service.settings.retention_days)
    with service.database.read() as connection:
        ids = connection.scalars(sa.select(recordings.c.id).where(expired).limit(_BATCH)).all()
    if ids:
        service.queue.forget(_remove_rows(service, _RETENTION, ids))
        copies.sweep(service)
    return len(ids)


def _remove_rows(service: Service, principal: Principal, recording_ids: Sequence[str]) -> list[str]:
    chosen = recordings.c.id.in_(recording_ids)
    derived = assessments.delete().where(assessments.c.recording_id.in_(recording_ids))
    with service.database.write() as connection:
        # The lock holds back a rescore, which would add a row between the two deletes.
        lock = sa.select(recordings.c.id).where(chosen).order_by(recordings.c.id).with_for_update()
        connection.execute(lock).all()
        removed = list(connection.scalars(derived.returning(assessments.c.id)))
        gone = recordings.delete().where(chosen).returning(recordings.c.id, recordings.c.parts)
        for recording in connection.execute(gone).all():
            loose.mark(connection, recording.id, recording.parts, doomed=True)
        for assessment_id in removed:
            audit.add(connection, principal, "delete", assessment_id)
    return removed
