"""The researcher's commands: train, norms, evaluate, features and recalibrate."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegtriage.base.errors import InputError
from eegtriage.base.methods import default_method
from eegtriage.base.text import printable
from eegtriage.cli.errors import refusals
from eegtriage.cli.options import MethodName

if TYPE_CHECKING:
    from eegtriage.training.accuracy.evaluation import Evaluation
    from eegtriage.training.cohorts.cohort import LeftOut
    from eegtriage.training.cohorts.intake import Execution

Source = Annotated[
    Path,
    typer.Argument(
        metavar="MANIFEST",
        help="A table with the columns file, subject, age and category; a BIDS folder; or "
        "the service's cohort.zip.",
    ),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder to write. Nothing is overwritten.")
]
SettingsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML settings file.")]
MinEpochs = Annotated[
    int | None, typer.Option(help="Leave out recordings with fewer clean epochs (default 24).")
]
Prevalence = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="The share of your patients who have an injury, as 0.2."),
]
StructuralPrevalence = Annotated[
    float | None, typer.Option(metavar="SHARE", help="The share who have a structural injury.")
]
ModelPath = Annotated[Path, typer.Argument(help="A model.json, or the folder that holds it.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Processes to use (default: every core).")]
CacheDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where measurements are kept (default: .eegtriage-cache beside --out)."
    ),
]


def train(
    manifest: Source,
    out: Out,
    method: Annotated[
        MethodName | None,
        typer.Option(help=f"The default is {default_method()}."),
    ] = None,
    settings: SettingsFile = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same model.")] = None,
    norms_from: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="Take the norms from this model.")
    ] = None,
    prevalence: Prevalence = None,
    structural_prevalence: StructuralPrevalence = None,
    min_epochs: MinEpochs = None,
    jobs: Jobs = None,
    cache: CacheDir = None,
) -> None:
    """Train a model on labelled recordings, and write it with its accuracy and its card."""
    from eegtriage.training import run
    from eegtriage.training.settings import load_settings

    with refusals(), _watched(jobs, cache) as execution:
        chosen = load_settings(
            settings,
            method=method and method.value,
            seed=seed,
            norms_from=norms_from,
            prevalence=prevalence,
            structural_prevalence=structural_prevalence,
            min_epochs=min_epochs,
        )
        evaluation = run.train(manifest, out, chosen, execution)
    _summarise(evaluation, out)


def norms(
    manifest: Source,
    out: Out,
    settings: SettingsFile = None,
    min_epochs: MinEpochs = None,
    jobs: Jobs = None,
    cache: CacheDir = None,
) -> None:
    """Fit a site's norms on healthy recordings, for z-scores and the percentile."""
    from eegtriage.training import run
    from eegtriage.training.settings import load_settings

    with refusals(), _watched(jobs, cache) as execution:
        chosen = load_settings(settings, min_epochs=min_epochs)
        evaluation = run.fit_site_norms(manifest, out, chosen, execution)
    _summarise(evaluation, out)


def evaluate(
    model: ModelPath,
    manifest: Source,
    out: Out = Path("evaluation"),
    settings: SettingsFile = None,
    prevalence: Prevalence = None,
    structural_prevalence: StructuralPrevalence = None,
    min_epochs: MinEpochs = None,
    jobs: Jobs = None,
    cache: CacheDir = None,
) -> None:
    """Test a model on a separate cohort, and check that the cohort really is separate."""
    from eegtriage.model.files import load_model
    from eegtriage.training import validation
    from eegtriage.training.settings import load_settings

    with refusals(), _watched(jobs, cache) as execution:
        chosen = load_settings(
            settings,
            min_epochs=min_epochs,
            prevalence=prevalence,
            structural_prevalence=structural_prevalence,
        )
        evaluation = validation.evaluate(load_model(model), manifest, out, chosen, execution)
    _summarise(evaluation, out)


