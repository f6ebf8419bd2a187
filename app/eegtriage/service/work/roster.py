"""Which workers and couriers are alive, by their heartbeats."""

import sqlalchemy as sa

from eegtriage.service.storage.database import Database
from eegtriage.service.storage.site_tables import unready_workers
from eegtriage.service.storage.tables import workers

COURIER = "courier-"
"""How a courier's id starts."""
_UNREADY_FOR_S = 30
"""Longer than a look at a silent store takes."""


def beat(database: Database, worker_id: str) -> None:
    insert = database.upsert(workers).values(id=worker_id, seen_at_s=database.clock_s)
    refresh = insert.on_conflict_do_update(
        index_elements=[workers.c.id], set_={"seen_at_s": insert.excluded.seen_at_s}
    )
    with database.write() as connection:
        connection.execute(refresh)


def alive(database: Database, silence_s: float) -> set[str]:
    heard = workers.c.seen_at_s > database.clock_s - silence_s
    with database.read() as connection:
        return set(connection.scalars(sa.select(workers.c.id).where(heard)))


def head_count(database: Database, silence_s: float) -> tuple[int, int]:
    """Of workers, and of couriers."""
    ids = alive(database, silence_s)
    couriers = sum(each.startswith(COURIER) for each in ids)
    return len(ids) - couriers, couriers


def note_unready(database: Database, worker_id: str, cause: str) -> None:
    row = {"seen_at_s": database.clock_s, "cause": cause}
    insert = database.upsert(unready_workers).values(id=worker_id, **row)
    with database.write() as connection:
        connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=row))


def unready(database: Database) -> list[str]:
    """For each worker that waits for its store, the cause."""
    c = unready_workers.c
    query = sa.select(c.cause).where(
        c.seen_at_s > database.clock_s - _UNREADY_FOR_S, c.id.not_in(sa.select(workers.c.id))
    )
    with database.read() as connection:
        return list(connection.scalars(query))


def fault(database: Database, silence_s: float) -> str | None:
    """None if any worker takes jobs, and else what those that do not have to say."""
    if head_count(database, silence_s)[0]:
        return None
    return " ".join(f"A worker says: {cause}" for cause in sorted(set(unready(database))))


def strike(database: Database, worker_id: str) -> None:
    """For a worker that is known to be gone: its job passes on without the wait for silence."""
    with database.write() as connection:
        for table in (workers, unready_workers):
            connection.execute(table.delete().where(table.c.id == worker_id))


def forget_silent(database: Database, silence_s: float) -> None:
    with database.write() as connection:
        for table in (workers, unready_workers):
            connection.execute(
                table.delete().where(table.c.seen_at_s < database.clock_s - silence_s)
            )
