"""Keeping a number of worker processes running, and a courier if there is a destination."""

import os
import signal
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from subprocess import PIPE, Popen, TimeoutExpired

from eegtriage.service.logs import deferred, log
from eegtriage.service.settings import Settings
from eegtriage.service.storage.database import Database
from eegtriage.service.work import deadlines, roster

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
"""Workers run side by side; threads inside each would only fight for the same cores."""
_KEEP_HEAP = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": str(16 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
}
"""Left alone, glibc gives a job's arrays back to the kernel, and the next job faults them in
again: a fifth of its time. Memory beyond these sizes is still returned."""
_CHECK_S = 0.1
_RESTART_S = 0.5
_EXIT_S = 3
"""Beyond the drain, for a worker to close."""


@contextmanager
def supervised(settings: Settings, workers: int) -> Iterator[None]:
    """Leaving the block drains the workers."""
    stop = threading.Event()
    with closing(Database(settings.database)) as database:
        roles = ["worker"] * workers + ["courier"] * bool(settings.destinations)
        keepers = [
            threading.Thread(target=_keep, args=(role, settings, database, stop), daemon=True)
            for role in roles
        ]
        for keeper in keepers:
            keeper.start()
        try:
            yield
        finally:
            stop.set()
            for keeper in keepers:
                keeper.join()


def _keep(role: str, settings: Settings, database: Database, stop: threading.Event) -> None:
    while not stop.is_set():
        worker_id = f"{roster.COURIER if role == 'courier' else ''}{uuid.uuid4()}"
        with deferred("a worker could not be started"):
            if _run(role, settings, worker_id, stop) == -signal.SIGALRM:
                deadlines.note_overrun(database, worker_id)
        with deferred("the worker's entry is left to fall silent"):
            roster.strike(database, worker_id)
        stop.wait(_RESTART_S)


def _run(role: str, settings: Settings, worker_id: str, stop: threading.Event) -> int:
    environment = {**_KEEP_HEAP, **os.environ, **_ONE_THREAD}
    command = [sys.executable, "-P", "-m", f"eegtriage.service.work.{role}", worker_id]
    with Popen(command, stdin=PIPE, env=environment) as process:
        assert process.stdin is not None
        process.stdin.write(settings.model_dump_json().encode() + b"\n")
        process.stdin.flush()
        log.info(f"{role} started", extra={"worker_id": worker_id, "worker_pid": process.pid})
        while process.poll() is None and not stop.wait(_CHECK_S):
            pass
        if stop.is_set():
            process.terminate()
            with suppress(TimeoutExpired):
                process.wait(settings.drain_s + _EXIT_S)
            process.kill()
        elif process.returncode:
            is_hung = process.returncode == -signal.SIGALRM
            log.error(
                "worker passed the job time limit" if is_hung else f"{role} died",
                extra={"worker_id": worker_id, "exit_code": process.returncode},
            )
    return process.returncode


def supervise(settings: Settings, workers: int) -> None:
    """`eegtriage worker`: until SIGTERM or SIGINT."""
    received: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: received.append(number))
    with supervised(settings, workers):
        while not received:
            time.sleep(_CHECK_S)
    log.info("stopped")
