"""Starting an assessment, from an upload or from a stored recording."""

import hashlib
import uuid
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from eegtriage.assessment import Request, check_files
from eegtriage.service import logs
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments import filing
from eegtriage.service.assessments.acts import withdraw_rows
from eegtriage.service.assessments.forms import Refiling, Rescore, UploadForm
from eegtriage.service.assessments.lookup import find, locked, stored_files
from eegtriage.service.assessments.uploads import Upload
from eegtriage.service.assessments.urgency import QUEUED, is_unfinished
from eegtriage.service.assessments.views import (
    Assessment,
    Row,
    StoredRecording,
    request_of,
    stored_recording,
    view,
    view_of_new,
)
from eegtriage.service.context import Service
from eegtriage.service.problems import (
    AlreadyRefiled,
    InvalidRequest,
    KeyReused,
    QueueFull,
    Withdrawn,
)
from eegtriage.service.storage import loose
from eegtriage.service.storage.tables import assessments, now, recordings, signal_marks

_BACKLOG = sa.select(sa.func.count()).where(is_unfinished(assessments.c.urgency))
_BY_KEY = sa.select(assessments.c.id, assessments.c.payload_sha256).where(
    assessments.c.idempotency_sha256 == sa.bindparam("key")
)
_ADD_ASSESSMENT, _ADD_RECORDING = assessments.insert(), recordings.insert()
_ADD_MARK = signal_marks.insert()


@dataclass(frozen=True)
class Accepted:
    assessment: Assessment
    replayed: bool = False
    """Whether an earlier request with the same Idempotency-Key made it."""


class _Retry(NamedTuple):
    """Hashes, because a key may be made of a patient's id. Keys are the caller's own."""

    key: str
    payload: str

    @classmethod
    def of(cls, principal: Principal, key: str | None, payload: str) -> "_Retry | None":
        return None if key is None else cls(_hash(principal.name, key), _hash(key, payload))


@dataclass(frozen=True)
class _Draft:
    principal: Principal
    request: Request
    model_sha256: str | None
    filed: dict[str, Any]
    """The columns that say whose recording it is, and when and how it was made."""
    recording: StoredRecording
    retry: _Retry | None
    action: Literal["submit", "rescore", "refile"] = "submit"
    earlier: "Row | None" = None
    """The assessment that is scored or filed again."""
    reason: str | None = None
    """For withdrawing it."""


def admit(service: Service, principal: Principal, idempotency_key: str | None = None) -> None:
    """Refuse, before its body is read, an upload that there is no room for. A retry passes."""
    with service.database.read() as connection:
        if idempotency_key is not None:
            key = _hash(principal.name, idempotency_key)
            if connection.execute(_BY_KEY, {"key": key}).first():
                return
        _check_backlog(service, connection)


def submit(
    service: Service, principal: Principal, upload: Upload, idempotency_key: str | None = None
) -> Accepted:
    """On return the files, the row and the job are all durable."""
    principal.require(Scope.WRITE)
    form = UploadForm.parse(upload.fields)
    if not upload.parts:
        raise InvalidRequest("file: Send the recording as a file part named file.")
    payload = upload.sha256 + form.model_dump_json(exclude_defaults=True)
    retry = _Retry.of(principal, idempotency_key, payload)
    if earlier := _replay(service, principal, retry):
        return earlier

    method, model = service.catalog.choose(form.method, form.model)
    request, files = form.request(method), [part.path for part in upload.parts]
    filed = filing.of_upload(form, service.settings.time_zone)
    check_files(files, request, model)
    recording = StoredRecording(
        id=str(uuid.uuid4()),
        sha256=upload.sha256,
        parts=len(files),
        size_bytes=sum(part.size_bytes for part in upload.parts),
    )
    with service.database.write() as connection:
        loose.mark(connection, recording.id, recording.parts, doomed=False)
    is_kept = False
    try:
        service.store.put(recording.id, files)
        draft = _Draft(principal, request, model.sha256 if model else None, filed, recording, retry)
        accepted = _commit(service, draft)
        is_kept = not accepted.replayed
        return accepted
    finally:
        if not is_kept:
            with logs.deferred("the sweep will remove an upload's files"):
                loose.discard(service.database, service.store, recording.id)


def rescore(
    service: Service,
    principal: Principal,
    assessment_id: str,
    changes: Rescore,
    idempotency_key: str | None = None,
) -> Accepted:
    """A new assessment of the same recording. The earlier one stays as it is."""
    principal.require(Scope.READ, Scope.WRITE)
    row = find(service.database, assessment_id)
    payload = row.id + changes.model_dump_json(exclude_defaults=True)
    retry = _Retry.of(principal, idempotency_key, payload)
    if earlier := _replay(service, principal, retry):
        return earlier

    wanted = changes.method or (None if changes.model else row.method)
    method, model = service.catalog.choose(wanted, changes.model)
    request = changes.request(request_of(row), method)
    with stored_files(service, row) as files:
        check_files(files, request, model)
    sha256 = model.sha256 if model else None
    draft = _Draft(principal, request, sha256, filing.of_row(row), stored_recording(row), retry)
    return _commit(service, replace(draft, action="rescore", earlier=row))


