"""Pages of assessments, by keyset: a page costs the same however many are stored."""

import base64
import struct
import uuid
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import sqlalchemy as sa
from pydantic import AfterValidator, BeforeValidator, Field

from eegtriage.base.values import Frozen
from eegtriage.model.base import Method
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.forms import Name
from eegtriage.service.assessments.urgency import LEVELS, Status
from eegtriage.service.assessments.views import RECORDED, SUMMARIES, Assessment, views
from eegtriage.service.context import Service
from eegtriage.service.problems import InvalidCursor, InvalidRequest
from eegtriage.service.storage.tables import assessments, recordings

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_CURSOR = struct.Struct(">BBq16s")
_ORDERS = ("newest", "urgent", "recorded")
"""A cursor holds its order's place here."""
_c = assessments.c
IS_OPEN = _c.acknowledged_at.is_(None) & _c.withdrawn_at.is_(None)
"""As the index has it."""
_BY_IDS = SUMMARIES.where(_c.id.in_(sa.bindparam("ids", expanding=True)))


def _in_utc(time: datetime) -> datetime:
    try:
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except OverflowError:
        raise ValueError("The time is out of range") from None


def _not_a_number(value: object) -> object:
    """Left alone, 2026 would be read as seconds since 1970."""
    if isinstance(value, str) and value[4:5] != "-":
        raise ValueError("Write the time as in 2026-01-31T08:00:00Z")
    return value


Time = Annotated[datetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]


class Filters(Frozen):
    patient_id: Name | None = None
    """An exact match."""
    recording_id: Name | None = None
    """A recording's first assessment and its rescores."""
    status: Status | None = None
    category: int | None = Field(default=None, ge=1, le=3)
    method: Method | None = None
    created_after: Time | None = None
    """At or after this time. Without a zone it is UTC."""
    created_before: Time | None = None
    open: bool | None = None
    """Whether it is neither acknowledged nor withdrawn."""
    withdrawn: bool | None = None
    order: Literal["newest", "urgent", "recorded"] = "newest"
    """`urgent`: category 3, then those that need expert review, inconclusive, failed, category 2,
    no category, unfinished and category 1; newest first within each. `recorded`, with a
    `patient_id`: the latest recording first, by `recorded_at` or else the time of upload."""
    limit: int = Field(default=20, ge=1, le=200)
    cursor: str | None = None
    """The `next_cursor` of the page before, with the same filters."""


class Page(Frozen):
    items: tuple[Assessment, ...]
    """Their results leave out the `diffusion` embedding."""
    next_cursor: str | None
    """Null on the last page."""


_Places: TypeAlias = "sa.Select[*tuple[Any, ...]]"


class _Position(NamedTuple):
    urgency: int
    created_at: datetime
    id: str


def list_page(service: Service, principal: Principal, filters: Filters) -> Page:
    principal.require(Scope.READ)
    page = read_page(service, filters)
    audit_page(service, principal, page)
    return page


def audit_page(service: Service, principal: Principal, page: Page) -> None:
    if page.items:
        detail = " ".join(item.id for item in page.items)
        audit.record(service.database, principal, "list", detail=detail)


def read_page(service: Service, filters: Filters) -> Page:
    """Without a check of scope, or an audit record."""
    with service.database.read() as connection:
        found = connection.execute(positions(filters)).all()
        ids = [row.id for row in found[: filters.limit]]
        rows = {row.id: row for row in connection.execute(_BY_IDS, {"ids": ids})}
        items = views(connection, [rows[each] for each in ids if each in rows])
    has_more = len(found) > filters.limit
    return Page(
        items=tuple(items),
        next_cursor=_encode(filters, _Position(*found[-2])) if has_more else None,
    )