def features(
    manifest: Source,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The table to write: .csv or .parquet.")
    ],
    model: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            envvar="EEGTRIAGE_MODEL",
            help="The model whose norms give the z-scores. The default is the bundled one.",
        ),
    ] = None,
    settings: SettingsFile = None,
    min_epochs: MinEpochs = None,
    jobs: Jobs = None,
    cache: CacheDir = None,
) -> None:
    """Write a cohort's features as a tidy table, with a row for each recording and feature."""
    from eegtriage.model.files import load_model
    from eegtriage.training.outputs.table import write_features
    from eegtriage.training.settings import load_settings

    with refusals(), _watched(jobs, cache) as execution:
        norms_model, chosen = load_model(model), load_settings(settings, min_epochs=min_epochs)
        cohort = write_features(manifest, out, norms_model, chosen, execution)
    summary = (
        f"Wrote {out}: {len(cohort.samples)} recordings; {len(cohort.left_out)} left out. The "
        f"z-scores are against the norms of {norms_model.name} {norms_model.version}, with "
        f"version {norms_model.feature_version} of the features."
    )
    typer.echo(printable(summary))


def recalibrate(
    model: ModelPath,
    out: Out,
    prevalence: Prevalence = None,
    structural_prevalence: StructuralPrevalence = None,
) -> None:
    """Copy a model, with probabilities that follow your site's prevalence. It needs no data."""
    from eegtriage.assessment.outcome import INJURIES, stamp
    from eegtriage.model.files import load_model
    from eegtriage.report.evidence import model_accuracy
    from eegtriage.training.outputs.folder import check_out_dir, save
    from eegtriage.training.prevalence import model_at
    from eegtriage.training.settings import load_settings

    with refusals():
        stated = load_settings(prevalence=prevalence, structural_prevalence=structural_prevalence)
        if not stated.prevalences:
            raise InputError("invalid_option", "Give --prevalence or --structural-prevalence.")
        check_out_dir(out)
        copy = model_at(load_model(model), stated.prevalences)
        save(out, {"model.json": copy.content})
    lines = [
        f"Probabilities of {INJURIES[task]} assume a prevalence of {100 * each.prevalence:.3g}%."
        for task, each in copy.calibrations.items()
    ]
    lines += [*model_accuracy(stamp(copy)), f"Wrote {out / 'model.json'}."]
    typer.echo("\n".join(map(printable, lines)))


@contextmanager
def _watched(jobs: int | None, cache: Path | None) -> Iterator["Execution"]:
    """Show progress on standard error: bars on a terminal, and a line for each tenth in a log."""
    from joblib import cpu_count
    from rich import progress
    from rich.console import Console

    from eegtriage.training.cohorts.intake import Execution

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        disable=not console.is_terminal,
    )
    stages: dict[str, progress.TaskID] = {}
    logged: dict[str, int] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
        bars.update(stages[stage], completed=done, total=total)
        tenth = 10 * done // max(total, 1)
        if bars.disable and tenth > logged.get(stage, 0):
            logged[stage] = tenth
            console.print(f"{stage}: {done}/{total}")

    def name(left_out: "LeftOut") -> None:
        entry = left_out.entry
        console.print(printable(f"Left out {entry.file.name} ({entry.origin}): {left_out.reason}"))

    with bars:
        yield Execution(jobs or cpu_count(), cache, show, name)


def _summarise(evaluation: "Evaluation", out: Path) -> None:
    from eegtriage.training.outputs.card import AT_CHANCE, NOT_A_DEVICE
    from eegtriage.training.outputs.card_accuracy import figures

    used = sum(group.recordings for group in evaluation.groups)
    model = evaluation.model
    lines = [
        f"Model {model.name} {model.version} ({evaluation.method}), evidence: {model.evidence}",
        f"{used} recordings of {evaluation.people} people; {len(evaluation.left_out)} left out",
    ]
    design = evaluation.design.replace("_", " ") + (", simulated" if evaluation.simulated else "")
    for name, task in evaluation.tasks.items():
        lines += ["", f"{name.capitalize()} ({design}), with 95% intervals"]
        lines += [f"  {figure:<12} {text}" for figure, text in figures(task).items()]
        if task.baseline_auc is not None:
            lines.append(f"  {'Baseline AUC':<12} {task.baseline_auc.value:.2f}, ridge logistic")
    lines += ["", *(f"Warning: {notice.message}" for notice in evaluation.warnings)]
    written = [str(file) for name in ("model.json", "card.md") if (file := out / name).exists()]
    lines += [f"Wrote {' and '.join(written)}.", NOT_A_DEVICE]
    typer.echo("\n".join(map(printable, lines)))
    if evaluation.at_chance:
        rule = "!" * len(AT_CHANCE)
        typer.secho(f"\n{rule}\n{AT_CHANCE}\n{rule}", bold=True, fg="red")
