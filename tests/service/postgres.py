"""A real PostgreSQL server for tests, from the system's programs. It can be stopped and started."""

import os
import pwd
import re
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from unittest import SkipTest

import psutil
import psycopg


@cache
def programs():
    """The folder with the server's programs. Without one, the test is skipped."""
    folders = [Path(found).resolve().parent for found in [shutil.which("initdb")] if found]
    if shutil.which("pg_config"):
        asked = subprocess.run(["pg_config", "--bindir"], capture_output=True, text=True)
        folders.append(Path(asked.stdout.strip()))
    folders += sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    for folder in folders:
        if (folder / "initdb").exists() and (folder / "postgres").exists():
            return folder
    raise SkipTest("no PostgreSQL server: install one, as with `apt-get install postgresql`")


def _owner():
    """PostgreSQL will not run as root."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Postgres:
    """It listens on a socket in a private folder, and on no port."""

    def __init__(self, *, flush=True, follows=None):
        """Without `flush` it survives its own crash, though not the machine's."""
        self._programs, self._flush = programs(), flush
        # Not under pytest's folder: as root, the server runs as another user, who must reach it.
        self.host = tempfile.mkdtemp(prefix="postgres-")
        self._data = Path(self.host, "data")
        if owner := _owner():
            os.chown(self.host, owner["user"], owner["group"])
        if follows:
            self._as_server("pg_basebackup", "-d", follows, "-R", "-cfast", "--no-sync")
        else:
            self._as_server("initdb", "-Upostgres", "-Atrust", "-EUTF8", "--no-locale", "--no-sync")
        self.start()

    def _url(self, name):
        return f"postgresql://postgres@/{name}?host={self.host}"

    def _as_server(self, program, *arguments):
        command = [self._programs / program, "-D", self._data, *arguments]
        # PGPORT and its like would move the server away from where its clients look.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PG")}
        done = subprocess.run(
            command, cwd=self.host, env=environment, capture_output=True, text=True, **_owner()
        )
        assert done.returncode == 0, done.stdout + done.stderr

    def new_database(self):
        """Its URL."""
        name = f"test_{uuid.uuid4().hex}"
        self.run(f"CREATE DATABASE {name}")
        return self._url(name)

    def run(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def standby(self):
        """For a block: a second server, which streams from this one until it is promoted."""
        return closing(Postgres(flush=self._flush, follows=self._url("postgres")))

    def promote(self):
        self._as_server("pg_ctl", "-w", "promote")

    def dump(self, url):
        return self._client("pg_dump", "--no-owner", "--no-privileges", url)

    def restore(self, url, dump):
        # Lines that a recent pg_dump writes, and an older psql or server refuses.
        dump = re.sub(rb"(?m)^(\\(un)?restrict |SET transaction_timeout ).*$", b"", dump)
        self._client("psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", url, input=dump)

    def _client(self, program, *arguments, input=None):
        command = [self._programs / program, *arguments]
        return subprocess.run(command, input=input, stdout=subprocess.PIPE, check=True).stdout

    def process(self):
        """The server's first process, or None while it is stopped."""
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            return psutil.Process(int((self._data / "postmaster.pid").read_text().split()[0]))

    def start(self):
        if self.process() is None:
            options = f"-h '' -k {self.host} -c fsync={self._flush}"
            self._as_server("pg_ctl", "-w", "-o", options, "-l", f"{self.host}/log", "start")

    def stop(self, mode="immediate"):
        """`immediate` is a crash: the next start recovers from the write-ahead log."""
        self._as_server("pg_ctl", "-w", "-m", mode, "stop")

    @contextmanager
    def stalled(self):
        """As on a disk that hangs: connections stay open, and nothing answers."""
        main = self.process()
        main.suspend()
        processes = [main, *main.children()]
        try:
            _tell(processes, signal.SIGSTOP)
            yield
        finally:
            _tell(processes, signal.SIGCONT)

    def close(self):
        if self.process():
            self.stop()
        shutil.rmtree(self.host, ignore_errors=True)


def _tell(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
