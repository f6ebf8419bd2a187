"""Upload simulated recordings while the service is broken at random, then check what it did.

    python -m benchmarks.faults [sqlite] [postgres] [--recordings 2000] [--faults 30] [--seed 0]

Needs the `dev` extra. All of it runs on loopback, in a temporary folder. It exits 1, and keeps
the folder with the logs, unless each acknowledged upload has exactly one result, that result
equals the bare computation's, and each of three receivers has heard of it.
"""

import argparse
import json
import logging
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx
import sqlalchemy as sa
from threadpoolctl import threadpool_limits

from benchmarks.cluster import PATIENCE_S, Cluster
from eegtriage.assessment import Request, assess_files
from eegtriage.service.delivery.records import backlogs
from eegtriage.service.storage import tables
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.training.simulation import write_simulated_edf
from tests.service.harness import client_for, count, until, upload
from tests.service.postgres import Postgres

AGE = 30
CLIENTS = 4
STRIKE_WITHIN_S = 0.04
"""For each upload of a round: a fault then lands among both its uploads and its jobs."""


@dataclass
class Outcome:
    faults: Counter[str] = field(default_factory=Counter)
    replies: list[str] = field(default_factory=list)
    """To each try of an upload."""
    statuses: Counter[str] = field(default_factory=Counter)
    jobs_retried: int = 0
    takeovers_s: list[float] = field(default_factory=list)
    """From the kill of a machine to the result of the job that it held."""
    messages: Counter[str] = field(default_factory=Counter)
    """That the receivers took, for the first time and again."""
    deliveries_retried: int = 0
    violations: list[str] = field(default_factory=list)


def run(
    folder: Path,
    postgres: Postgres | None,
    recordings: int,
    faults: int,
    seed: int,
    **settings: Any,
) -> Outcome:
    """In rounds: once the workers are up, some uploads start, and a fault strikes among them.

    Each round ends with the withdrawal of one upload that has its result.
    """
    rng, outcome = random.Random(seed), Outcome()
    files = [
        write_simulated_edf(folder / f"{n}.edf", seed=n, seconds=100, category=(1, 2, 3)[n % 3])
        for n in range(recordings)
    ]
    ids: dict[Path, str] = {}
    withdrawn: set[str] = set()
    with ExitStack() as stack:
        cluster = stack.enter_context(closing(Cluster(folder, postgres, **settings)))
        cluster.start()
        client = stack.enter_context(closing(client_for(cluster.url)))
        pool = stack.enter_context(ThreadPoolExecutor(CLIENTS))
        plan = (cluster.faults() * faults)[:faults]
        rng.shuffle(plan)
        for number, fault in enumerate(plan):
            cluster.await_workers()
            batch = files[number::faults]
            acknowledged = pool.map(lambda file: _send(client, file, outcome.replies), batch)
            time.sleep(rng.uniform(0, STRIKE_WITHIN_S * len(batch)))
            fault(rng)
            outcome.faults[fault.__name__] += 1
            ids.update(zip(batch, acknowledged, strict=True))
            withdrawn.add(_withdraw(client, ids[batch[0]]))
        categories = _check_results(client, ids, outcome)
        _check_deliveries(cluster, categories, withdrawn, outcome)
        _check_storage(cluster, set(ids.values()), recordings, outcome)
    return outcome


def _send(client: httpx.Client, file: Path, replies: list[str]) -> str:
    """As an integrator should: the same Idempotency-Key until the service acknowledges."""

    def try_once() -> str | None:
        try:
            reply = upload(
                client, file.read_bytes(), age=AGE, headers={"Idempotency-Key": file.stem}
            )
        except httpx.TransportError:
            replies.append("no answer")
        else:
            is_replay = "idempotent-replayed" in reply.headers
            replies.append("replayed" if is_replay else str(reply.status_code))
            if reply.status_code not in (429, 503):
                return str(reply.raise_for_status().json()["id"])
        time.sleep(0.3)
        return None

    return str(until(try_once, PATIENCE_S))


def _withdraw(client: httpx.Client, id: str) -> str:
    path = f"/v1/assessments/{id}"
    until(lambda: client.get(path, params={"wait": 60}).json().get("finished_at"), PATIENCE_S)
    until(lambda: client.post(f"{path}/withdrawal", json={"reason": "A test"}).is_success)
    return id


def _check_results(client: httpx.Client, ids: dict[Path, str], outcome: Outcome) -> dict[str, str]:
    """The category that each should have."""
    categories = {}
    for file, id in ids.items():
        # One thread, as in a worker: the order of each sum decides the last digit.
        with threadpool_limits(1):
            bare = assess_files([file], Request(age=AGE), None)
        stored = client.get(f"/v1/assessments/{id}", params={"wait": 60}).json()
        outcome.statuses[stored["status"]] += 1
        if stored.get("result") != json.loads(bare.model_dump_json()):
            outcome.violations.append(f"{id} is {stored['status']}, without {file.name}'s result")
        categories[id] = str(bare.category)
    return categories


