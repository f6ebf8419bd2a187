"""The folder that a run leaves: the model, its card, the figures and their plots."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import JsonValue

from eegtriage.base.errors import InputError
from eegtriage.base.values import Notice
from eegtriage.training.accuracy.evaluation import Evaluation, evaluate_outcome
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.evidence import with_evidence
from eegtriage.training.outputs.card import render_card
from eegtriage.training.outputs.plots import draw_plots
from eegtriage.training.trainer import Outcome, Predictions

FILES = (
    *("model.json", "card.md", "evaluation.json", "predictions.csv"),
    *("roc.png", "scores.png", "calibration.png", "net_benefit.png"),
)


def check_out_dir(out_dir: Path, names: Sequence[str] = FILES) -> None:
    """Refuse a folder that cannot be written, or that holds an earlier run. It leaves no trace."""
    target = Path(os.path.realpath(out_dir))
    nearest = next(path for path in (target, *target.parents) if os.path.lexists(path))
    try:
        with TemporaryDirectory(dir=nearest) as rehearsal:
            Path(rehearsal, target.relative_to(nearest)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unusable(out_dir, error) from None
    if taken := [name for name in names if os.path.lexists(out_dir / name)]:
        raise InputError(
            "out_not_empty",
            f"{out_dir} already holds {taken[0]}, and nothing is overwritten. Give --out another "
            "place, or move that one away.",
        )


def write_outputs(
    outcome: Outcome,
    cohort: Cohort[Any],
    out_dir: Path,
    *,
    sections: Mapping[str, str] | None = None,
    warnings: Sequence[Notice] = (),
    settings: Mapping[str, JsonValue] | None = None,
    replace: bool = False,
) -> Evaluation:
    """Write a trained model with its card. `sections` adds Markdown to the card, by title.

    Every figure of a demonstration model is labelled as simulated.
    """
    if not replace:
        check_out_dir(out_dir)
    outcome = with_evidence(outcome, cohort)
    # First, so that no later failure costs the model.
    save(out_dir, {"model.json": outcome.model.content})
    simulated = outcome.model.evidence == "demonstration"
    evaluation = evaluate_outcome(
        outcome, cohort, simulated=simulated, warnings=warnings, settings=settings
    )
    save(out_dir, report_files(evaluation, outcome, cohort, sections or {}))
    return evaluation


def report_files(
    evaluation: Evaluation, outcome: Outcome, cohort: Cohort[Any], sections: Mapping[str, str]
) -> dict[str, bytes]:
    files = {
        "evaluation.json": evaluation.model_dump_json(indent=1).encode() + b"\n",
        "card.md": render_card(evaluation, outcome.model, sections).encode(),
        **draw_plots(evaluation, outcome.nested),
    }
    # A simulated cohort's rows stand for nobody, so there is nothing to look up.
    if outcome.nested and not evaluation.simulated:
        files["predictions.csv"] = _predictions_csv(outcome.nested, cohort)
    return files


def save(out_dir: Path, files: Mapping[str, bytes]) -> None:
    """Each file appears whole or not at all."""
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            partial = out_dir / f".{name}.{os.getpid()}.partial"
            try:
                partial.write_bytes(content)
                partial.replace(out_dir / name)
            finally:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise _unusable(out_dir, error) from None


def _unusable(out_dir: Path, error: OSError) -> InputError:
    return InputError("unusable_out", f"Cannot write to --out {out_dir}: {error.strerror}.")


def _predictions_csv(tasks: Mapping[str, Predictions], cohort: Cohort[Any]) -> bytes:
    """Recordings go by their place in the manifest: no id, and none of the user's text."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["listed_at", "category", "task", "score", "probability", "positive", "inconclusive"]
    )
    for task, each in tasks.items():
        for row, score, probability, positive, negative in zip(
            each.rows, each.score, each.probability, each.positive, each.negative, strict=True
        ):
            entry = cohort.samples[row].entry
            verdict = (
                f"{score:.6g}",
                f"{probability:.6g}",
                int(positive),
                int(not (positive or negative)),
            )
            writer.writerow([entry.origin, entry.category, task, *verdict])
    return text.getvalue().encode()
