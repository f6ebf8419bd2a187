"""API keys: named, scoped, revocable, and stored as hashes."""

import hashlib
import hmac
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING

import sqlalchemy as sa

from eegtriage.base.errors import InputError
from eegtriage.base.values import Frozen
from eegtriage.service.access import audit
from eegtriage.service.access.principal import ADMINISTRATOR, Principal, Scope, stored_scopes
from eegtriage.service.problems import Unauthorized
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import api_keys, now

if TYPE_CHECKING:
    from eegtriage.service.context import Service

SHORT_KEY = 16
"""With fewer characters, EEGTRIAGE_API_KEY could be guessed."""
FIRST_KEY = "first-start"
ENVIRONMENT_KEY = "environment"
"""EEGTRIAGE_API_KEY's name. It is never stored, so it ends when the variable changes."""

_SYSTEM = Principal("system:setup", ADMINISTRATOR)
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")
_LIVE = sa.select(api_keys.c.name, api_keys.c.scopes).where(api_keys.c.revoked_at.is_(None))
_BY_HASH = _LIVE.where(api_keys.c.sha256 == sa.bindparam("value"))
_BY_NAME = _LIVE.where(api_keys.c.name == sa.bindparam("value"))


class KeyInfo(Frozen):
    name: str
    scopes: tuple[str, ...]
    created_at: datetime
    revoked_at: datetime | None


def digest(secret: str) -> str:
    """A fast hash is enough: a key is 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_key(
    database: Database, name: str, scopes: Iterable[Scope], by: Principal = _SYSTEM
) -> str:
    """The secret, which cannot be had again."""
    if not _NAME.fullmatch(name) or name == ENVIRONMENT_KEY:
        raise InputError(
            "invalid_key_name",
            f"A key's name is up to 64 letters, digits and . _ @ -, and not '{ENVIRONMENT_KEY}'.",
        )
    secret = f"eegt_{secrets.token_urlsafe(32)}"
    granted = " ".join(sorted(set(scopes)))
    key = {"name": name, "sha256": digest(secret), "scopes": granted, "created_at": now()}
    try:
        with database.write() as connection:
            connection.execute(api_keys.insert(), key)
            audit.add(connection, by, "create_key", detail=f"{name} {granted}")
    except sa.exc.IntegrityError:
        raise InputError(
            "key_exists",
            f"The name {name} is taken. The audit record goes by name, so none is used twice.",
        ) from None
    return secret


def revoke_key(database: Database, name: str, by: Principal = _SYSTEM) -> None:
    if name not in {key.name for key in list_keys(database)}:
        raise InputError("unknown_key", f"There is no key named {name}.")
    with database.write() as connection:
        live = api_keys.update().where(api_keys.c.name == name, api_keys.c.revoked_at.is_(None))
        if connection.execute(live.values(revoked_at=now())).rowcount:
            audit.add(connection, by, "revoke_key", detail=name)


def list_keys(database: Database) -> list[KeyInfo]:
    with database.read() as connection:
        rows = connection.execute(api_keys.select().order_by(api_keys.c.created_at)).all()
    return [
        KeyInfo(
            name=r.name, scopes=r.scopes.split(), created_at=r.created_at, revoked_at=r.revoked_at
        )
        for r in rows
    ]


def create_first_key(service: "Service") -> str | None:
    """An administrator's key, if there has never been a way in. Of racing starts, one gets it."""
    settings = service.settings
    if not (settings.api_key or settings.oidc_issuer or list_keys(service.database)):
        with suppress(InputError):
            return create_key(service.database, FIRST_KEY, ADMINISTRATOR)
    return None


def authenticate_key(service: "Service", secret: str) -> Principal:
    hashed, configured = digest(secret), service.settings.api_key
    if configured and hmac.compare_digest(hashed, digest(configured)):
        return _environment_principal(configured)
    return _find(service.database, _BY_HASH, hashed)


def authenticate_key_id(service: "Service", key_id: str) -> Principal:
    """For a session that a key opened: it ends when the key does."""
    configured = service.settings.api_key
    if configured and (principal := _environment_principal(configured)).key_id == key_id:
        return principal
    return _find(service.database, _BY_NAME, key_id)


def _environment_principal(secret: str) -> Principal:
    key_id = f"{ENVIRONMENT_KEY}:{digest(f'key id {secret}')}"
    return Principal(f"key:{ENVIRONMENT_KEY}", ADMINISTRATOR, key_id)


def _find(database: Database, query: sa.Executable, value: str) -> Principal:
    with database.read() as connection:
        key = connection.execute(query, {"value": value}).first()
    if key is None:
        raise Unauthorized("The API key is unknown or has been revoked.")
    return _principal(key.name, key.scopes)


def live_keys(database: Database) -> dict[str, Principal]:
    """By their digests."""
    with database.read() as connection:
        rows = connection.execute(_LIVE.add_columns(api_keys.c.sha256))
        return {key.sha256: _principal(key.name, key.scopes) for key in rows}


def _principal(name: str, scopes: str) -> Principal:
    return Principal(f"key:{name}", stored_scopes(scopes), name)
