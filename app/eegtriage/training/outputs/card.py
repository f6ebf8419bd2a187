"""The model card, written from an evaluation."""

import json
from collections.abc import Iterator, Mapping

from pydantic import JsonValue

from eegtriage.model.base import Evidence, ModelFile
from eegtriage.training.accuracy.evaluation import Design, Evaluation
from eegtriage.training.outputs.card_accuracy import CATEGORIES, SECTIONS
from eegtriage.training.outputs.markup import escape, table

EVIDENCE: dict[Evidence, str] = {
    "demonstration": "**Demonstration: not for patient care.** The model was fitted on simulated "
    "data. It shows how the software works, and says nothing about injured people.",
    "cross_validated": "**Cross-validated.** The model's accuracy was estimated within the cohort "
    "that it was fitted on. It has not been validated on a separate cohort, and may do worse "
    "with other people, staff or equipment.",
    "externally_validated": "**Externally validated.** The model was evaluated on a cohort that "
    "shares no recording and no subject id with its training, and did better than chance there. "
    "Its figures say how much better.",
}
AT_CHANCE = "NO BETTER THAN CHANCE: this test does not show that the model beats a coin."
NOT_A_DEVICE = (
    "This is not a cleared medical device. A category is not advice: it does not replace "
    "clinical judgement or imaging."
)
DESIGNS: dict[Design, str] = {
    "nested": "Nested cross-validation, grouped by person: each person was scored by a model "
    "fitted, in every step, without any of their recordings.",
    "separate_cohort": "The finished model, with its thresholds unchanged, applied to a separate "
    "cohort.",
    "overlapping_cohort": "**This cohort overlaps the model's training, so these figures are "
    "optimistic and validate nothing.**",
    "norms_only": "This model holds norms alone. It gives z-scores and the brain function "
    "percentile, assesses no injury, and so has no accuracy.",
}


def render_card(evaluation: Evaluation, model: ModelFile, sections: Mapping[str, str]) -> str:
    """`sections` holds more Markdown by title, placed after the warnings as it is."""
    mark = " (simulated)" if evaluation.simulated else ""
    parts = [
        f"# Model card: {escape(model.name)}, version {escape(model.version)}",
        escape(model.description),
        *_evidence(evaluation, model),
        *(f"## {title}\n\n{text.strip()}" for title, text in sections.items()),
        *_cohort(evaluation, mark),
        f"## Accuracy{mark}",
        DESIGNS[evaluation.design],
    ]
    if evaluation.tasks:
        for section in SECTIONS:
            parts += section(evaluation, mark)
    for title, values in evaluation.details.items():
        parts += [f"## {escape(title)}{mark}", _two_columns(values)]
    if evaluation.settings:
        parts += ["## Settings", _two_columns(evaluation.settings)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _evidence(evaluation: Evaluation, model: ModelFile) -> Iterator[str]:
    yield "## Evidence"
    if evaluation.at_chance:
        yield f"**{AT_CHANCE}**"
    is_real_norms = evaluation.design == "norms_only" and model.evidence != "demonstration"
    yield (
        "**Norms alone.** Each healthy person was ranked against norms fitted without them."
        if is_real_norms
        else EVIDENCE[model.evidence]
    )
    yield NOT_A_DEVICE
    yield _two_columns(
        {
            "Method": evaluation.method,
            "Evidence level": model.evidence,
            "People in training": model.training.people,
            "Seed": model.training.seed,
            "Trained with": f"eegtriage {model.training.software_version}",
            "Feature definitions": f"version {model.feature_version}",
            "SHA-256 of model.json": model.sha256,
        }
    )
    if evaluation.warnings:
        yield "## Warnings"
        yield "\n".join(f"- {escape(notice.message)}" for notice in evaluation.warnings)


def _cohort(evaluation: Evaluation, mark: str) -> Iterator[str]:
    yield f"## Cohort{mark}"
    yield f"{evaluation.people} people. A person may have recordings in several categories."
    yield table(
        ["Category", "People", "Recordings used", "Left out", "Ages"],
        [
            (
                CATEGORIES[group.category],
                group.people,
                group.recordings,
                group.left_out,
                "{:.3g} to {:.3g}".format(*group.age_span) if group.age_span else "not given",
            )
            for group in evaluation.groups
        ],
    )
    if evaluation.recording_warnings:
        yield table(["Warning on a recording", "Recordings"], evaluation.recording_warnings.items())
    if evaluation.left_out:
        yield "These were left out, and no figure below counts them."
        yield table(
            ["Listed at", "Category", "Reason"],
            [(out.origin, out.category, out.reason) for out in evaluation.left_out],
        )


def _two_columns(values: Mapping[str, JsonValue]) -> str:
    return table(["Item", "Value"], _flatten(values))


def _flatten(values: Mapping[str, JsonValue], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _text(value)


def _text(value: JsonValue) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    if isinstance(value, float):
        return f"{value:.4g}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)
