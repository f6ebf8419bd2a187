"""Who is signed in. The cookie holds a random token, and the database only its hash."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Depends, Request, Response

from eegtriage.service.access import audit
from eegtriage.service.access.keys import authenticate_key_id, digest
from eegtriage.service.access.principal import Principal, stored_scopes
from eegtriage.service.addresses import is_loopback
from eegtriage.service.api.dependencies import ServiceDep
from eegtriage.service.context import Service
from eegtriage.service.problems import Unauthorized
from eegtriage.service.storage.site_tables import person_sessions
from eegtriage.service.storage.tables import now, sessions

LIFETIME = timedelta(hours=8)
"""A shift."""
SESSION_COOKIE = "eegtriage_session"
_SECURE = "__Host-"
"""A cookie goes without it only in plain HTTP to the browser's own machine, where Safari drops
a Secure one."""


class SignedOut(Unauthorized):
    """You are signed out. Sign in again to go on."""


@dataclass(frozen=True)
class Session:
    principal: Principal
    token: str = field(repr=False)
    person: str | None = None
    """The name that the identity provider gave."""

    @property
    def csrf_token(self) -> str:
        return digest(f"csrf {self.token}")

    @property
    def label(self) -> str:
        return self.person or f"Key: {self.principal.name.removeprefix('key:')}"


def current(request: Request, service: ServiceDep) -> Session:
    session = _find(service, read_cookie(request, SESSION_COOKIE))
    request.state.session = session
    request.app.state.limits.admit(session.principal)
    return session


SignedIn = Annotated[Session, Depends(current)]


def _find(service: Service, token: str) -> Session:
    """A key is looked up on each request, so revoking it ends its sessions at once."""

    def live(table: sa.Table) -> sa.Row[Any] | None:
        query = table.select().where(table.c.token_sha256 == digest(token))
        with service.database.read() as connection:
            return connection.execute(query.where(table.c.expires_at > now())).first()

    if service.settings.oidc_client_id and (row := live(person_sessions)):
        return Session(Principal(row.actor, stored_scopes(row.scopes)), token, row.display_name)
    if row := live(sessions):
        with suppress(Unauthorized):
            return Session(authenticate_key_id(service, row.key_id), token)
    raise SignedOut


def begin(
    service: Service,
    principal: Principal,
    request: Request,
    response: Response,
    person: str | None = None,
) -> None:
    token = secrets.token_urlsafe(32)
    row = {"token_sha256": digest(token), "expires_at": now() + LIFETIME}
    if person is None:
        insert = sessions.insert().values(key_id=principal.key_id)
    else:
        insert = person_sessions.insert().values(
            actor=principal.name, display_name=person, scopes=" ".join(sorted(principal.scopes))
        )
    with service.database.write() as connection:
        _forget(connection, read_cookie(request, SESSION_COOKIE))
        connection.execute(insert.values(row))
        audit.add(connection, principal, "sign_in", detail=person)
    set_cookie(request, response, SESSION_COOKIE, token)


def end(service: Service, session: Session, response: Response) -> None:
    with service.database.write() as connection:
        _forget(connection, session.token)
        audit.add(connection, session.principal, "sign_out")
    delete_cookie(response, SESSION_COOKIE)


def set_cookie(
    request: Request, response: Response, name: str, value: str, max_age_s: int | None = None
) -> None:
    # Behind a proxy, only the browser's Origin or the operator says how it reached us.
    origin = request.headers.get("origin") or request.app.state.service.settings.public_url or ""
    is_secure = not origin.startswith("http://")
    name = f"{_SECURE}{name}" if is_secure else name
    response.set_cookie(name, value, max_age_s, secure=is_secure, httponly=True, samesite="lax")


def read_cookie(request: Request, name: str) -> str:
    """A sibling domain could plant a cookie without the __Host- prefix, so that is local only."""
    is_local = is_loopback(f"//{request.headers.get('host', '')}")
    local = request.cookies.get(name, "") if is_local else ""
    return request.cookies.get(f"{_SECURE}{name}") or local


def delete_cookie(response: Response, name: str) -> None:
    response.delete_cookie(f"{_SECURE}{name}", secure=True, httponly=True)
    response.delete_cookie(name, httponly=True)


def _forget(connection: sa.Connection, token: str) -> None:
    for table in (sessions, person_sessions):
        connection.execute(table.delete().where(table.c.token_sha256 == digest(token)))
