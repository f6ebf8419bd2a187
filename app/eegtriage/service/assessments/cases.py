"""Gathering what a report shows."""

from contextlib import suppress
from datetime import datetime

import sqlalchemy as sa

from eegtriage import report
from eegtriage.assessment import Result, read_files
from eegtriage.base.errors import EegTriageError
from eegtriage.service.assessments import identity, packing
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.views import (
    RECORDED,
    SUMMARIES,
    Row,
    request_of,
    result_of,
    view,
)
from eegtriage.service.context import Service
from eegtriage.service.storage.tables import assessments, recordings

HISTORY = 20
"""Earlier recordings in a trend."""
_ROWS = 200
"""A bound on the rows that are looked through, rescores included."""
_c = assessments.c
_SCORED = SUMMARIES.where(_c.result.is_not(None), _c.withdrawn_at.is_(None)).limit(_ROWS)


def load_case(service: Service, assessment_id: str, *, with_signal: bool = True) -> "report.Case":
    """Of an assessment with a result. `lookup.open_result` checks that, the scope, and audits."""
    row = find(service.database, assessment_id)
    request, model, recording = request_of(row), None, None
    # A stored result stands even where this release cannot read its model or its files any more.
    with suppress(EegTriageError, FileNotFoundError):
        model = row.model_sha256 and service.catalog.stored(row.model_sha256)
        if with_signal:
            with service.store.fetched(row.recording_id, row.parts) as files:
                recording = read_files(files, request, model)
    features = packing.unpack(service.database, row.id)
    shown = view(service.database, row)
    return report.Case(
        result=result_of(row).model_copy(update={"features": features}),
        model=model,
        recording=recording,
        age=request.age,
        patient_id=row.patient_id,
        patient_id_authority=row.patient_id_authority,
        order_number=row.order_number,
        assessment_id=row.id,
        created_at=row.created_at,
        history=_history(service, row),
        companions=_companions(service, row),
        recorded_at=shown.recorded_at,
        recorded_at_source=shown.recorded_at_source,
        context=shown.context,
        doubts=[warning for warning in shown.warnings if warning.code in identity.CODES],
        events=shown.events,
        refiled_from=shown.refiled_from,
        refiled_as=shown.refiled_as,
    )


def _history(service: Service, row: Row) -> list["report.Earlier"]:
    """One result for each earlier recording, oldest first: by this model if there is one."""
    if row.patient_id is None or row.withdrawn_at:
        return []
    query = _SCORED.where(
        _c.patient_id == row.patient_id,
        _c.method + "" == row.method,
        _c.recording_id != row.recording_id,
        sa.tuple_(RECORDED, recordings.c.created_at) < _place(row),
    ).order_by(RECORDED.desc())
    with service.database.read() as connection:
        rows = connection.execute(query).all()
    rows = sorted(rows, key=lambda r: (r.model_sha256 == row.model_sha256, r.created_at))
    best = sorted({r.recording_id: r for r in rows}.values(), key=_place)
    return [report.Earlier(r.uploaded_at, result_of(r), r.recorded_at) for r in best[-HISTORY:]]


def _place(row: Row) -> tuple[datetime, datetime]:
    return row.recorded_about or row.uploaded_at, row.uploaded_at


def _companions(service: Service, row: Row) -> list[Result]:
    """Each other method's latest result: by a rescore, or the patient's same file sent again."""
    same = _c.recording_id == row.recording_id
    if row.patient_id is not None:
        same = (_c.patient_id == row.patient_id) & (recordings.c.sha256 == row.sha256)
    with service.database.read() as connection:
        query = _SCORED.where(same, _c.method != row.method).order_by(_c.created_at.desc())
        rows = connection.execute(query).all()
    read = request_of(row).read
    latest = {r.method: r.id for r in reversed(rows) if request_of(r).read == read}
    return [result_of(find(service.database, each)) for each in latest.values()]
