"""Pages agree with a plain filter and sort, and come from indexes."""

import itertools
import random
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from eegtriage.service.assessments.listing import Filters, positions
from eegtriage.service.assessments.urgency import LEVELS
from eegtriage.service.storage import tables
from tests.service.harness import refusal, upload

START = datetime(2026, 1, 1, tzinfo=UTC)


def fill(service, size, patients=3):
    rng = random.Random(0)
    rows = [
        {
            "id": str(uuid.UUID(int=rng.getrandbits(128))),
            # Many share a time, which a page must be able to end within.
            "created_at": START + timedelta(seconds=rng.randrange(size // 8)),
            "urgency": rng.choice(list(LEVELS)),
            "method": rng.choice(["cascade", "diffusion"]),
            "patient_id": f"p{rng.randrange(patients)}",
            "recording_id": "r",
            "submitted_by": "key:test",
            "request": "{}",
            # As on a real ward, few are open or withdrawn.
            "acknowledged_at": None if rng.randrange(size) < 40 else START,
            "withdrawn_at": START if rng.randrange(size) < 16 else None,
        }
        for _ in range(size)
    ]
    recording = {"id": "r", "created_at": START, "sha256": "", "parts": 1, "size_bytes": 1}
    with service.database.write() as connection:
        connection.execute(tables.recordings.insert(), recording)
        connection.execute(tables.assessments.insert(), rows)
    return rows


def all_pages(client, **filters):
    ids, cursor = [], {}
    while True:
        page = client.get("/v1/assessments", params={**filters, **cursor}).json()
        ids += [item["id"] for item in page["items"]]
        if page["next_cursor"] is None:
            return ids
        cursor = {"cursor": page["next_cursor"]}


FILTERS = [
    {},
    {"status": "completed"},
    {"status": "failed", "method": "diffusion"},
    {"category": 3},
    {"category": 1, "status": "queued"},
    {"method": "cascade"},
    {"patient_id": "p1"},
    {"open": True},
    {"open": False},
    {"open": True, "method": "cascade"},
    {"open": True, "patient_id": "p1"},
    {"withdrawn": True},
    {"withdrawn": False},
    {"patient_id": "p1", "status": "completed", "method": "cascade"},
    {"created_after": "2026-01-01T01:00:02+01:00", "created_before": "2026-01-01T00:00:05"},
]


def matches(row, filters):
    known = row | LEVELS[row["urgency"]]._asdict()
    known["withdrawn"] = row["withdrawn_at"] is not None
    known["open"] = not (row["acknowledged_at"] or row["withdrawn_at"])
    if "created_after" in filters:
        return 2 <= row["created_at"].second < 5
    return all(known[name] == value for name, value in filters.items())


@pytest.mark.parametrize(
    ("order", "keys"),
    [("newest", ("created_at", "id")), ("urgent", ("urgency", "created_at", "id"))],
)
def test_pages_hold_each_match_once_and_in_order(idle, order, keys):
    rows = sorted(fill(idle.service, 64), key=lambda row: [row[k] for k in keys], reverse=True)
    for filters in FILTERS:
        expected = [row["id"] for row in rows if matches(row, filters)]
        assert all_pages(idle.client, order=order, limit=9, **filters) == expected, filters


def test_the_most_urgent_is_category_3_and_the_least_category_1():
    standings = list(LEVELS.values())
    assert list(LEVELS) == sorted(LEVELS, reverse=True)
    assert [standing.category for standing in standings[:2]] == [3, 3]
    assert standings[-1] == ("completed", 1, False, False)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_page_takes_as_many_steps_in_a_large_table_as_in_a_small_one(idle):
    """SQLite counts the instructions that it runs, which no other load on the machine changes."""

    def steps(size):
        with idle.service.database.write() as connection:
            connection.execute(tables.assessments.delete())
            connection.execute(tables.recordings.delete())
        fill(idle.service, size, patients=size // 20)
        counts = []
        with idle.service.database.read() as connection:
            sqlite = connection.connection.driver_connection
            for filters, order in itertools.product(FILTERS, ("newest", "urgent")):
                ticks = []
                sqlite.set_progress_handler(lambda ticks=ticks: ticks.append(1), 10)
                connection.execute(positions(Filters(**filters, order=order, limit=5))).all()
                counts.append(len(ticks))
            sqlite.set_progress_handler(None, 0)
        return counts

    pairs = zip(steps(1000), steps(10_000), strict=True)
    assert [(small, large) for small, large in pairs if large > 2 * small + 20] == []


def test_bad_queries_and_ids_are_refused(idle):
    upload(idle.client)
    upload(idle.client)
    cursor = idle.client.get("/v1/assessments?limit=1").json()["next_cursor"]
    for bad in ("x", "%00", "é", "A" * 5000, "_" * 35, "AAp" + "f" * 32, f"{cursor}&order=urgent"):
        assert refusal(idle.client.get(f"/v1/assessments?cursor={bad}")) == (422, "invalid_cursor")
    queries = (
        *("patient_id=a%00b", "patient_id=", "patient=p1", f"limit={10**30}", "limit=0"),
        *("category=4", "status=x", "created_after=2026", "created_after=0001-01-01T00:00%2B01:00"),
    )
    for path in (*(f"/v1/assessments?{query}" for query in queries), "/v1/audit?actor=%00"):
        assert refusal(idle.client.get(path)) == (422, "invalid_request"), path
    assert idle.client.get("/v1/assessments?patient_id=%ED%A0%80'--").json()["items"] == []
    for bad in ("%00", "%ED%A0%80", "1", uuid.uuid4()):
        assert refusal(idle.client.get(f"/v1/assessments/{bad}?wait=60")) == (404, "not_found")
    for wait in ("nan", "inf", "-1"):
        response = idle.client.get(f"/v1/assessments/{uuid.uuid4()}?wait={wait}")
        assert refusal(response) == (422, "invalid_request")
