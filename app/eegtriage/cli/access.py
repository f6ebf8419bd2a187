"""The service's keys and audit record. Settings come from EEGTRIAGE_* variables."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.errors import InputError
from eegtriage.cli.errors import refusals
from eegtriage.cli.site import migrated_settings, operator

if TYPE_CHECKING:
    from eegtriage.service.storage.database import Database

keys = typer.Typer(help="Create, list and revoke the service's API keys.", no_args_is_help=True)

KeyName = Annotated[str, typer.Argument(metavar="NAME", help="As the audit record shows it.")]
_AUDIT_PAGE = 1000


def audit(
    actor: Annotated[str | None, typer.Option(metavar="A", help="Such as key:NAME.")] = None,
    assessment: Annotated[str | None, typer.Option(metavar="ID", help="One assessment.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="0 for all.")] = 100,
) -> None:
    """Print who submitted, read or deleted what: one JSON object a line, newest first."""
    from eegtriage.service.access.audit import events

    with _database() as database:
        if not f"{actor}{assessment}".isprintable():
            raise InputError("invalid_option", "--actor and --assessment take printable text.")
        before, shown = None, 0
        while not limit or shown < limit:
            size = min(limit - shown, _AUDIT_PAGE) if limit else _AUDIT_PAGE
            page = events(
                database, limit=size, before=before, actor=actor, assessment_id=assessment
            )
            if not page:
                return
            typer.echo("\n".join(event.model_dump_json() for event in page))
            before, shown = page[-1].id, shown + len(page)


@keys.command("create")
def create_key(
    name: KeyName,
    scope: Annotated[
        list[str],
        typer.Option(
            metavar="S",
            help="assessments:read, assessments:write, assessments:delete, metrics:read, "
            "audit:read, or admin for all. Repeat it, or separate them with commas.",
        ),
    ],
) -> None:
    """Make a key and print it, this once."""
    from eegtriage.service.access import keys
    from eegtriage.service.access.principal import parse_scopes

    with _database(create=True) as database:
        typer.echo(keys.create_key(database, name, parse_scopes(scope), by=operator()))


@keys.command("list")
def list_keys() -> None:
    """Show each key's name, state and scopes."""
    from eegtriage.service.access import keys

    with _database() as database:
        found = keys.list_keys(database)
    width = max((len(key.name) for key in found), default=0)
    for key in found:
        state = f"revoked {key.revoked_at:%Y-%m-%d}" if key.revoked_at else "active"
        created = f"created {key.created_at:%Y-%m-%d}"
        typer.echo(f"{key.name:{width}}  {created}  {state:18}  {' '.join(key.scopes)}")


@keys.command("revoke")
def revoke_key(name: KeyName) -> None:
    """End a key, and the web sessions that it opened, at once."""
    from eegtriage.service.access import keys

    with _database() as database:
        keys.revoke_key(database, name, by=operator())
    typer.echo(f"The key {name} is revoked.")


@contextmanager
def _database(*, create: bool = False) -> Iterator["Database"]:
    from eegtriage.service.storage.database import Database

    with refusals(), closing(Database(migrated_settings(create=create).database)) as database:
        yield database
