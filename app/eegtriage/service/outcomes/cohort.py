"""The recordings that have an outcome, as a zip that `eegtriage train` takes as it is."""

import csv
import hmac
import io
import json
import math
import secrets
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from eegtriage.assessment.files import takes_postures
from eegtriage.recording import ReadOptions
from eegtriage.report import clinical
from eegtriage.service.access import audit
from eegtriage.service.access.principal import ADMINISTRATOR, Principal
from eegtriage.service.assessments.downloads import Download, as_one, zipped
from eegtriage.service.assessments.lookup import stored_files
from eegtriage.service.assessments.views import Row, context_of, request_of
from eegtriage.service.context import Service
from eegtriage.service.outcomes.labelled import (
    RECORDINGS_WITH_OUTCOME,
    Labelled,
    labelled,
    person_of,
)
from eegtriage.service.problems import RecordingMissing
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import signal_marks, site_secrets

WARNING = (
    "The recordings are as they were uploaded. Their headers and annotations may still identify "
    "people, by name, date of birth or hospital number. Treat the zip as patient data."
)
_README = f"""{WARNING}

manifest.csv lists each recording that has an outcome. Its subject ids are pseudonyms, which stay
the same in every export from this service. `category` is the outcome, not the model's result.

    eegtriage train cohort.zip --out model
    eegtriage evaluate MODEL cohort.zip --out evaluation

left_out.csv, if it is there, names the assessments that could not be included, and why.
"""
_COLUMNS = (
    *("file", "subject", "age", "category", "sex", "posture"),
    *("rate" if name == "rate_hz" else name for name in ReadOptions.model_fields),
    *("gcs", "hours_since_injury", *clinical.QUESTIONS),
)
_TWO_PEOPLE = "The same signal is filed under two people. Withdraw the wrong one."
_REPEAT = "The same signal was uploaded again, and the upload with the latest outcome is used."
_MISSING = "The recording is no longer in the store."


def export(service: Service, principal: Principal) -> Download:
    principal.require(*sorted(ADMINISTRATOR))
    key = _site_key(service.database)
    with service.database.read() as connection:
        cases = _one_each(labelled(connection))
        left_out = _repeats(connection, cases)
    kept = [case for case in cases if case.row.id not in left_out]
    with service.database.write() as connection:
        audit.add(connection, principal, "export", detail=f"{len(kept)} recordings")
        for case in kept:
            audit.add(connection, principal, "read", case.row.id, "cohort.zip")
    return Download("cohort.zip", zipped(_members(service, kept, left_out, key)))


def _one_each(cases: Iterator[Labelled]) -> list[Labelled]:
    """Each recording's latest assessment, of those with an age if any has one."""
    chosen: dict[str, Labelled] = {}
    for case in cases:
        first = chosen.setdefault(case.row.recording_id, case)
        if request_of(first.row).age is None and request_of(case.row).age is not None:
            chosen[case.row.recording_id] = case
    return list(chosen.values())


def _repeats(connection: sa.Connection, cases: Sequence[Labelled]) -> dict[str, str]:
    """Why each of some assessments is left out. Training refuses a cohort that repeats a signal."""
    by_recording = {case.row.recording_id: case for case in cases}
    by_mark = defaultdict(list)
    marks = signal_marks.select().where(signal_marks.c.recording_id.in_(RECORDINGS_WITH_OUTCOME))
    for recording_id, mark in connection.execute(marks):
        if recording_id in by_recording:
            by_mark[mark].append(by_recording[recording_id])
    reasons: dict[str, str] = {}
    for same in by_mark.values():
        if len({case.row.patient_id for case in same} - {None}) > 1:
            reasons |= {case.row.id: _TWO_PEOPLE for case in same}
        # An upload that names its patient outranks one that does not.
        same.sort(key=lambda case: (case.row.patient_id is not None, case.entered_at))
        kept = [same.pop().row]
        for row, *_ in reversed(same):
            if row.patient_id is None or any(_overlap(row, other) for other in kept):
                reasons.setdefault(row.id, _REPEAT)
            else:
                kept.append(row)
    return reasons


def _overlap(*rows: Row) -> bool:
    spans = [request_of(row).read for row in rows]
    return max(s.start_s or 0 for s in spans) < min(s.end_s or math.inf for s in spans)


def _members(
    service: Service, cases: Sequence[Labelled], left_out: dict[str, str], key: bytes
) -> Iterator[Download]:
    """The manifest comes after the recordings, so that it lists only those that were there."""
    yield Download("README.txt", iter([_README.encode()]))
    entries, counts = [], Counter[str]()
    for row, category, _ in cases:
        person = person_of(row.patient_id, row.recording_id)
        subject = f"p{hmac.digest(key, person.encode(), 'sha256').hex()[:16]}"
        postures = _postures(service, row)
        try:
            with stored_files(service, row) as files:
                groups = [[file] for file in files] if postures else [files]
                for parts, posture in zip(groups, postures or [""], strict=True):
                    counts[subject] += 1
                    member = as_one(f"recordings/{subject}_{counts[subject]}", parts)
                    yield member
                    known = {"file": member.name, "subject": subject, "posture": posture}
                    entries.append({**known, "category": category, **_cells(row)})
        except RecordingMissing:
            left_out[row.id] = _MISSING
    yield _table("manifest.csv", _COLUMNS, entries)
    if left_out:
        reasons = [{"assessment": each, "reason": why} for each, why in left_out.items()]
        yield _table("left_out.csv", ("assessment", "reason"), reasons)


def _postures(service: Service, row: Row) -> Sequence[str]:
    """Each file's, where the files are recordings of their own and not the parts of one."""
    model: Any = row.model_sha256 and service.catalog.stored(row.model_sha256)
    return request_of(row).postures or model.postures if takes_postures(model) else ()


def _cells(row: Row) -> dict[str, object]:
    """No date, note or reason: each could tell who it is."""
    request, context = request_of(row), context_of(row)
    hours = clinical.hours_since_injury(context, row.recorded_at)
    return {
        "age": request.age,
        **request.read.model_dump(exclude={"rate_hz", "channel_map"}),
        "rate": request.read.rate_hz,
        "channel_map": json.dumps(request.read.channel_map) if request.read.channel_map else None,
        **context.model_dump(exclude={"injured_at"}),
        "hours_since_injury": hours and round(hours, 1),
    }


def _table(name: str, columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> Download:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows({column: _cell(value) for column, value in row.items()} for row in rows)
    return Download(name, iter([text.getvalue().encode()]))


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    # A spreadsheet takes this for text and not a formula, and our own reader trims it.
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return f" {value}" if is_formula else value


def _site_key(database: Database) -> bytes:
    """Patient ids are short, so a hash without a key could be undone by trying them all."""
    fresh = {"name": "pseudonyms", "secret": secrets.token_bytes(32)}
    with database.write() as connection:
        connection.execute(database.upsert(site_secrets).on_conflict_do_nothing(), fresh)
        query = sa.select(site_secrets.c.secret).where(site_secrets.c.name == fresh["name"])
        return bytes(connection.execute(query).scalar_one())
