"""Bringing a database, empty or old, up to this release. Many processes may try at once."""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from dbos import DBOS
from dbos import error as dbos_error

from eegtriage.base.bundled import bundled_folder
from eegtriage.service.addresses import shown
from eegtriage.service.logs import log
from eegtriage.service.problems import DatabaseUnavailable, as_problem, is_read_only
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.storage import postgres
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.folders import make_private
from eegtriage.service.storage.queue import Queue

START_PATIENCE_S = 15
"""A database that starts together with the service is up within this."""
_LOOK_S = 3
_LOCK_ID = int.from_bytes(b"eegtriag")


def migrate(settings: Settings) -> None:
    """Raises SetupError."""
    url, started = settings.database, time.monotonic()
    while True:
        tried_at = time.monotonic()
        try:
            if url.get_backend_name() == "sqlite":
                return _migrate(settings)
            return _migrate_watched(settings)
        except sa.exc.DBAPIError as error:
            may_pass = (
                url.get_backend_name() != "sqlite"
                and isinstance(as_problem(error), DatabaseUnavailable)
                and not postgres.is_refusal(error.orig)
            )
            # Another try takes as long as this one, which with several silent hosts is long.
            next_ends_s = 2 * time.monotonic() - tried_at - started
            if not may_pass or next_ends_s > START_PATIENCE_S:
                raise unusable(url, error) from None
            log.warning("waiting for the database", extra={"cause": postgres.cause(error.orig)})
            time.sleep(1)


def unusable(url: sa.URL, error: sa.exc.DBAPIError) -> SetupError:
    cause = postgres.cause(error.orig).rstrip(".")
    if is_read_only(error):
        cause += ". It is read-only: name the primary, or all hosts"
    elif f'database "{url.database}" does not exist' in cause:
        cause += ". Check the name, or make it with createdb"
    elif "timeout" in cause:
        cause += ". The server does not answer"
    return SetupError("database_unavailable", f"Cannot use {shown(url)}: {cause}.")


def _migrate_watched(settings: Settings) -> None:
    """A migration may rightly take any time, so a second connection asks if the server lives.

    That also asks first: DBOS would create a database whose name is mistyped.
    """
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            _migrate(settings)
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    with closing(Database(settings.database)) as watcher:
        _ask(watcher)
        threading.Thread(target=run, name="migration", daemon=True).start()
        while not wait([outcome], _LOOK_S).done:
            _ask(watcher)
    outcome.result()


def _ask(database: Database) -> None:
    with database.read() as connection:
        connection.exec_driver_sql("SELECT 1")


def revisions(database: Database) -> tuple[str | None, list[str]]:
    """The database's revision, and those that this release knows, newest first."""
    known = [each.revision for each in ScriptDirectory.from_config(_config()).walk_revisions()]
    with database.read() as connection:
        return MigrationContext.configure(connection).get_current_revision(), known


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled_folder("migrations")).replace("%", "%%"))
    return config


def _migrate(settings: Settings) -> None:
    config, url = _config(), settings.database
    with closing(Database(url, patient=True)) as database, _sqlite_file(database, settings):
        try:
            DBOS.migrate(str(url) if database.is_sqlite else postgres.with_defaults(url))
        except dbos_error.DBOSException as error:
            raise SetupError("database_unavailable", f"Cannot use {shown(url)}: {error}") from None
        with database.write() as connection:
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE"
                if database.is_sqlite
                else f"SELECT pg_advisory_xact_lock({_LOCK_ID})"
            )
            config.attributes["connection"] = connection
            try:
                command.upgrade(config, "head")
            except CommandError as error:
                raise SetupError(
                    "newer_database", f"A newer release has migrated this database: {error}."
                ) from None
        with closing(Queue(database)) as queue:
            queue.declare()


@contextmanager
def _sqlite_file(database: Database, settings: Settings) -> Iterator[None]:
    """Create the file for its owner alone, and switch it to WAL, which does not wait for locks."""
    if not database.is_sqlite:
        yield
        return
    file = Path(str(settings.database.database))
    if settings.database_url is None:
        make_private(settings.data_dir, "database")
    try:
        lock = os.open(f"{file}.lock", os.O_CREAT | os.O_WRONLY, 0o600)
        fcntl.flock(lock, fcntl.LOCK_EX)
        # Closing any descriptor of an open SQLite file would drop this process's locks on it.
        if not file.exists():
            file.touch(0o600)
    except OSError as error:
        raise SetupError("database_unavailable", f"Cannot use {file}: {error.strerror}.") from None
    try:
        with database.read() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
        yield
    finally:
        os.close(lock)
