"""Starting the service as an operator does, and watching its processes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import psutil
import sqlalchemy as sa

from benchmarks.service.bare import Bare
from benchmarks.service.client import Client
from eegtriage.service.settings import Settings
from eegtriage.service.storage.database import Database
from tests.service.commands import Command
from tests.service.postgres import Postgres

DATABASES = ("sqlite", "postgres")
Rows: TypeAlias = Iterator[tuple[str, str]]
"""A measure and its result."""


class Running:
    """A service on an empty database. What it opens closes with `stack`."""

    def __init__(
        self, stack: ExitStack, settings: Settings, workers: int, source: Path | None
    ) -> None:
        self._stack, self.settings = stack, settings
        folder, url = settings.data_dir, settings.database_url
        arguments = ("serve", "--port=0", f"--workers={workers}")
        serve = Command(
            folder, "serve", *arguments, source=source, data_dir=folder, database_url=url
        )
        stack.enter_context(serve)
        self.url: str = serve.await_log("listening")["url"]
        self._port = int(self.url.rpartition(":")[2])
        # The first start's key is a stored one, which costs each request a query.
        self.key = serve.printed().split()[-1]
        serve.await_log("worker ready", times=workers)
        self.api = psutil.Process(serve.process.pid)
        self.workers = [psutil.Process(entry["pid"]) for entry in serve.logged("worker ready")]
        self.database = stack.enter_context(closing(Database(settings.database, patient=True)))

    def client(self) -> Client:
        return self._stack.enter_context(closing(Client(self._port, self.key)))

    def bare(self, file: Path) -> Bare:
        return self._stack.enter_context(closing(Bare(file, self.workers[0].environ())))

    def cpu_s(self) -> Counter[str]:
        """So far. A database server's is that of all its databases."""
        groups = {"API": [self.api], "worker": self.workers, "database": self._database_processes()}
        return Counter({name: sum(map(cpu_s, group)) for name, group in groups.items()})

    def _database_processes(self) -> list[psutil.Process]:
        """None for SQLite, which runs inside the API and the workers."""
        if self.database.is_sqlite:
            return []
        with self.database.read() as connection:
            backend = psutil.Process(connection.scalar(sa.select(sa.func.pg_backend_pid())))
            return [backend.parent(), *backend.parent().children()]


@dataclass(frozen=True)
class Rig:
    folder: Path
    file: Path
    postgres: Postgres | None

    @contextmanager
    def service(self, workers: int, source: Path | None = None) -> Iterator[Running]:
        """Of this checkout, or of the one whose `app` folder is `source`."""
        with ExitStack() as stack:
            folder = stack.enter_context(TemporaryDirectory(dir=self.folder))
            url = self.postgres and self.postgres.new_database()
            yield Running(stack, Settings(data_dir=folder, database_url=url), workers, source)


def cpu_s(process: psutil.Process) -> float:
    """User and system time, with that of its children that have ended."""
    try:
        return sum(process.cpu_times()[:4])
    except psutil.NoSuchProcess:
        return 0


def check_equal(assessment: dict[str, Any], bare: Bare) -> None:
    if assessment["result"] != bare.result:
        raise SystemExit("The service's result is not the bare computation's.")
