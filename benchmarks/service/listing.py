"""Listing and lookup in two services side by side, one with a hundred times the assessments.

Both hold full-size copies of one real assessment, features included, a minute apart. Outcomes and
patients vary, with five assessments to a patient. Each request asks for another part of the table.
All but the newest 5% are acknowledged, and a tenth have an outcome.
"""

import random
import uuid
from collections.abc import Callable
from datetime import timedelta
from statistics import median
from typing import Any

import sqlalchemy as sa

from benchmarks.service.client import get, upload
from benchmarks.service.rig import Rig, Rows, Running
from eegtriage.service.assessments.urgency import FAILED, LEVELS, UNFINISHED
from eegtriage.service.storage.tables import assessments, audit_events, case_events, now, recordings

SIZES = (1_000, 100_000)
ROUNDS, SLOW_ROUNDS = 50, 3
ACCURACY = "Accuracy at this site"

Stored = dict[str, Any]
PATHS: dict[str, Callable[[Stored], str]] = {
    "One assessment": lambda row: f"/{row['id']}",
    "Its features": lambda row: f"/{row['id']}/features",
    "Newest page": lambda _: "",
    "Most urgent page": lambda _: "?order=urgent",
    "Open work list": lambda _: "?open=true&order=urgent",
    "Category 3": lambda _: "?category=3",
    "Completed, before a time": lambda row: (
        f"?status=completed&created_before={row['created_at']:%Y-%m-%dT%H:%M:%S}"
    ),
    "One patient": lambda row: f"?patient_id={row['patient_id']}",
}


def rows(rig: Rig) -> Rows:
    rng = random.Random(0)
    with rig.service(workers=1) as small, rig.service(workers=1) as large:
        filled = []
        for service, size in zip((small, large), SIZES, strict=True):
            service.client().send(upload(rig.file)).json()
            filled.append((service, _fill(service, size - 1, rng)))
        clients = [(service.client(), stored) for service, stored in filled]
        for name in (*PATHS, ACCURACY):
            times_ms: tuple[list[float], ...] = ([], [])
            for _ in range(SLOW_ROUNDS if name == ACCURACY else ROUNDS):
                for (client, stored), times in zip(clients, times_ms, strict=True):
                    reply = client.send(get(_path(name, rng.choice(stored))))
                    reply.json()
                    times.append(reply.elapsed_ms)
            few, many = map(median, times_ms)
            yield (
                f"{name}, median at {SIZES[0]:,}; at {SIZES[1]:,}",
                f"{few:.1f} ms; {many:.1f} ms; {many / few:.2f} times",
            )


def _path(name: str, row: Stored) -> str:
    return "/v1/performance" if name == ACCURACY else f"/v1/assessments{PATHS[name](row)}"


def _fill(service: Running, size: int, rng: random.Random) -> list[Stored]:
    levels, end = [level for level in LEVELS if level not in (FAILED, *UNFINISHED)], now()
    stored = [
        {
            "id": str(uuid.UUID(int=rng.getrandbits(128))),
            "created_at": end - timedelta(minutes=size - n),
            "urgency": rng.choice(levels),
            "patient_id": f"p{rng.randrange(size // 5)}",
            "acknowledged_at": end if n < 0.95 * size else None,
        }
        for n in range(size)
    ]
    plan = sa.Table(
        "plan", sa.MetaData(), *(sa.Column(name, assessments.c[name].type) for name in stored[0])
    )
    copies = {
        recordings: {"id": plan.c.id, "created_at": plan.c.created_at},
        assessments: {**plan.c, "recording_id": plan.c.id},
        audit_events: {"id": None, "at": plan.c.created_at, "assessment_id": plan.c.id},
    }
    with service.database.write() as connection:
        plan.create(connection)
        connection.execute(plan.insert(), stored)
        for table, changes in copies.items():
            columns = {k: v for k, v in {**table.c, **changes}.items() if v is not None}
            copied = sa.select(*columns.values()).join_from(table, plan, sa.true())
            connection.execute(table.insert().from_select(list(columns), copied))
        said = {"kind": "outcome", "at": end, "actor": "key:benchmark"}
        outcomes = [
            said | {"assessment_id": row["id"], "category": rng.randint(1, 3)}
            for row in stored[::10]
        ]
        connection.execute(case_events.insert(), outcomes)
        plan.drop(connection)
        if not service.database.is_sqlite:
            # As autovacuum would have, long before a table grew to this size.
            connection.exec_driver_sql("ANALYZE")
    service.database.scrub()
    return stored
