"""Keeping the store and the database in step, whenever a process dies.

Files enter the store only after a row names them as loose, and a deletion names them again in its
own transaction. So the sweep never lists the store, and cannot remove what this database did not
mean to: pointing the service at an empty or restored database destroys no recording.
"""

from datetime import timedelta

import sqlalchemy as sa

from eegtriage.service.logs import log
from eegtriage.service.problems import StoreUnavailable
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.store import Store
from eegtriage.service.storage.tables import loose_recordings, now

ABANDONED_AFTER = timedelta(minutes=15)
"""Far longer than a move into the store takes."""

_c = loose_recordings.c
_INSERT = loose_recordings.insert()
_ADOPT = loose_recordings.delete().where(_c.id == sa.bindparam("recording"), ~_c.doomed)


def mark(connection: sa.Connection, recording_id: str, parts: int, *, doomed: bool) -> None:
    row = {"id": recording_id, "parts": parts, "doomed": doomed, "created_at": now()}
    connection.execute(_INSERT, row)


def adopt(connection: sa.Connection, recording_id: str) -> None:
    """In the transaction that adds the recording. Either this wins, or the sweep does."""
    if not connection.execute(_ADOPT, {"recording": recording_id}).rowcount:
        raise StoreUnavailable("Storing the upload took too long. Send it again.")


def discard(database: Database, store: Store, recording_id: str) -> None:
    """Remove the files only if still loose: a commit whose reply was lost has adopted them."""
    _remove(database, store, _c.id == recording_id)


def sweep(database: Database, store: Store) -> int:
    return _remove(database, store, _c.doomed | (_c.created_at < now() - ABANDONED_AFTER))


def _remove(database: Database, store: Store, which: sa.ColumnElement[bool]) -> int:
    with database.write() as connection:
        doom = loose_recordings.update().where(which).values(doomed=True)
        rows = connection.execute(doom.returning(_c.id, _c.parts)).all()
    removed = 0
    for row in rows:
        try:
            store.remove(row.id, row.parts)
        except (OSError, StoreUnavailable) as error:
            # One file that cannot go, as under a legal hold, must not keep the others.
            store.probe()
            log.warning("a recording cannot be removed", exc_info=error, extra={"id": row.id})
            continue
        removed += 1
        with database.write() as connection:
            connection.execute(loose_recordings.delete().where(_c.id == row.id))
    return removed
