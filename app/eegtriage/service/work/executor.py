"""What a worker and a courier share: DBOS, a heartbeat, and taking over from those gone silent.

The supervisor runs their modules, writes the settings to standard input, and keeps that open.
"""

import contextvars
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence

import sqlalchemy as sa
from dbos import DBOS, DBOSPortableJSONSerializer

from eegtriage.service.context import Service
from eegtriage.service.logs import log
from eegtriage.service.settings import Settings
from eegtriage.service.storage import queue
from eegtriage.service.work import roster

BEATS_PER_SILENCE = 5


class Executor:
    def __init__(self, service: Service, executor_id: str) -> None:
        self.service, self.id = service, executor_id
        self.is_stopping = self._must_drain = False
        self.running: set[str] = set()
        """The ids of the jobs in hand."""
        self.freed = threading.Event()
        """Set when a job has ended, and DBOS has room for another."""
        self._heart = threading.Thread(target=self._keep_watch, name="heartbeat", daemon=True)
        self._drained = threading.Event()
        self._returning: set[int] = set()
        self._unstarted: set[str] = set()

    def launch(
        self, workflow: str, queues: Sequence[str], work: Callable[[str], None], recoveries: int
    ) -> None:
        """Call it after the first heartbeat, or a claim would pass for a dead process's."""
        settings = self.service.settings
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._stop)
        DBOS(
            config={
                "name": queue.APPLICATION,
                "application_version": queue.APPLICATION_VERSION,
                "executor_id": self.id,
                "system_database_url": settings.database.render_as_string(hide_password=False),
                "system_database_engine": self.service.database.engine,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                # No job waits for a message, and the listener takes ten seconds to stop.
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(name=workflow, max_recovery_attempts=recoveries)
        def run(job_id: str) -> None:
            self._run(work, job_id)

        self._queues = queues
        sa.event.listen(self.service.database.engine, "checkin", self._on_connection_returned)
        DBOS.listen_queues(queues)
        DBOS.launch()
        self._heart.start()

    def wake(self) -> None:
        for name in self._queues:
            DBOS.wake_queue(name)

    def drain(self) -> None:
        """After SIGTERM, the jobs in hand are finished."""
        if self._must_drain:
            DBOS.destroy(workflow_completion_timeout_sec=self.service.settings.drain_s)
        # A last beat must not put a worker back on the roster once it has struck itself off.
        self._drained.set()
        self._heart.join(timeout=1)

    def _stop(self, *_: object) -> None:
        self.is_stopping = self._must_drain = True

    def _run(self, work: Callable[[str], None], job_id: str) -> None:
        self.running.add(job_id)
        try:
            # DBOS lets no workflow's body queue a job in a transaction, since a replay would do it
            # again. Ours check the database first, and a step would cost each job another write.
            contextvars.Context().run(work, job_id)
        except Exception as error:
            log.error("job failed", exc_info=error, extra={"job_id": job_id})
            # DBOS stores the exception, and the original's message may quote a recording.
            raise RuntimeError("The log has the cause.") from None
        finally:
            self._returning.add(threading.get_ident())
            self.running.discard(job_id)

    def _on_connection_returned(self, *_: object) -> None:
        """DBOS frees the slot once the job's thread has noted its end: waking sooner is no use."""
        if threading.get_ident() in self._returning:
            self._returning.discard(threading.get_ident())
            self.freed.set()

    def _keep_watch(self) -> None:
        silence_s = self.service.settings.worker_silence_s
        judge_from, heard_at, outage_s = 0.0, time.monotonic(), 0.0
        while not self._drained.is_set():
            try:
                roster.beat(self.service.database, self.id)
                heard_at = time.monotonic()
                if outage_s > silence_s and not self.running:
                    # DBOS's pauses between tries grow to a minute. A new process is ready sooner.
                    log.warning("making way for a new worker after a long outage")
                    self.is_stopping = True
                if not self.is_stopping and heard_at > judge_from:
                    self._take_over()
            except Exception as error:
                log.warning("heartbeat failed", exc_info=error)
                outage_s = max(outage_s, time.monotonic() - heard_at)
                # An outage silences every worker: let the others be heard again first.
                judge_from = time.monotonic() + silence_s / 2
            self._drained.wait(silence_s / BEATS_PER_SILENCE)

    def _take_over(self) -> None:
        """Queue again the jobs of the silent, and any claim of our own that never started."""
        service = self.service
        claims = service.queue.jobs("PENDING")
        alive = roster.alive(service.database, service.settings.worker_silence_s)
        owners = {claim.executor_id for claim in claims if claim.executor_id} - alive
        # A database restart just after a claim leaves it so. Seen twice, it is no passing moment.
        unstarted = {c.workflow_id for c in claims if c.executor_id == self.id} - self.running
        if unstarted & self._unstarted and not self.running:
            owners.add(self.id)
        self._unstarted = unstarted
        if owners:
            jobs = DBOS.recover_workflows(sorted(owners))
            self.wake()
            log.warning("jobs taken over", extra={"from": sorted(owners), "jobs": len(jobs)})


def main(run: Callable[[Settings, str], None]) -> None:
    # Until it is ready it holds no job, so Ctrl-C may end it without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    settings = Settings.model_validate_json(sys.stdin.readline())
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        run(settings, sys.argv[1])
    except Exception as error:
        log.error("worker failed", exc_info=error)
        os._exit(1)
    # A job that outlasted the drain would hold up an ordinary exit.
    os._exit(0)


def _die_with_parent() -> None:
    """However the supervisor ends, the kernel closes its end of the pipe."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(1)
