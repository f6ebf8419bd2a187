"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from eegtriage.service.problems import DatabaseUnavailable
from eegtriage.service.storage import postgres

PATIENCE_S = 10
"""How long a caller waits for a lock, a connection or an answer before it gets a 503."""


class Database:
    def __init__(self, url: sa.URL, *, flush_commits: bool = True, patient: bool = False) -> None:
        """Without `flush_commits`, a power cut may undo this process's last SQLite commits.

        When `patient`, a statement on PostgreSQL may take any time.
        """
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = sa.create_engine(
            url,
            hide_parameters=True,
            pool_size=10,
            max_overflow=5,
            pool_timeout=PATIENCE_S,
            pool_use_lifo=True,
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", partial(_set_up_sqlite, flush_commits))
        else:
            connect = partial(postgres.connect, None if patient else PATIENCE_S)
            sa.event.listen(self.engine, "do_connect", connect)
            check_alive = partial(postgres.check_alive, self.engine.dialect)
            sa.event.listen(self.engine, "checkout", check_alive)
            sa.event.listen(self.engine, "handle_error", postgres.leave_if_read_only)
        self._writing = threading.Lock()
        # SQLite's driver begins no transaction for a query; PostgreSQL's must be told.
        self._reader = self.engine.execution_options(
            **({} if self.is_sqlite else {"isolation_level": "AUTOCOMMIT"})
        )

    def read(self) -> sa.Connection:
        """Outside any transaction: each query sees the latest commit."""
        return self._reader.connect()

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, committed on leaving the block."""
        with self._turn() if self.is_sqlite else nullcontext(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """SQLite's own wait to write sleeps in growing steps; a lock hands over at once."""
        if not self._writing.acquire(timeout=PATIENCE_S):
            raise DatabaseUnavailable
        try:
            yield
        finally:
            self._writing.release()

    def check(self) -> None:
        """Raise unless it takes a write. Nothing changes, so nothing is flushed to the disk."""
        with self.write() as connection:
            connection.exec_driver_sql("DELETE FROM workers WHERE 1 = 0")

    def upsert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An insert that takes an ON CONFLICT clause."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    @property
    def clock_s(self) -> sa.ColumnElement[float]:
        """Unix time by the database's clock, which all machines share."""
        on_sqlite = "(julianday('now') - 2440587.5) * 86400"
        on_postgres = "extract(epoch from clock_timestamp())::float8"
        return sa.literal_column(f"({on_sqlite if self.is_sqlite else on_postgres})", sa.Double)

    def scrub(self) -> None:
        """Empty SQLite's write-ahead log, which holds deleted rows. A long reader defers it."""
        if self.is_sqlite:
            with self.write() as connection:
                connection.exec_driver_sql("PRAGMA busy_timeout = 200")
                try:
                    connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").all()
                finally:
                    connection.exec_driver_sql(f"PRAGMA busy_timeout = {PATIENCE_S * 1000}")

    def close(self) -> None:
        self.engine.dispose()


def _set_up_sqlite(flush_commits: bool, connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    for pragma in (
        f"busy_timeout = {PATIENCE_S * 1000}",
        "foreign_keys = ON",
        "secure_delete = ON",
        f"synchronous = {'FULL' if flush_commits else 'NORMAL'}",
    ):
        connection.execute(f"PRAGMA {pragma}")
