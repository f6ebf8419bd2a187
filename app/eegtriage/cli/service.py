"""Running the service. Settings come from EEGTRIAGE_* variables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.text import printable, some_of
from eegtriage.cli.errors import refusals
from eegtriage.cli.site import EXIT_FAULT, existing_settings

if TYPE_CHECKING:
    from eegtriage.service.settings import Settings


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65535, help="The port.")] = 8000,
    workers: Annotated[
        int, typer.Option(metavar="N", min=0, max=256, help="Scoring workers; 0 for the API alone.")
    ] = 2,
) -> None:
    """Migrate the database, then run the API, its web page and scoring workers."""
    with refusals():
        settings = _logging_settings()
        from eegtriage.service import server

        server.serve(settings, host, port, workers, show_key=_show_first_key)


def worker(
    workers: Annotated[
        int, typer.Option(metavar="N", min=1, max=256, help="Processes; each uses one core.")
    ] = 1,
) -> None:
    """Score the queued recordings of a service that shares this database and store."""
    from eegtriage.service.storage import schema
    from eegtriage.service.storage.store import open_store
    from eegtriage.service.work.supervisor import supervise

    with refusals():
        settings = _logging_settings()
        open_store(settings)
        schema.migrate(settings)
        supervise(settings, workers)


def migrate() -> None:
    """Create the service's tables, or bring them up to this release."""
    from eegtriage.service.storage import schema

    with refusals():
        schema.migrate(_logging_settings())
    typer.echo("The database is up to date.")


def doctor() -> None:
    """Check the database, store, provider, models and destinations, and say what to fix."""
    from eegtriage.service.doctor import examine
    from eegtriage.service.settings import load_settings

    with refusals():
        findings = examine(load_settings())
    for finding in findings:
        typer.echo(f"{finding.verdict:5} {finding.part:10}  {printable(finding.text)}")
    if any(finding.verdict == "FAIL" for finding in findings):
        raise typer.Exit(EXIT_FAULT)


def backup(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy the SQLite database and its recordings, while the service runs, as a data folder."""
    from eegtriage.service.storage.backup import back_up

    with refusals():
        copied, missing = back_up(existing_settings(), folder)
    typer.echo(f"Copied the database and {copied:,} recordings to {printable(str(folder))}.")
    if missing:
        typer.echo(f"eegtriage: The store has lost {len(missing):,}: {some_of(missing)}.", err=True)
        raise typer.Exit(EXIT_FAULT)


def _show_first_key(key: str) -> None:
    typer.echo(f"\nThe administrator's API key, shown only this once:\n\n    {key}\n")


def _logging_settings() -> "Settings":
    from eegtriage.service.logs import configure_logging, log
    from eegtriage.service.settings import load_settings, unknown_variables

    settings = load_settings()
    configure_logging(settings.log_level)
    if names := unknown_variables():
        log.warning("unknown settings are ignored", extra={"names": names})
    return settings
