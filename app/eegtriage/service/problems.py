"""Every error that the API gives, as an RFC 9457 problem with a stable code."""

import errno
import re
import sqlite3
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from sqlalchemy import exc

from eegtriage.base.errors import EegTriageError

MEDIA_TYPE = "application/problem+json"
_HANG_UP = {"Connection": "close"}
"""Or the server would go on reading, and dropping, a body without end."""


class ProblemDetails(BaseModel):
    """An RFC 9457 problem."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str
    title: str
    status: int
    detail: str
    """The cause, in plain words."""
    code: str
    """Stable, for programs."""
    request_id: str | None = None
    """Names the request in the service's logs."""


class Problem(Exception):
    """A subclass's docstring is its default detail, and its entry in the OpenAPI document."""

    status: int = 500
    code: str = "internal_error"
    other_codes: ClassVar[tuple[str, ...]] = ()
    headers: ClassVar[Mapping[str, str]] = {}

    def __init__(self, detail: str | None = None, code: str | None = None) -> None:
        self.detail = detail or " ".join((self.__doc__ or "").split())
        self.code = code or self.code
        super().__init__(self.detail, self.code)

    def __str__(self) -> str:
        return self.detail

    def details(self, request_id: str | None = None) -> ProblemDetails:
        return ProblemDetails(
            type=f"urn:eegtriage:problem:{self.code}",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            detail=self.detail.encode(errors="replace").decode(),
            code=self.code,
            request_id=request_id,
        )


class MalformedRequest(Problem):
    """The request's body cannot be parsed."""

    status, code = 400, "malformed_request"


class Unauthorized(Problem):
    """Send a valid API key or token as `Authorization: Bearer KEY`."""

    status, code = 401, "unauthorized"
    headers: ClassVar = {"WWW-Authenticate": "Bearer"}


class Forbidden(Problem):
    """The key or token lacks a scope that this operation needs."""

    status, code = 403, "insufficient_scope"
    headers: ClassVar = {"WWW-Authenticate": 'Bearer error="insufficient_scope"'}


class NotFound(Problem):
    """There is no such assessment. It may have been deleted."""

    status, code = 404, "not_found"


class RecordingMissing(Problem):
    """The recording is no longer in the store. Upload it again."""

    status, code = 404, "recording_missing"


class NoFeatures(Problem):
    """This assessment has no features: only a completed cascade result does."""

    status, code = 404, "no_features"


class MethodNotAllowed(Problem):
    """This path does not take this HTTP method."""

    status, code = 405, "method_not_allowed"


class UploadStalled(Problem):
    """The request's body stopped arriving."""

    status, code = 408, "upload_stalled"
    headers: ClassVar = _HANG_UP


class NotFinished(Problem):
    """The assessment is still queued or running."""

    status, code = 409, "not_finished"


class NoResult(Problem):
    """The assessment failed, so it has no result. Its `error` gives the cause."""

    status, code = 409, "no_result"


class Withdrawn(Problem):
    """The assessment has been withdrawn. File it again to go on with its recording."""

    status, code = 409, "withdrawn"


class AlreadyRefiled(Problem):
    """The assessment has been filed again already. Correct the one that `refiled_as` names."""

    status, code = 409, "already_refiled"


class TooLarge(Problem):
    """The request, or the recording in it, is past a limit."""

    status, code = 413, "too_large"
    headers: ClassVar = _HANG_UP


class UnsupportedMediaType(Problem):
    """The body's Content-Type is not the one that this operation takes."""

    status, code = 415, "unsupported_media_type"


class InvalidRequest(Problem):
    """A parameter or a field is not valid."""

    status, code = 422, "invalid_request"


class InvalidCursor(InvalidRequest):
    """The cursor is not one that a page in this order gave."""

    code = "invalid_cursor"


class Unusable(Problem):
    """The recording, an option or the model cannot be used. The code names the cause."""

    status, code = 422, "missing_sites"
    other_codes: ClassVar = (
        *("age_required", "invalid_age", "wrong_postures", "invalid_option"),
        *("model_required", "unknown_model", "ambiguous_model"),
        *("unsupported_format", "malformed_file", "unreadable_file", "ambiguous_table"),
        *("missing_part", "several_recordings", "too_many_gaps", "invalid_span", "no_samples"),
        *("duplicate_channel", "invalid_channel_map"),
        *("bipolar_montage", "mixed_references", "unknown_reference"),
        *("missing_unit", "unknown_unit", "implausible_amplitude", "invalid_scale"),
        *("missing_rate", "unsupported_rate"),
    )


