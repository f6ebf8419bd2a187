"""An assessment as callers see it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from types import SimpleNamespace
from typing import Any, TypeAlias, cast

import sqlalchemy as sa

from eegtriage.assessment import Request, Result
from eegtriage.assessment.findings import Diffusion
from eegtriage.base.values import Frozen, Notice
from eegtriage.model.base import Method
from eegtriage.report.clinical import CaseEvent, ClinicalContext, context_notices
from eegtriage.service.assessments import events, identity
from eegtriage.service.assessments.urgency import LEVELS, Status
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import assessments, recordings


class Failure(Frozen):
    """Why there is no result."""

    code: str
    """Stable, for programs."""
    message: str


class StoredRecording(Frozen):
    """What was uploaded. Its rescores share it."""

    id: str
    sha256: str
    """Of the file. For several files, of their hexadecimal hashes joined in upload order."""
    parts: int
    size_bytes: int


class Assessment(Frozen):
    """One recording, scored once with one method and model, and what people have said about it.

    Once it has ended, its result never changes.
    """

    id: str
    status: Status
    method: Method
    patient_id: str | None
    age: float | None
    created_at: datetime
    finished_at: datetime | None
    submitted_by: str
    recording: StoredRecording
    rescore_of: str | None
    """The assessment whose recording this one scored again."""
    result: Result | None
    """There once the status is `completed` or `inconclusive`."""
    error: Failure | None
    """There once the status is `failed`."""
    patient_id_authority: str | None = None
    order_number: str | None = None
    recorded_at: str | None = None
    """When the EEG began, in ISO 8601. It has an offset only where the zone is known, and is a
    date where only the day is. A file's own time is there once the assessment has ended."""
    recorded_at_source: str | None = None
    """`caller` or `file`."""
    context: ClinicalContext = ClinicalContext()
    warnings: tuple[Notice, ...] = ()
    """About the patient and the filing. They come and go with the patient's other assessments.
    Show them with the result's own."""
    acknowledgement: CaseEvent | None = None
    """The first."""
    withdrawal: CaseEvent | None = None
    """The first. Where there is one, the result must not be used."""
    outcome: CaseEvent | None = None
    """The latest."""
    events: tuple[CaseEvent, ...] = ()
    """Every acknowledgement, withdrawal and outcome, oldest first."""
    refiled_from: str | None = None
    """The withdrawn assessment that this one corrects."""
    refiled_as: str | None = None
    """The assessment that corrects this one."""


Row: TypeAlias = "sa.Row[*tuple[Any, ...]]"
"""Of `SUMMARIES`."""

Source: TypeAlias = Database | sa.Connection

_BULKY = ("diffusion", "features")
_later = assessments.alias()
SUMMARIES = sa.select(
    *(column for column in assessments.c if column.name not in _BULKY),
    recordings.c.sha256,
    recordings.c.parts,
    recordings.c.size_bytes,
    recordings.c.created_at.label("uploaded_at"),
    sa.select(_later.c.id)
    .where(_later.c.recording_id == assessments.c.recording_id)
    .where(_later.c.refiled_from == assessments.c.id)
    .scalar_subquery()
    .label("refiled_as"),
).join_from(assessments, recordings)
RECORDED = sa.func.coalesce(assessments.c.recorded_about, recordings.c.created_at)
"""What history sorts by."""


def result_of(row: Row) -> Result:
    """With the diffusion embedding, where the query fetched it."""
    result = Result.model_validate_json(row.result)
    if embedding := getattr(row, "diffusion", None):
        return result.model_copy(update={"diffusion": Diffusion.model_validate_json(embedding)})
    return result


def request_of(row: Row) -> Request:
    return Request.model_validate_json(row.request)


def context_of(row: Row) -> ClinicalContext:
    return ClinicalContext.model_validate_json(row.context or "{}")


def stored_recording(row: Row) -> StoredRecording:
    return StoredRecording(
        id=row.recording_id, sha256=row.sha256, parts=row.parts, size_bytes=row.size_bytes
    )


def reading(source: Source) -> AbstractContextManager[sa.Connection]:
    return source.read() if isinstance(source, Database) else nullcontext(source)


def view(source: Source, row: Row) -> Assessment:
    return views(source, [row])[0]


def view_of_new(
    connection: sa.Connection, columns: dict[str, Any], recording: StoredRecording
) -> Assessment:
    """From what was just written. Nobody can have said anything about a new recording."""
    blank = dict.fromkeys(SUMMARIES.selected_columns.keys())
    known = recording.model_dump() | columns | {"uploaded_at": columns["created_at"]}
    row = cast(Row, SimpleNamespace(**blank | known))
    return _view(row, [], identity.doubts(connection, [row])[row.id])


def views(source: Source, rows: Sequence[Row]) -> list[Assessment]:
    """A few queries serve all the rows."""
    with reading(source) as connection:
        said = events.of_recordings(connection, {row.recording_id for row in rows})
        doubts = identity.doubts(connection, rows)
    return [_view(r, said.get((r.recording_id, r.patient_id), []), doubts[r.id]) for r in rows]


def _view(row: Row, of_filing: list[CaseEvent], doubts: list[Notice]) -> Assessment:
    own = [each for each in of_filing if each.assessment_id == row.id or each.kind == "outcome"]
    age, context, result = request_of(row).age, context_of(row), row.result and result_of(row)
    return Assessment(
        id=row.id,
        status=LEVELS[row.urgency].status,
        method=row.method,
        patient_id=row.patient_id,
        age=age,
        created_at=row.created_at,
        finished_at=row.finished_at,
        submitted_by=row.submitted_by,
        recording=stored_recording(row),
        rescore_of=row.rescore_of,
        result=result,
        error=row.error and Failure.model_validate_json(row.error),
        patient_id_authority=row.patient_id_authority,
        order_number=row.order_number,
        recorded_at=row.recorded_at,
        recorded_at_source=row.recorded_at_source,
        context=context,
        warnings=(*doubts, *context_notices(context, age, row.recorded_at, result)),
        acknowledgement=events.first_among(own, "acknowledgement"),
        withdrawal=events.first_among(own, "withdrawal"),
        outcome=events.outcome_among(own),
        events=tuple(own),
        refiled_from=row.refiled_from,
        refiled_as=row.refiled_as,
    )
