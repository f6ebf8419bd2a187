"""The command line. Commands import their work lazily, so that `--help` is quick."""

import os
from collections.abc import Callable
from typing import Annotated

import typer

from eegtriage.cli import access, deliveries, demo, inspect, score, service, training
from eegtriage.version import VERSION

app = typer.Typer(
    help="Head-injury triage from forehead EEG. Research software, not a cleared medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Scoring": (score.score, inspect.inspect, demo.demo),
    "Training": (
        training.train,
        training.norms,
        training.evaluate,
        training.recalibrate,
        training.features,
    ),
    "Service": (
        service.serve,
        service.worker,
        service.migrate,
        service.doctor,
        service.backup,
        access.audit,
    ),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(access.keys, name="keys", rich_help_panel="Service")
app.add_typer(deliveries.commands, name="deliveries", rich_help_panel="Service")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"eegtriage {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are small, so threads only cost. One thread also fixes the order of each sum,
    # which makes a command's result equal a worker's to the last digit.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    app()