def positions(filters: Filters) -> _Places:
    """The page's places in the order, and one more. Each part is a short walk along one index."""
    after = None if filters.cursor is None else _decode(filters, filters.cursor)
    is_urgent = filters.order == "urgent"
    levels = [
        level
        for level, standing in LEVELS.items()
        if filters.status in (None, standing.status)
        and filters.category in (None, standing.category)
        and not (is_urgent and after and level > after.urgency)
    ]
    query = sa.select(_c.urgency, _c.created_at, _c.id).limit(filters.limit + 1)
    if filters.created_after:
        query = query.where(_c.created_at >= filters.created_after)
    if filters.created_before:
        query = query.where(_c.created_at < filters.created_before)
    if filters.open is not None:
        query = query.where(IS_OPEN if filters.open else ~IS_OPEN)
    if filters.withdrawn is not None:
        is_withdrawn = _c.withdrawn_at.is_not(None)
        query = query.where(is_withdrawn if filters.withdrawn else ~is_withdrawn)

    if not levels:
        return query.where(sa.false())
    if filters.patient_id or filters.recording_id:
        return _of_one_owner(query, filters, levels, after)
    if filters.order == "recorded":
        raise InvalidRequest("order: recorded is for one patient's history. Give a patient_id.")
    has_own_index = filters.open or filters.withdrawn
    if filters.method:
        query = query.where((_c.method + "" if has_own_index else _c.method) == filters.method)
    newest = query.order_by(_c.created_at.desc(), _c.id.desc())
    onward = newest.where(_older_than(after)) if after else newest
    if not (is_urgent or filters.method or has_own_index) and len(levels) == len(LEVELS):
        return onward
    walks = [
        (newest if is_urgent and after and level < after.urgency else onward)
        .where(_c.urgency == level)
        .subquery()
        .select()
        for level in levels
    ]
    merged = sa.union_all(*walks).subquery()
    keys = list(merged.c)[0 if is_urgent else 1 :]
    return merged.select().order_by(*(key.desc() for key in keys)).limit(filters.limit + 1)


def _of_one_owner(
    query: _Places, filters: Filters, levels: list[int], after: _Position | None
) -> _Places:
    """A patient has few rows. The idle arithmetic keeps the planner off the broader indexes."""
    urgency = _c.urgency + 0
    query = query.where(urgency.in_(levels))
    for column, wanted in (
        (_c.patient_id, filters.patient_id),
        (_c.recording_id, filters.recording_id),
        (_c.method + "", filters.method),
    ):
        if wanted:
            query = query.where(column == wanted)
    if filters.order == "recorded":
        query = query.with_only_columns(_c.urgency, RECORDED, _c.id).join(recordings)
        if after:
            query = query.where(sa.tuple_(RECORDED, _c.id) < (after.created_at, after.id))
        return query.order_by(RECORDED.desc(), _c.id.desc())
    if filters.order == "urgent":
        query = query.order_by(urgency.desc())
        if after:
            query = query.where((urgency < after.urgency) | _older_than(after))
    elif after:
        query = query.where(_older_than(after))
    return query.order_by(_c.created_at.desc(), _c.id.desc())


def _older_than(position: _Position) -> sa.ColumnElement[bool]:
    return sa.tuple_(_c.created_at, _c.id) < (position.created_at, position.id)


def _encode(filters: Filters, position: _Position) -> str:
    packed = _CURSOR.pack(
        _ORDERS.index(filters.order),
        position.urgency,
        (position.created_at - _EPOCH) // _MICROSECOND,
        uuid.UUID(position.id).bytes,
    )
    return base64.urlsafe_b64encode(packed).decode().rstrip("=")


def _decode(filters: Filters, cursor: str) -> _Position:
    try:
        order, urgency, ticks, id_bytes = _CURSOR.unpack(base64.urlsafe_b64decode(cursor + "="))
        if order == _ORDERS.index(filters.order) and urgency in LEVELS:
            return _Position(urgency, _EPOCH + ticks * _MICROSECOND, str(uuid.UUID(bytes=id_bytes)))
    except (ValueError, OverflowError, struct.error):
        pass
    raise InvalidCursor