def _check_deliveries(
    cluster: Cluster, categories: dict[str, str], withdrawn: set[str], outcome: Outcome
) -> None:
    """By what the receivers took: the right category, and any withdrawal after it."""
    database, pending = cluster.service.database, float("inf")
    # For as long as the backlog shrinks, or waits out its pauses.
    with suppress(AssertionError):
        while pending:
            until(lambda before=pending: _pending(cluster) < before, PATIENCE_S)
            time.sleep(0.5)
            pending = _pending(cluster)
    for name, receiver in cluster.receivers.items():
        heard: defaultdict[str, list[str]] = defaultdict(list)
        for id, said in map(_READERS[name], receiver.taken):
            outcome.messages["repeats" if said in heard[id] else "first"] += 1
            heard[id].append(said)
        for id, category in categories.items():
            if list(dict.fromkeys(heard[id])) != [category, *["withdrawn"] * (id in withdrawn)]:
                outcome.violations.append(f"{name} heard {heard[id]} of {id}")
    reports = sum(
        key.startswith("DiagnosticReport/") for key in cluster.receivers["fhir"].resources
    )
    if reports != len(categories):
        outcome.violations.append(f"{reports} FHIR reports")
    with database.read() as connection:
        retried = sa.select(sa.func.count()).where(deliveries.c.attempts > 1)
        outcome.deliveries_retried = connection.execute(retried).scalar_one()


def _pending(cluster: Cluster) -> int:
    return sum(backlog.pending for backlog in backlogs(cluster.service).values())


def _from_webhook(payload: Any) -> tuple[str, str]:
    data = payload["data"]
    return data["id"], "withdrawn" if "withdrawn" in payload["type"] else str(data["category"])


def _from_fhir(bundle: Any) -> tuple[str, str]:
    report, *others = (entry["resource"] for entry in bundle["entry"])
    values = {r["code"]["coding"][0]["code"]: r.get("valueInteger") for r in others if "code" in r}
    said = "withdrawn" if report["status"] == "entered-in-error" else values.get("category")
    return report["identifier"][0]["value"], str(said)


def _from_hl7(message: Any) -> tuple[str, str]:
    values = {str(obx[3][0][0]): obx[5] for obx in message.segments("OBX")}
    return message["OBR.3"], "withdrawn" if message["OBR.25"] == "C" else str(
        values.get("category")
    )


_READERS = {"webhook": _from_webhook, "fhir": _from_fhir, "hl7": _from_hl7}


def _check_storage(cluster: Cluster, ids: set[str], recordings: int, outcome: Outcome) -> None:
    service = cluster.service
    with service.database.read() as connection:
        rows = {row.id: row for row in connection.execute(tables.assessments.select())}
        loose = set(connection.scalars(sa.select(tables.loose_recordings.c.id)))
        written = connection.scalar(sa.select(sa.func.sum(tables.tallies.c.jobs)))
    stored = {Path(key).stem for key in cluster.s3.keys(cluster.bucket) if key != "probe"}
    totals = {
        "acknowledged ids": len(ids),
        "assessments": len(rows),
        "results written": written,
        "recordings": count(service, tables.recordings),
        "files that the sweep will keep": len(stored - loose),
        "files of assessments": len(stored & {row.recording_id for row in rows.values()}),
    }
    outcome.violations += [f"{n} {name}" for name, n in totals.items() if n != recordings]
    outcome.jobs_retried = sum(row.attempts > 1 for row in rows.values())
    for id, killed_at in cluster.orphaned:
        if rows[id].finished_at and rows[id].finished_at.timestamp() > killed_at:
            outcome.takeovers_s.append(round(rows[id].finished_at.timestamp() - killed_at, 1))
    for command in cluster.commands:
        if command.process.poll() not in (None, -signal.SIGKILL):
            outcome.violations.append(f"{command.process.args[3:]} ended by itself")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("databases", nargs="*", metavar="sqlite|postgres")
    parser.add_argument("--recordings", type=int, default=2000)
    parser.add_argument("--faults", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
    if set(options.databases) - {"sqlite", "postgres"}:
        parser.error("the databases are sqlite and postgres")
    if not 0 < options.faults <= options.recordings:
        parser.error("--faults must be from 1 to --recordings")

    for database in options.databases or ("sqlite", "postgres"):
        folder, started = Path(tempfile.mkdtemp(prefix="eegtriage-faults-")), time.monotonic()
        print(f"{database}: logs in {folder}", flush=True)
        with ExitStack() as stack:
            postgres = stack.enter_context(closing(Postgres())) if database == "postgres" else None
            outcome = run(folder, postgres, options.recordings, options.faults, options.seed)
        print(f"  faults            {dict(outcome.faults)}")
        print(f"  replies           {dict(Counter(outcome.replies))}")
        print(f"  assessments       {dict(outcome.statuses)}")
        print(f"  jobs run again    {outcome.jobs_retried}")
        print(f"  takeovers, s      {sorted(outcome.takeovers_s)}")
        print(f"  messages taken    {dict(outcome.messages)}")
        print(f"  deliveries retried {outcome.deliveries_retried}")
        print(f"  time, s           {time.monotonic() - started:.0f}")
        print(f"  violations        {outcome.violations or 'none'}", flush=True)
        if outcome.violations:
            sys.exit(1)
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
