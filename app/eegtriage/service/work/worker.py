"""A worker process: one assessment at a time, for as long as it can reach the recordings."""

import gc
import tempfile
import threading
import time
from contextlib import closing

import sqlalchemy as sa
from numba.core import event

from eegtriage.assessment import warm_up
from eegtriage.service.assessments.urgency import QUEUED
from eegtriage.service.context import Service
from eegtriage.service.logs import configure_logging, deferred, log
from eegtriage.service.problems import as_problem
from eegtriage.service.settings import Settings
from eegtriage.service.storage import deployment, queue
from eegtriage.service.work import executor, roster
from eegtriage.service.work.housekeeping import housekeeping
from eegtriage.service.work.job import StoreLost, run_job
from eegtriage.service.work.patience import patiently

LOOK_S = 0.025
"""How often a free worker looks for a queued assessment."""
_BUSY_S = 0.1
"""Longer than DBOS takes to start a job, so that one wake-up serves."""
_OUTAGE_S = 0.5
_UNREADY_S = 2
_ANY_QUEUED = sa.text(f"SELECT 1 FROM assessments WHERE urgency = {QUEUED} LIMIT 1")


class _Compiling(event.Listener):
    """The first start of an installation takes long, and says why."""

    def on_start(self, event: event.Event) -> None:
        kernel = event.data["dispatcher"].py_func
        if kernel.__module__.startswith("eegtriage."):
            log.info("compiling", extra={"kernel": kernel.__name__.lstrip("_")})

    def on_end(self, event: event.Event) -> None:
        pass


class Worker(executor.Executor):
    def run(self) -> None:
        """Until SIGTERM, the loss of its store, or the end of a long outage."""
        with event.install_listener("numba:compile", _Compiling()):
            warm_up()
        self._await_store()
        patiently(lambda: roster.beat(self.service.database, self.id))
        # The job counts its own attempts, and ends with a clear error; this is the backstop.
        recoveries = 2 * self.service.settings.job_attempts + 50
        self.launch(queue.WORKFLOW, [queue.QUEUE], self._work, recoveries)
        # What start-up made is permanent; scanning it in each full collection would stall a job.
        gc.freeze()
        log.info("worker ready", extra={"worker_id": self.id})
        with housekeeping(self.service):
            while not self.is_stopping:
                with deferred("cannot look for work"), self.service.database.read() as connection:
                    self._look_for_work(connection)
                    break
                time.sleep(_OUTAGE_S)
            self.drain()

    def _await_store(self) -> None:
        """Without its store, a worker would only keep jobs from those that can do them."""
        said = None
        while True:
            try:
                return deployment.check_store(self.service)
            except Exception as error:
                cause = as_problem(error).detail
            if cause != said:
                log.error("worker not ready", extra={"worker_id": self.id, "cause": cause})
                said = cause
            with deferred("cannot note that the worker is not ready"):
                roster.note_unready(self.service.database, self.id, cause)
            time.sleep(_UNREADY_S)

    def _work(self, assessment_id: str) -> None:
        try:
            run_job(self.service, assessment_id)
        except StoreLost as lost:
            log.error("job handed back", extra={"assessment_id": assessment_id, "cause": lost})
            # DBOS cannot pause one process's queue. The claim passes on when this process ends,
            # and the worker that replaces it waits for the store.
            self.is_stopping = True
            threading.Event().wait()

    def _look_for_work(self, connection: sa.Connection) -> None:
        is_woken = False
        while not self.is_stopping:
            if self.freed.wait(_BUSY_S if self.running or is_woken else LOOK_S):
                self.freed.clear()
            if is_woken := not self.running and bool(connection.execute(_ANY_QUEUED).all()):
                self.wake()


def run_worker(settings: Settings, worker_id: str) -> None:
    configure_logging(settings.log_level)
    # A result that a power cut undoes is computed again, since its job is undone with it.
    with closing(Service(settings, flush_commits=False)) as service:
        tempfile.tempdir = str(settings.scratch_dir)
        Worker(service, worker_id).run()
        with deferred("the worker's entry is left to fall silent"):
            roster.strike(service.database, worker_id)


if __name__ == "__main__":
    executor.main(run_worker)
