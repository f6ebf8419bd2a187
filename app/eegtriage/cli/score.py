"""`eegtriage score`."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.errors import InputError
from eegtriage.base.lazy import uncollected
from eegtriage.base.methods import default_method, methods
from eegtriage.cli import options
from eegtriage.cli.errors import EXIT_INCONCLUSIVE, refusals

if TYPE_CHECKING:
    from eegtriage.assessment import Request, Result
    from eegtriage.model.files import Model

_MANY = "Many files"


def _date(help_text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=help_text
    )
    return option


def score(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A recording, several, or a folder. `inspect --formats` lists what can be read.",
        ),
    ],
    age: Annotated[float | None, typer.Option(metavar="N", help="The age in years.")] = None,
    birth_date: Annotated[datetime | None, _date("Instead of --age.")] = None,
    recording_date: Annotated[datetime | None, _date("For --birth-date; today by default.")] = None,
    as_json: options.Json = False,
    features: Annotated[
        bool, typer.Option("--features", help="Add every feature's value and z-score.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the report, as .html or .pdf.")
    ] = None,
    model_path: Annotated[
        Path | None,
        typer.Option(
            "--model",
            metavar="PATH",
            envvar="EEGTRIAGE_MODEL",
            help="A model file or its folder. The default is the bundled demonstration.",
        ),
    ] = None,
    method: Annotated[
        options.MethodName | None, typer.Option(help="The default is the model's own.")
    ] = None,
    posture: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Each file's posture, if several.")
    ] = None,
    min_epochs: options.MinEpochs = 24,
    unit: options.Unit = None,
    rate: options.Rate = None,
    reference: options.Reference = None,
    channel_map: options.ChannelMap = None,
    start: options.Start = None,
    end: options.End = None,
    rest_mark: options.RestMark = None,
    ignore_states: options.IgnoreStates = False,
    ignore_bad_channels: options.IgnoreBadChannels = False,
    ages: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE", help="A table with the columns file and age.", rich_help_panel=_MANY
        ),
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the table here.", rich_help_panel=_MANY),
    ] = None,
) -> None:
    """Score a recording. Exits 0 when scored, 2 when refused and 3 when inconclusive."""
    with uncollected():
        from eegtriage.assessment import Request, choose_model
        from eegtriage.assessment.files import takes_postures
        from eegtriage.base.values import checked
        from eegtriage.cli.inputs import Ages, find_recordings, is_collection
        from eegtriage.model.files import load_model
        from eegtriage.recording import local_parts

    with refusals():
        given = None if model_path is None else load_model(model_path)
        request = checked(
            Request,
            method=method.value if method else given.method if given else default_method(),
            age=_age(age, birth_date, recording_date, ages),
            min_epochs=min_epochs,
            postures=posture or (),
            read=options.read_options(
                *(unit, rate, reference, channel_map, start, end),
                rest_mark=rest_mark,
                ignore_states=ignore_states,
                ignore_bad_channels=ignore_bad_channels,
            ),
        )
        model = choose_model(request.method, given)
        if report is not None:
            _check_report_path(report)
        found = find_recordings(files, ignored=[ages, csv])
        is_table = bool(ages or csv) or any(map(is_collection, files))
        if not is_table and (len(found) == 1 or takes_postures(model)):
            parts = found if takes_postures(model) else local_parts(found[0])
            raise typer.Exit(_score_one(parts, request, model, as_json, features, report))

        from eegtriage.cli.batch import score_many

        if report or (features and not as_json):
            raise InputError(
                "invalid_option", "With many files, leave out --report; --features needs --json."
            )
        if methods()[request.method].has_norms and request.age is None and ages is None:
            raise InputError("age_required", "Give --ages TABLE, or one --age for all the files.")
        table = None if ages is None else Ages.read(ages)
        raise typer.Exit(
            score_many(
                found, request, model, table, csv_path=csv, json_lines=as_json, features=features
            )
        )


def _age(
    age: float | None, birth: datetime | None, recorded: datetime | None, table: Path | None
) -> float | None:
    from eegtriage.assessment import age_from_birth_date

    if sum(each is not None for each in (age, birth, table)) > 1:
        raise InputError("invalid_age", "Give only one of --age, --birth-date and --ages.")
    if birth is None:
        return age
    return age_from_birth_date(birth.date(), recorded.date() if recorded else date.today())


def _check_report_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError("invalid_option", "--report takes a file ending in .html or .pdf.")
    if not path.parent.is_dir():
        raise InputError("cannot_write", f"--report: the folder {path.parent} does not exist.")


def _score_one(
    parts: list[Path],
    request: "Request",
    model: "Model | None",
    as_json: bool,
    features: bool,
    report: Path | None,
) -> int:
    from eegtriage.assessment import assess_files
    from eegtriage.cli import summary

    result = assess_files(parts, request, model)
    # First, since a reader that closes the pipe ends the command.
    if report is not None:
        _write_report(report, parts, request, model, result)
    if as_json:
        typer.echo(json.dumps(summary.as_json(result, features=features), indent=2))
    else:
        summary.print_result(result, features=features)
    return 0 if result.status == "completed" else EXIT_INCONCLUSIVE


def _write_report(
    path: Path, parts: list[Path], request: "Request", model: "Model | None", result: "Result"
) -> None:
    from eegtriage.assessment import read_files
    from eegtriage.report import Case, render_html, render_pdf

    case = Case(
        result=result,
        model=model,
        recording=read_files(parts, request, model),
        age=request.age,
    )
    content = render_pdf(case) if path.suffix.lower() == ".pdf" else render_html(case).encode()
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError("cannot_write", f"Cannot write {path}: {error.strerror}.") from None
