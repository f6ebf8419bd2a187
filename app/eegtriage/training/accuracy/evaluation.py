"""What `evaluation.json` holds. It is stored, so fields are added and never renamed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field, JsonValue
from scipy import stats

from eegtriage.assessment.cascade import FUNCTIONAL_NOT_ASSESSED
from eegtriage.assessment.outcome import (
    DEMONSTRATION_MODEL,
    STRUCTURAL_NOT_ASSESSED,
    chance_notice,
    stamp,
)
from eegtriage.assessment.result import ModelStamp
from eegtriage.base.text import listed
from eegtriage.base.values import Category, Frozen, Notice
from eegtriage.model.base import Method
from eegtriage.model.evidence import CHANCE
from eegtriage.training.accuracy.confounds import Confound, confounds
from eegtriage.training.accuracy.intervals import Estimate, auc
from eegtriage.training.accuracy.metrics import (
    Accuracy,
    AgeBand,
    CalibrationCheck,
    accuracy,
    calibration_check,
    confusion_matrix,
    errors_by_age,
)
from eegtriage.training.accuracy.subgroups import Subgroup, subgroups
from eegtriage.training.accuracy.usefulness import (
    NetBenefit,
    PredictiveValues,
    decision_curve,
    predictive_values,
)
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.cohorts.fingerprints import Overlap
from eegtriage.training.trainer import Outcome
from eegtriage.version import VERSION

Design: TypeAlias = Literal["nested", "separate_cohort", "overlapping_cohort", "norms_only"]

FACTORS = {
    "site": "the recording site",
    "rate": "the sampling rate",
    "length": "the recording's length",
    "clean_epochs": "the number of clean epochs",
    "age": "age",
}
NOT_ASSESSED = (("structural", STRUCTURAL_NOT_ASSESSED), ("functional", FUNCTIONAL_NOT_ASSESSED))
FEW_PEOPLE = 30
"""With fewer in a class, a sensitivity of 80% is uncertain by more than 14 points."""
LOPSIDED_GAP = 0.1
"""A difference between categories' shares of left-out recordings that matters."""


class TaskEvaluation(Accuracy):
    nested_auc: float | None
    """The AUC where the design is `nested`; null for a test on another cohort."""
    by_age: tuple[AgeBand, ...]
    calibration: CalibrationCheck
    confounds: tuple[Confound, ...]
    optimistic: dict[str, Accuracy]
    """The paper's schemes, whose features were selected on everyone. Not to be quoted."""
    baseline_auc: Estimate | None = None
    """Of ridge logistic regression on the same folds."""
    at_prevalence: PredictiveValues | None = None
    """At the prevalence that the model's probabilities assume, as `net_benefit` is."""
    net_benefit: tuple[NetBenefit, ...] = ()
    subgroups: tuple[Subgroup, ...] = ()


class Group(Frozen):
    category: Category
    people: int
    recordings: int
    left_out: int
    age_span: tuple[float, float] | None


class Omission(Frozen):
    """A recording that was left out, named by its place in the manifest alone."""

    origin: str
    category: Category
    reason: str


class Evaluation(Frozen):
    format_version: Literal[1] = 1
    software_version: str = VERSION
    model: ModelStamp
    method: Method
    design: Design
    simulated: bool
    """Whether the figures come from simulated data."""
    people: int
    groups: tuple[Group, ...]
    structural: TaskEvaluation | None
    """Category 3 against 2 and 1; null when not assessed."""
    functional: TaskEvaluation | None
    """Categories 3 and 2 against 1."""
    confusion: tuple[tuple[int, ...], ...] | None
    """Rows are the labelled categories 1 to 3, and columns the reported ones."""
    inconclusive: tuple[int, ...] | None = None
    """For each labelled category, the scored recordings that `confusion` lacks."""
    overlap: Overlap | None
    left_out: tuple[Omission, ...]
    recording_warnings: dict[str, int]
    """How many of the recordings used carried each warning."""
    warnings: tuple[Notice, ...]
    details: dict[str, dict[str, JsonValue]]
    settings: dict[str, JsonValue] = Field(default_factory=dict)

    @property
    def tasks(self) -> dict[str, TaskEvaluation]:
        both = {"structural": self.structural, "functional": self.functional}
        return {name: task for name, task in both.items() if task is not None}

    @property
    def at_chance(self) -> bool:
        return any(task.auc.low <= CHANCE for task in self.tasks.values())


