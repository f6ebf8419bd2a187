"""A whole service on loopback, with its store and its receivers, and the ways to break it."""

import json
import os
import random
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from eegtriage.service.context import Service
from eegtriage.service.settings import Settings
from tests.service import s3
from tests.service.commands import Command
from tests.service.harness import KEY, until
from tests.service.postgres import Postgres
from tests.service.receivers import FhirReceiver, MllpReceiver, WebhookReceiver

MACHINES = 2
PATIENCE_S = 300


class Cluster:
    """An API and two worker machines, each a command of its own. The API's has the courier."""

    def __init__(self, folder: Path, postgres: Postgres | None, **settings: Any) -> None:
        self._folder, self._postgres = folder, postgres
        self._stack = stack = ExitStack()
        stack.enter_context(patch.dict("os.environ", s3.ENVIRONMENT))
        self.s3 = stack.enter_context(closing(s3.S3()))
        self.bucket = self.s3.new_bucket()
        self.receivers = {
            "webhook": stack.enter_context(closing(WebhookReceiver())),
            "fhir": stack.enter_context(closing(FhirReceiver())),
            "hl7": stack.enter_context(closing(MllpReceiver())),
        }
        settings |= {
            "data_dir": folder / "data",
            "database_url": postgres and postgres.new_database(),
            "store_url": f"s3://{self.bucket}",
            "api_key": KEY,
        }
        opened = Service(Settings(**settings, store_options=self.s3.options))
        self.service = stack.enter_context(closing(opened))
        self._settings = settings | {"store_options": json.dumps(self.s3.options)}
        self.commands: list[Command] = []
        self.orphaned: list[tuple[str, float]] = []
        """Each job whose machine was killed under it, and when."""

    def start(self) -> None:
        self._api = self._serve("0")
        self._machines = [self._run("worker") for _ in range(MACHINES)]
        self.url: str = self._api.await_log("listening")["url"]

    def close(self) -> None:
        for command in self.commands:
            if command.process.returncode is None:
                command.kill()
        self._stack.close()

    def faults(self) -> list[Callable[[random.Random], None]]:
        faults = [self.kill_worker, self.kill_machine, self.kill_api]
        faults += [self.stall_store, self.stall_receivers]
        return [*faults, self.restart_postgres] if self._postgres else faults

    def await_workers(self) -> None:
        self._workers = {m: until(partial(_ready_worker, m), PATIENCE_S) for m in self._machines}

    def kill_worker(self, rng: random.Random) -> None:
        """Its supervisor lives, and replaces it."""
        machine = self._busy_machine(rng)
        worker = self._workers[machine]
        # After an outage, it may have just made way by itself.
        latest = machine.logged("worker started")[-1]
        with suppress(ProcessLookupError):
            os.kill(latest["worker_pid"], signal.SIGKILL)
        until(lambda: _ready_worker(machine) != worker, PATIENCE_S)

    def kill_machine(self, rng: random.Random) -> None:
        """The supervisor dies too, so only the worker's silence tells the others."""
        machine = self._busy_machine(rng)
        self._machines.remove(machine)
        machine.kill()
        killed_at = time.time()
        for job in self.service.queue.jobs("PENDING"):
            if job.executor_id == self._workers[machine]["worker_id"]:
                self.orphaned.append((job.workflow_id, killed_at))
        self._machines.append(self._run("worker"))

    def kill_api(self, _: random.Random) -> None:
        """With its courier, and whatever that is sending."""
        self._api.kill()
        self._api = self._serve(self.url.rpartition(":")[2])
        self._api.await_log("listening")

    def restart_postgres(self, rng: random.Random) -> None:
        assert self._postgres
        self._postgres.stop(rng.choice(["immediate", "fast"]))
        time.sleep(rng.uniform(0, 1))
        self._postgres.start()

    def stall_store(self, rng: random.Random) -> None:
        """Past one deadline, and at times past the second, after which workers hand jobs back."""
        self.s3.valve.flowing.clear()
        time.sleep(rng.uniform(1.2, 3) * self.service.settings.store_timeout_s)
        self.s3.valve.flowing.set()

    def stall_receivers(self, rng: random.Random) -> None:
        """They take connections and answer none. Then they are down for a while."""
        deadline_s = self.service.settings.delivery_timeout_s
        for receiver in self.receivers.values():
            receiver.flowing.clear()
        time.sleep(rng.uniform(1, 1.3) * deadline_s)
        for receiver in self.receivers.values():
            receiver.stop()
            receiver.flowing.set()
        time.sleep(rng.uniform(0, 0.3) * deadline_s)
        for receiver in self.receivers.values():
            receiver.start()

    def _busy_machine(self, rng: random.Random) -> Command:
        """One that holds a job, if any soon does: an idle worker's death proves little."""
        machines = {worker["worker_id"]: machine for machine, worker in self._workers.items()}
        for _ in range(50):
            owners = {job.executor_id for job in self.service.queue.jobs("PENDING")}
            if busy := [machine for id, machine in machines.items() if id in owners]:
                return rng.choice(busy)
            time.sleep(0.02)
        return rng.choice(self._machines)

    def _serve(self, port: str) -> Command:
        destinations = {k: v for r in self.receivers.values() for k, v in r.settings.items()}
        return self._run("serve", "--port", port, "--workers", "0", **destinations)

    def _run(self, *arguments: str, **more: str) -> Command:
        name = f"{len(self.commands):03}-{arguments[0]}"
        self.commands.append(Command(self._folder, name, *arguments, **self._settings, **more))
        return self.commands[-1]


def _ready_worker(machine: Command) -> Any:
    """The log entry of the machine's latest worker, once that is ready."""
    latest = [entry["worker_id"] for entry in machine.logged("worker started")[-1:]]
    return next((e for e in machine.logged("worker ready") if e["worker_id"] in latest), None)
