"""Deliveries to the hospital's systems. Settings come from EEGTRIAGE_* variables."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.errors import InputError
from eegtriage.cli.errors import refusals
from eegtriage.cli.site import EXIT_FAULT, migrated_settings, operator

if TYPE_CHECKING:
    from eegtriage.service.context import Service
    from eegtriage.service.delivery.records import Delivery

commands = typer.Typer(help="List deliveries, send them again, or test.", no_args_is_help=True)

To = Annotated[str | None, typer.Option(metavar="D", help="Only webhook, fhir or hl7.")]


@commands.command("list")
def list_deliveries(
    status: Annotated[
        str | None, typer.Option(metavar="S", help="pending, delivered or failed.")
    ] = None,
    destination: To = None,
    assessment: Annotated[str | None, typer.Option(metavar="ID", help="One assessment.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="0 for all.")] = 100,
) -> None:
    """Print deliveries, with why each last failed: one JSON object a line, newest first."""
    with _service() as service:
        found = _matching(service, status=status, destination=destination, assessment_id=assessment)
        for delivery in islice(found, limit or None):
            typer.echo(delivery.model_dump_json())


@commands.command()
def resend(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="All that have failed.")] = False,
    destination: To = None,
) -> None:
    """Queue deliveries again, under the same ids. The running service sends them."""
    from eegtriage.service.delivery import records

    with _service() as service:
        if bool(ids) == failed:
            raise InputError("invalid_option", "Give the ids of deliveries, or --failed.")
        if failed:
            found = _matching(service, status="failed", destination=destination)
            ids = [delivery.id for delivery in found if not delivery.superseded][::-1]
        for each in ids or ():
            typer.echo(f"Queued {records.resend(service, operator(), each).id}.")


@commands.command("test")
def send_test(destination: To = None) -> None:
    """Send each destination a message about no patient, now, and show what it answers."""
    from eegtriage.service.delivery.destinations import open_destinations
    from eegtriage.service.delivery.message import in_full
    from eegtriage.service.outbound import CallFailed
    from eegtriage.service.settings import SetupError, load_settings

    with refusals():
        every = open_destinations(load_settings())
        if not (chosen := {n: each for n, each in every.items() if destination in (None, n)}):
            raise SetupError(
                "no_destination",
                f"No {'such ' if destination else ''}destination is set up. Set "
                "EEGTRIAGE_WEBHOOK_URL, EEGTRIAGE_FHIR_URL or EEGTRIAGE_MLLP_ADDRESS.",
            )
    has_failed = False
    for name, each in chosen.items():
        try:
            each.send_test()
            typer.echo(f"{name}: It took the test message.")
        except CallFailed as error:
            typer.echo(f"{name}: {in_full(error)}")
            has_failed = True
    if has_failed:
        raise typer.Exit(EXIT_FAULT)


def _matching(service: "Service", **wanted: str | None) -> Iterator["Delivery"]:
    from eegtriage.base.values import checked
    from eegtriage.service.delivery import records
    from eegtriage.service.settings import DESTINATIONS

    if wanted["destination"] not in (None, *DESTINATIONS):
        raise InputError("invalid_option", f"--destination is one of {', '.join(DESTINATIONS)}.")
    cursor = None
    while True:
        filters = checked(records.DeliveryFilters, **wanted, cursor=cursor)
        page = records.list_page(service, operator(), filters)
        yield from page.items
        if (cursor := page.next_cursor) is None:
            return


@contextmanager
def _service() -> Iterator["Service"]:
    from eegtriage.service.context import Service
    from eegtriage.service.problems import Problem

    with refusals(), closing(Service(migrated_settings())) as service:
        try:
            yield service
        except Problem as problem:
            raise InputError(problem.code, problem.detail) from None
