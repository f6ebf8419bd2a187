"""An authenticated caller."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from eegtriage.base.errors import InputError
from eegtriage.service.problems import Forbidden


class Scope(StrEnum):
    READ = "assessments:read"
    WRITE = "assessments:write"
    DELETE = "assessments:delete"
    METRICS = "metrics:read"
    AUDIT = "audit:read"


ADMINISTRATOR = frozenset(Scope)


@dataclass(frozen=True)
class Principal:
    name: str
    """As the audit record has it: key:NAME, oidc:SUBJECT, cli:USER or system:TASK."""
    scopes: frozenset[Scope]
    key_id: str | None = None
    """Finds the API key again without its secret."""

    def require(self, *scopes: Scope) -> None:
        if missing := [scope for scope in scopes if scope not in self.scopes]:
            raise Forbidden(f"This needs the scope {' and '.join(missing)}.")


def stored_scopes(text: str) -> frozenset[Scope]:
    return frozenset(scope for scope in Scope if scope in text.split())


def parse_scopes(given: Iterable[str]) -> frozenset[Scope]:
    """Each text holds scopes separated by commas or spaces. `admin` stands for all."""
    words = {word for text in given for word in text.replace(",", " ").split()}
    if not words or words - {"admin", *Scope}:
        raise InputError("unknown_scope", f"The scopes are {', '.join(Scope)}, or admin for all.")
    return ADMINISTRATOR if "admin" in words else frozenset(map(Scope, words))
