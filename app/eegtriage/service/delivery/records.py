"""For administrators: which deliveries were made, why one was not, and sending it again."""

from datetime import datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa
from pydantic import ConfigDict, Field

from eegtriage.base.values import Frozen
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.forms import Name
from eegtriage.service.assessments.lookup import ID
from eegtriage.service.context import Service
from eegtriage.service.delivery import outbox
from eegtriage.service.delivery.outbox import FAILED, PENDING, WITHDRAWN
from eegtriage.service.problems import NotFound, Problem
from eegtriage.service.storage import deployment
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.service.storage.tables import assessments, now

_c = deliveries.c
_withdrawal = deliveries.alias()
_IS_SUPERSEDED = sa.exists().where(
    _withdrawal.c.assessment_id == _c.assessment_id,
    _withdrawal.c.destination == _c.destination,
    _withdrawal.c.number > _c.number,
)
_SHOWN = sa.select(deliveries, _IS_SUPERSEDED.label("superseded"))


class NoSuchDelivery(NotFound):
    """There is no such delivery. Its assessment may have been deleted."""


class Superseded(Problem):
    """The assessment has been withdrawn since, so its result must not be sent again."""

    status, code = 409, "superseded"


class Delivery(Frozen):
    """One message about one assessment, for one destination."""

    model_config = ConfigDict(from_attributes=True)

    id: str
    """The same in every attempt."""
    assessment_id: str
    destination: str
    """webhook, fhir or hl7."""
    event: str
    """completed, inconclusive, failed or withdrawn."""
    status: str
    """pending, delivered or failed."""
    superseded: bool
    """A withdrawal follows it."""
    created_at: datetime
    attempts: int
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
    error: str | None
    """Why the last attempt failed, with the destination's own words."""


class DeliveryFilters(Frozen):
    status: Literal["pending", "delivered", "failed"] | None = None
    destination: Name | None = None
    assessment_id: Name | None = None
    limit: int = Field(default=100, ge=1, le=1000)
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,18}$")
    """The `next_cursor` of the page before."""


class DeliveryPage(Frozen):
    items: tuple[Delivery, ...]
    next_cursor: str | None


class Backlog(NamedTuple):
    pending: int = 0
    failed: int = 0
    """Those that can still be sent again."""
    wait_s: float = 0


def list_page(service: Service, principal: Principal, filters: DeliveryFilters) -> DeliveryPage:
    """Newest first."""
    principal.require(*Scope)
    wanted = filters.model_dump(exclude={"limit", "cursor"}, exclude_none=True)
    query = _SHOWN.where(*(_c[name] == value for name, value in wanted.items()))
    if filters.cursor:
        query = query.where(_c.number < int(filters.cursor))
    with service.database.read() as connection:
        rows = connection.execute(query.order_by(_c.number.desc()).limit(filters.limit + 1)).all()
    return DeliveryPage(
        items=tuple(map(Delivery.model_validate, rows[: filters.limit])),
        next_cursor=str(rows[-2].number) if len(rows) > filters.limit else None,
    )


def resend(service: Service, principal: Principal, delivery_id: str) -> Delivery:
    """Now, under the same id, and with its days of retries afresh."""
    principal.require(*Scope)
    if not ID.fullmatch(delivery_id := delivery_id.lower()):
        raise NoSuchDelivery
    one = _SHOWN.where(_c.id == delivery_id)
    its = sa.select(_c.assessment_id).where(_c.id == delivery_id).scalar_subquery()
    with service.database.write() as connection:
        # An idle update, which holds back a withdrawal on either database.
        hold = assessments.update().where(assessments.c.id == its).values(id=assessments.c.id)
        withdrawn_at = connection.scalar(hold.returning(assessments.c.withdrawn_at))
        row = connection.execute(one.with_for_update(of=deliveries)).first()
        if row is None:
            raise NoSuchDelivery
        # One that is still pending has its withdrawal waiting behind it.
        if withdrawn_at and row.event != WITHDRAWN and row.status != PENDING:
            raise Superseded
        outbox.schedule(service, connection, row, 0, queued_at=now())
        audit.add(connection, principal, "resend", row.assessment_id, row.id)
        return Delivery.model_validate(connection.execute(one).one())


def backlogs(service: Service) -> dict[str, Backlog]:
    """For each destination that is set up, or still has deliveries to make."""
    is_pending = _c.status == PENDING
    query = (
        sa.select(
            _c.destination,
            sa.func.count().filter(is_pending),
            sa.func.count().filter(~is_pending, ~_IS_SUPERSEDED),
            sa.func.min(_c.queued_at).filter(is_pending),
        )
        .where(_c.status.in_((PENDING, FAILED)))
        .group_by(_c.destination)
    )
    with service.database.read() as connection:
        found = dict.fromkeys(deployment.destinations(service, connection), Backlog())
        for name, pending, failed, oldest in connection.execute(query):
            found[name] = Backlog(
                pending, failed, (now() - oldest).total_seconds() if oldest else 0
            )
    return found