def refile(
    service: Service,
    principal: Principal,
    assessment_id: str,
    changes: Refiling,
    idempotency_key: str | None = None,
) -> Accepted:
    """Withdraw an assessment and start its correction, with the same model, or do neither."""
    principal.require(Scope.READ, Scope.WRITE)
    row = find(service.database, assessment_id)
    payload = f"refile {row.id}{changes.model_dump_json(exclude_unset=True)}"
    retry = _Retry.of(principal, idempotency_key, payload)
    if earlier := _replay(service, principal, retry):
        return earlier

    request = request_of(row).model_copy(
        update=changes.model_dump(include={"age"}, exclude_unset=True)
    )
    filed = filing.corrected(row, changes, service.settings.time_zone)
    if row.withdrawn_at is None and changes.reason is None:
        raise InvalidRequest("reason: Say why the earlier assessment is withdrawn.")
    if row.withdrawn_at is None and (request, filed) == (request_of(row), filing.of_row(row)):
        raise InvalidRequest("Nothing is corrected. Change the patient, the age or another field.")
    with stored_files(service, row) as files:
        check_files(files, request, row.model_sha256 and service.catalog.stored(row.model_sha256))
    draft = _Draft(principal, request, row.model_sha256, filed, stored_recording(row), retry)
    return _commit(service, replace(draft, action="refile", earlier=row, reason=changes.reason))


def _commit(service: Service, draft: _Draft) -> Accepted:
    try:
        with service.database.write() as connection:
            return Accepted(_insert(service, connection, draft))
    except (sa.exc.IntegrityError, QueueFull, AlreadyRefiled):
        # A racing retry may have come first.
        if earlier := _replay(service, draft.principal, draft.retry):
            return earlier
        raise


def _insert(service: Service, connection: sa.Connection, draft: _Draft) -> Assessment:
    assessment_id, created_at, recording = str(uuid.uuid4()), now(), draft.recording
    earlier_id = draft.earlier.id if draft.earlier else None
    if draft.earlier is None:
        loose.adopt(connection, recording.id)
        connection.execute(_ADD_RECORDING, {**recording.model_dump(), "created_at": created_at})
        connection.execute(_ADD_MARK, {"recording_id": recording.id, "mark": recording.sha256})
    else:
        _follow(service, connection, draft, locked(connection, draft.earlier))
    _check_backlog(service, connection)
    columns = {
        "id": assessment_id,
        "created_at": created_at,
        "urgency": QUEUED,
        "method": draft.request.method,
        "recording_id": recording.id,
        "rescore_of": earlier_id if draft.action == "rescore" else None,
        "refiled_from": earlier_id if draft.action == "refile" else None,
        "model_sha256": draft.model_sha256,
        "submitted_by": draft.principal.name,
        "request": draft.request.model_dump_json(),
        "request_id": logs.request_id.get(),
        "idempotency_sha256": draft.retry and draft.retry.key,
        "payload_sha256": draft.retry and draft.retry.payload,
    }
    columns |= draft.filed
    connection.execute(_ADD_ASSESSMENT, columns)
    audit.add(connection, draft.principal, draft.action, assessment_id, earlier_id)
    service.queue.add(connection, assessment_id)
    if draft.earlier is None:
        return view_of_new(connection, columns, recording)
    return view(connection, find(connection, assessment_id))


def _follow(service: Service, connection: sa.Connection, draft: _Draft, earlier: Row) -> None:
    """What depends on the earlier assessment as it stands under the lock."""
    if draft.action == "rescore" and earlier.withdrawn_at:
        raise Withdrawn
    if draft.action == "refile" and earlier.refiled_as:
        raise AlreadyRefiled
    if draft.action == "refile":
        is_other_patient = draft.filed["patient_id"] != earlier.patient_id
        withdraw_rows(
            service,
            connection,
            draft.principal,
            earlier,
            draft.reason,
            whole_filing=is_other_patient,
        )


def _replay(service: Service, principal: Principal, retry: _Retry | None) -> Accepted | None:
    if retry is None:
        return None
    with service.database.read() as connection:
        first = connection.execute(_BY_KEY, {"key": retry.key}).first()
    if first is None:
        return None
    if first.payload_sha256 != retry.payload:
        raise KeyReused
    audit.record(service.database, principal, "read", first.id, "replay")
    return Accepted(view(service.database, find(service.database, first.id)), replayed=True)


def _check_backlog(service: Service, connection: sa.Connection) -> None:
    if connection.execute(_BACKLOG).scalar_one() >= service.settings.max_queue:
        raise QueueFull


def _hash(first: str, second: str) -> str:
    return hashlib.sha256(f"{first}\n{second}".encode()).hexdigest()