def evaluate_outcome(
    outcome: Outcome,
    cohort: Cohort[Any],
    *,
    simulated: bool,
    overlap: Overlap | None = None,
    warnings: Sequence[Notice] = (),
    settings: Mapping[str, JsonValue] | None = None,
    is_prevalence_stated: bool = False,
) -> Evaluation:
    """The figures of an outcome whose cases `with_evidence` has decided.

    Give `overlap` where the predictions are a finished model's on another cohort.
    """
    design: Design = "nested" if outcome.nested else "norms_only"
    if overlap is not None:
        design = "overlapping_cohort" if overlap.origins else "separate_cohort"
    tasks = {
        name: _task(name, outcome, cohort, design, is_stated=is_prevalence_stated)
        for name, predictions in outcome.nested.items()
        if predictions.truth.any() and not predictions.truth.all()
    }
    groups = tuple(_groups(cohort))
    is_demonstration = outcome.model.evidence == "demonstration"
    codes = Counter(code for sample in cohort.samples for code in sample.notice_codes)
    counts = confusion_matrix(outcome.nested, cohort.categories) if "functional" in tasks else None
    return Evaluation(
        model=stamp(outcome.model),
        method=outcome.model.method,
        design=design,
        simulated=simulated,
        people=np.unique(cohort.people).size,
        groups=groups,
        structural=tasks.get("structural"),
        functional=tasks.get("functional"),
        confusion=None if counts is None else counts[:, :3].tolist(),
        inconclusive=None if counts is None else counts[:, 3].tolist(),
        overlap=overlap,
        left_out=tuple(
            Omission(origin=out.entry.origin, category=out.entry.category, reason=out.reason)
            for out in cohort.left_out
        ),
        recording_warnings=dict(sorted(codes.items())),
        warnings=(
            *([DEMONSTRATION_MODEL] if is_demonstration else []),
            *warnings,
            *(notice for name, notice in NOT_ASSESSED if tasks and name not in outcome.nested),
            *(notice for name, task in tasks.items() for notice in _task_notices(name, task)),
            *_cohort_notices(groups),
        ),
        details={title: dict(table) for title, table in outcome.details.items()},
        settings=dict(settings or {}),
    )


def _task(
    name: str, outcome: Outcome, cohort: Cohort[Any], design: Design, *, is_stated: bool
) -> TaskEvaluation:
    predictions, nested = outcome.nested[name], design == "nested"
    everyone, truth = cohort.people, predictions.truth
    people = everyone[predictions.rows]
    figures = accuracy(predictions, everyone, nested=nested)
    calibration = outcome.model.calibrations.get(name)
    prevalence = calibration.prevalence if calibration else float(truth.mean())
    baseline = outcome.baseline.get(name)
    return TaskEvaluation(
        **dict(figures),
        nested_auc=figures.auc.value if nested else None,
        by_age=errors_by_age(predictions, cohort.ages),
        # Unless it was stated, another cohort's prevalence is part of what is tested.
        calibration=calibration_check(
            predictions, everyone, prevalence if nested or is_stated else None
        ),
        confounds=confounds(cohort.subset(predictions.rows).samples, truth, people),
        optimistic={
            scheme: accuracy(each, everyone)
            for scheme, each in outcome.optimistic.get(name, {}).items()
        },
        baseline_auc=None if baseline is None else auc(truth, baseline, people, nested=True),
        at_prevalence=predictive_values(predictions, people, prevalence),
        net_benefit=decision_curve(predictions, prevalence),
        subgroups=tuple(subgroups(predictions, cohort, nested=nested)),
    )


def _groups(cohort: Cohort[Any]) -> Iterator[Group]:
    for category in (1, 2, 3):
        entries = [s.entry for s in cohort.samples if s.entry.category == category]
        left_out = sum(out.entry.category == category for out in cohort.left_out)
        ages = [entry.age for entry in entries if entry.age is not None]
        if entries or left_out:
            yield Group(
                category=category,
                people=len({entry.subject for entry in entries}),
                recordings=len(entries),
                left_out=left_out,
                age_span=(min(ages), max(ages)) if ages else None,
            )


def _task_notices(name: str, task: TaskEvaluation) -> Iterator[Notice]:
    if task.auc.low <= CHANCE:
        yield chance_notice(name, task.auc.value, task.auc.low, task.auc.high)
    for confound in task.confounds:
        if confound.predicts_label:
            yield Notice(
                code=f"confounded_by_{confound.factor}",
                message=f"By itself, {FACTORS[confound.factor]} predicts the {name} label (AUC "
                f"{confound.auc:.2f}). The accuracy may come from that, and not from injury.",
            )


def _cohort_notices(groups: Sequence[Group]) -> Iterator[Notice]:
    if small := [f"category {group.category}" for group in groups if group.people < FEW_PEOPLE]:
        yield Notice(
            code="few_people",
            message=f"Fewer than {FEW_PEOPLE} people are in {listed(small)}, so "
            "the figures may change much with another sample.",
        )
    counts = np.array([(group.left_out, group.recordings) for group in groups])
    shares = counts[:, 0] / counts.sum(axis=1)
    # A lenient level: a missed selection effect costs more than a needless warning.
    if np.ptp(shares) >= LOPSIDED_GAP and stats.chi2_contingency(counts, False).pvalue < 0.1:
        by_category = ", ".join(
            f"{share:.0%} of category {group.category}"
            for group, share in zip(groups, shares, strict=True)
        )
        yield Notice(
            code="lopsided_left_out",
            message=f"Recordings were left out unevenly: {by_category}. The figures describe "
            "those that remain, who may be the easier cases.",
        )