class KeyReused(Problem):
    """This Idempotency-Key was already used for another request."""

    status, code = 422, "idempotency_key_reused"


class QueueFull(Problem):
    """Too much work is waiting. Try again shortly."""

    status, code = 429, "queue_full"
    headers: ClassVar = {"Retry-After": "5"}


class RateLimited(Problem):
    """This caller, or this address, has passed its limit for the minute."""

    status, code = 429, "rate_limited"
    headers: ClassVar = {"Retry-After": "60"}

    @classmethod
    def until(cls, seconds: int, cause: str) -> Self:
        problem = cls(f"{cause} Try again in {seconds} s.")
        vars(problem)["headers"] = {"Retry-After": str(seconds)}
        return problem


class InternalError(Problem):
    """The service failed. Its logs have the place, under this request's id."""


class Unavailable(Problem):
    status = 503
    headers: ClassVar = {"Retry-After": "2"}


class DatabaseUnavailable(Unavailable):
    """The database cannot be reached. Try again shortly."""

    code = "database_unavailable"


class StoreUnavailable(Unavailable):
    """The file store cannot be reached. Try again shortly."""

    code = "store_unavailable"


class ProviderUnavailable(Unavailable):
    """The identity provider's signing keys cannot be fetched. Try again shortly."""

    code = "identity_provider_unavailable"


class NotReady(Unavailable):
    """The database, the store, the model or the workers are not ready."""

    code = "not_ready"


class StorageFull(Problem):
    """The service's disk is full. Nothing was stored; try again once there is room."""

    status, code = 507, "storage_full"


_POSTGRES_DISK_FULL = "53100"
_POSTGRES_READ_ONLY = "25006"
_LIBPQ_READ_ONLY = re.compile("session is read-only|server is in hot standby mode")
"""When it passes a server over. Its errors in connecting have no code."""


def is_read_only(error: exc.DBAPIError) -> bool:
    if code := getattr(error.orig, "sqlite_errorcode", None):
        return bool(code & 0xFF == sqlite3.SQLITE_READONLY)
    if state := getattr(error.orig, "sqlstate", None):
        return bool(state == _POSTGRES_READ_ONLY)
    return bool(_LIBPQ_READ_ONLY.search(str(error.orig)))


def as_problem(error: BaseException) -> Problem:
    """What a caller is told about any exception. Only our own errors' messages pass."""
    if isinstance(error, Problem):
        return error
    if isinstance(error, EegTriageError):
        return (TooLarge if error.code == TooLarge.code else Unusable)(error.message, error.code)
    if isinstance(error, OSError):
        return StorageFull() if error.errno in (errno.ENOSPC, errno.EDQUOT) else StoreUnavailable()
    if isinstance(error, exc.DBAPIError):
        if (
            getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            or getattr(error.orig, "sqlstate", None) == _POSTGRES_DISK_FULL
        ):
            return StorageFull()
        if is_read_only(error):
            return DatabaseUnavailable(
                "The database is read-only, as a standby is. Try again shortly."
            )
        is_outage = isinstance(error, exc.OperationalError | exc.InterfaceError | exc.InternalError)
        if is_outage or error.connection_invalidated:
            return DatabaseUnavailable()
    return DatabaseUnavailable() if isinstance(error, exc.TimeoutError) else InternalError()


def invalid(errors: ValidationError | Sequence[Mapping[str, Any]]) -> InvalidRequest:
    """Name each bad field. The values stay out: they may be large, or not even text."""
    listed = errors.errors() if isinstance(errors, ValidationError) else errors
    reasons = []
    for error in listed[:5]:
        names = [str(part)[:40] for part in error["loc"] if part not in ("query", "header")]
        reason = re.sub(r"^Value error, ", "", error["msg"])
        if error["type"] == "extra_forbidden":
            reason = "There is no such field"
        reasons.append(f"{names[0]}: {reason}." if names else f"{reason}.")
    return InvalidRequest(" ".join(reasons))
