"""Scoring many files: one row each, and one bad file does not stop the rest."""

import csv
import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from rich.console import Console
from rich.progress import track

from eegtriage.assessment import Request, Result, assess_files
from eegtriage.base.errors import EegTriageError, InputError
from eegtriage.base.text import spreadsheet_text
from eegtriage.cli.errors import EXIT_INCONCLUSIVE, EXIT_REFUSED
from eegtriage.cli.inputs import Ages
from eegtriage.cli.summary import as_json
from eegtriage.model.files import Model
from eegtriage.recording import local_parts

COLUMNS = (
    *("file", "age", "status", "category", "label", "confidence", "structural_score"),
    *("functional_score", "variogram_ratio", "brain_function_percentile", "flagged_spans"),
    *("clean_epochs", "method", "model", "evidence", "warnings", "message"),
)


def score_many(
    files: Sequence[Path],
    request: Request,
    model: Model | None,
    ages: Ages | None,
    *,
    csv_path: Path | None,
    json_lines: bool,
    features: bool,
) -> int:
    """Write a row for each file as it ends. Returns the exit code."""
    console = Console(stderr=True)
    statuses: Counter[str] = Counter()
    with _opened(csv_path) as stream:
        table = csv.DictWriter(stream, COLUMNS) if csv_path or not json_lines else None
        if table:
            table.writeheader()
        # On one terminal the bar and the rows would overwrite each other.
        quiet = not console.is_terminal or (
            (csv_path is None or json_lines) and sys.stdout.isatty()
        )
        for file in track(files, "Scoring", console=console, disable=quiet, transient=True):
            age, outcome = _score(file, request, model, ages)
            statuses[outcome.status if isinstance(outcome, Result) else "refused"] += 1
            if table:
                table.writerow({key: _cell(cell) for key, cell in _row(file, age, outcome).items()})
                stream.flush()
            if json_lines:
                sys.stdout.write(json.dumps(_line(file, outcome, features)) + "\n")
    console.print(
        f"{statuses['completed']} scored, {statuses['inconclusive']} inconclusive, "
        f"{statuses['refused']} refused.",
        highlight=False,
    )
    if statuses["refused"]:
        return EXIT_REFUSED
    return EXIT_INCONCLUSIVE if statuses["inconclusive"] else 0


def _score(
    file: Path, request: Request, model: Model | None, ages: Ages | None
) -> tuple[float | None, Result | EegTriageError]:
    age = request.age
    try:
        if ages is not None:
            age = ages.of(file)
        return age, assess_files(local_parts(file), request.model_copy(update={"age": age}), model)
    except EegTriageError as error:
        return age, error


@contextmanager
def _opened(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    try:
        _refuse_other_tables(path)
        # The byte-order mark tells Excel that the file names are UTF-8.
        stream = path.open("w", newline="", encoding="utf-8-sig", errors="backslashreplace")
    except OSError as error:
        raise InputError("cannot_write", f"Cannot write {path}: {error.strerror}.") from None
    with stream:
        yield stream


def _refuse_other_tables(path: Path) -> None:
    """Only an earlier table of results is replaced: another CSV file may be a recording."""
    if path.is_file():
        with path.open(encoding="utf-8-sig", errors="replace") as stream:
            start = stream.read(200)
        if start and not start.startswith(",".join(COLUMNS[:4])):
            raise InputError("cannot_write", f"{path} exists and is not a table of results.")


def _line(file: Path, outcome: Result | EegTriageError, features: bool) -> dict[str, object]:
    if isinstance(outcome, Result):
        return {"file": str(file), "result": as_json(outcome, features=features), "error": None}
    error = {"code": outcome.code, "message": outcome.message}
    return {"file": str(file), "result": None, "error": error}


def _row(file: Path, age: float | None, outcome: Result | EegTriageError) -> dict[str, object]:
    if not isinstance(outcome, Result):
        return {"file": str(file), "age": age, "status": "refused", "message": outcome.message}
    return {
        "file": str(file),
        "age": age,
        "status": outcome.status,
        "category": outcome.category,
        "label": outcome.label,
        "confidence": outcome.confidence,
        "structural_score": outcome.structural and outcome.structural.score,
        "functional_score": outcome.functional and outcome.functional.score,
        "variogram_ratio": outcome.variogram and outcome.variogram.ratio,
        "brain_function_percentile": outcome.brain_function_percentile,
        "flagged_spans": None if outcome.flagged is None else len(outcome.flagged),
        "clean_epochs": outcome.quality.clean_epochs,
        "method": outcome.method,
        "model": outcome.model and outcome.model.name,
        "evidence": outcome.model and outcome.model.evidence,
        "warnings": " ".join(notice.code for notice in outcome.warnings),
        "message": " ".join(notice.message for notice in outcome.warnings),
    }


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 3)
    return spreadsheet_text(value) if isinstance(value, str) else value
