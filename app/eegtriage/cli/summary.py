"""A result or an inspection, for a terminal."""

import shutil
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import typer

from eegtriage.artifacts import Quality
from eegtriage.artifacts.review import findings
from eegtriage.assessment import Result
from eegtriage.base.text import printable
from eegtriage.base.values import Notice
from eegtriage.recording import Reading
from eegtriage.report import evidence, wording
from eegtriage.report.presenter import presenter_of

LABEL_WIDTH = 14
MOST_SPANS = 10


def as_json(result: Result, *, features: bool) -> dict[str, Any]:
    fields = result.model_dump(mode="json")
    if features:
        fields["features"] = {
            name: {"value": each.value, "z": each.z} for name, each in result.features.items()
        }
    return fields


def print_result(result: Result, *, features: bool = False) -> None:
    if evidence.is_at_chance(result.model):
        typer.secho(evidence.banner(result.model).upper(), bold=True, fg="red")
    category = "" if result.category is None else f" (category {result.category})"
    typer.secho(wording.headline(result) + category, bold=True)
    _print_rows([("", wording.meaning(result))], indent=0)
    typer.echo()
    # The evidence row already says what the warning about a demonstration model does.
    notices = [notice for notice in result.warnings if notice.code != "demonstration_model"]
    _print_rows([*_result_rows(result), *_quality_rows(result.quality), *_notice_rows(notices)])
    if features:
        typer.echo(f"\n{'Feature':<48}{'Value':>9}{'z':>8}")
        for name, each in result.features.items():
            typer.echo(f"{name:<48}{each.value:>9.3f}{each.z:>+8.2f}")
    typer.echo("\nResearch software, not a cleared medical device. A category is not advice.")


def print_inspection(
    reading: Reading, quality: Quality, notices: Sequence[Notice], *, usable: bool
) -> None:
    typer.secho("Usable for scoring" if usable else "Not usable for scoring", bold=True)
    typer.echo()
    _print_rows([*_reading_rows(reading), *_quality_rows(quality), *_notice_rows(notices)])


def _result_rows(result: Result) -> Iterator[tuple[str, str]]:
    yield "Evidence", f"{wording.evidence_level(result)}. {wording.evidence(result)}"
    yield from (("Accuracy", text) for text in evidence.accuracy(result))
    if result.confidence is not None:
        yield "Confidence", wording.percent(result.confidence)
    yield from presenter_of(result).summary(result)
    if result.model is not None:
        yield "Model", f"{wording.model(result.model)} ({wording.METHODS[result.method]})"


def _reading_rows(reading: Reading) -> Iterator[tuple[str, str]]:
    yield "Format", reading.format
    yield "Span", f"{reading.start_s:.1f} to {reading.end_s:.1f} s"
    for channel in reading.channels:
        yield channel.site, f"from '{channel.label}', {channel.unit}, {channel.rate_hz:g} Hz"
    changed = "re-referenced" if reading.rereferenced else "as recorded"
    yield "Reference", f"{wording.reference(reading)}, {changed}"
    yield "Gaps", wording.spans(reading.gaps, MOST_SPANS) or "none"


def _quality_rows(quality: Quality) -> Iterator[tuple[str, str]]:
    clean = f"{quality.clean_s:.0f} of {quality.duration_s:.0f} s clean"
    yield "Signal", f"{clean}; {quality.clean_epochs} epochs"
    counts = Counter(wording.ARTIFACTS[artifact.type].lower() for artifact in quality.artifacts)
    if counts:
        yield "Artifacts", ", ".join(f"{words} ({count})" for words, count in counts.most_common())
    for electrode in quality.electrodes:
        yield "Electrode", f"{electrode.site}: {wording.PROBLEMS[electrode.problem]}"
    for finding in findings(quality.review):
        yield "To review", f"{finding.name}: {wording.spans(finding.spans, MOST_SPANS)}"


def _notice_rows(notices: Sequence[Notice]) -> list[tuple[str, str]]:
    return [("Warning", notice.message) for notice in notices]


def _print_rows(rows: Iterable[tuple[str, str]], indent: int = LABEL_WIDTH) -> None:
    width = min(100, max(50, shutil.get_terminal_size((100, 24)).columns))
    for label, text in rows:
        typer.echo(
            textwrap.fill(
                printable(text),
                width,
                initial_indent=label.ljust(indent),
                subsequent_indent=" " * indent,
            )
        )
