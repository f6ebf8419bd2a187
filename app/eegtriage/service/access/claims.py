"""What a verified token's claims mean here: its kind, its person and its scopes."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from eegtriage.service.access.principal import Scope
from eegtriage.service.settings import Settings

Claims: TypeAlias = Mapping[str, Any]

_SCOPE_CLAIMS = ("scope", "scp")
_ID_TOKEN_CLAIMS = ("nonce", "at_hash", "c_hash", "s_hash")


def is_access_token(header: Claims, claims: Claims, client_id: str | None) -> bool:
    """An ID token says who signed in to some application, and grants no access to this one."""
    kind = str(header.get("typ", "")).lower().removeprefix("application/")
    if kind.endswith("+jwt"):
        return kind == "at+jwt"
    # Keycloak and Cognito say it in a claim. Older Keycloaks put a nonce in both kinds.
    if stated := claims.get("typ") or claims.get("token_use"):
        return str(stated).lower() in ("bearer", "access")
    if any(name in claims for name in _ID_TOKEN_CLAIMS):
        return False
    if any(name in claims for name in _SCOPE_CLAIMS):
        return True
    # Without a scope, only a program's own token is one: no person signed in for it.
    caller = claims.get("azp") or claims.get("appid") or client_id
    is_for_our_page = client_id in _words(claims.get("aud")) and caller == client_id
    return not is_for_our_page and "auth_time" not in claims


def actor(settings: Settings, claims: Claims) -> str | None:
    """A program's token has no user name, so the subject stands in."""
    name = claims.get(settings.oidc_user_claim) or claims["sub"]
    return f"oidc:{name}" if _is_text(name) else None


def display_name(claims: Claims) -> str:
    names = (claims.get(each) for each in ("name", "preferred_username", "email", "sub"))
    return str(next(filter(_is_text, names), "unnamed"))[:200]


def scopes(settings: Settings, claims: Claims) -> frozenset[Scope]:
    """Our own names count as they stand; any other role, through the operator's map."""
    found = [_at(claims, path) for path in settings.oidc_roles_claim]
    # As one text, it may be a list of roles or one role with a space in its name.
    roles = [role for value in found for role in (*_words(value), value) if isinstance(role, str)]
    named = [*roles, *(word for name in _SCOPE_CLAIMS for word in _words(claims.get(name)))]
    mapped = (settings.oidc_role_map.get(role, ()) for role in roles)
    return frozenset(scope for scope in Scope if scope in named).union(*mapped)


def _at(value: object, path: str) -> object:
    """By a dotted path. A name may hold dots itself, as a URL or a client's id does."""
    if not isinstance(value, Mapping):
        return None
    if path in value:
        return value[path]
    inner = (_at(value[key], path[len(key) + 1 :]) for key in value if path.startswith(f"{key}."))
    return next(filter(None, inner), None)


def _words(claim: object) -> list[object]:
    if isinstance(claim, str):
        return list(claim.split())
    return claim if isinstance(claim, list) else []


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value) and value.isprintable()
