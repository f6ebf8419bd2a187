"""Who submitted, read or deleted what. It holds ids alone, so it outlives a deletion."""

from datetime import datetime
from typing import Literal, TypeAlias

import sqlalchemy as sa

from eegtriage.base.values import Frozen
from eegtriage.service import logs
from eegtriage.service.access.principal import Principal
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import audit_events, now

Action: TypeAlias = Literal[
    "submit",
    "rescore",
    "refile",
    "acknowledge",
    "withdraw",
    "outcome",
    "read",
    "list",
    "export",
    "delete",
    "resend",
    "sign_in",
    "sign_out",
    "create_key",
    "revoke_key",
]


class AuditEvent(Frozen):
    id: int
    at: datetime
    actor: str
    """key:NAME, oidc:SUBJECT, cli:USER or system:TASK."""
    action: str
    """What was done, such as submit, read, acknowledge, withdraw, export or delete."""
    assessment_id: str | None
    detail: str | None
    """The view that was read, the ids that a list showed, or a key's name."""
    request_id: str | None


def add(
    connection: sa.Connection,
    principal: Principal,
    action: Action,
    assessment_id: str | None = None,
    detail: str | None = None,
) -> None:
    """In the transaction of the act itself."""
    event = {
        "at": now(),
        "actor": principal.name,
        "action": action,
        "assessment_id": assessment_id,
        "detail": detail,
        "request_id": logs.request_id.get(),
    }
    connection.execute(_INSERT, event)


_INSERT = audit_events.insert()


def record(
    database: Database,
    principal: Principal,
    action: Action,
    assessment_id: str | None = None,
    detail: str | None = None,
) -> None:
    """For an act that writes nothing else. Call it before the data leaves."""
    with database.write() as connection:
        add(connection, principal, action, assessment_id, detail)


def events(
    database: Database,
    *,
    limit: int,
    before: int | None = None,
    actor: str | None = None,
    assessment_id: str | None = None,
) -> list[AuditEvent]:
    """Newest first."""
    query = audit_events.select().order_by(audit_events.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(audit_events.c.id < before)
    if actor is not None:
        query = query.where(audit_events.c.actor == actor)
    if assessment_id is not None:
        query = query.where(audit_events.c.assessment_id == assessment_id)
    with database.read() as connection:
        return [AuditEvent(**row) for row in connection.execute(query).mappings()]
