"""The model card's sections on accuracy, after TRIPOD+AI (Collins et al. 2024)."""

from collections.abc import Iterator, Mapping

from eegtriage.model.evidence import LOWEST_POSITIVE
from eegtriage.training.accuracy.evaluation import FACTORS, Evaluation
from eegtriage.training.accuracy.intervals import Estimate
from eegtriage.training.accuracy.metrics import Accuracy
from eegtriage.training.outputs.markup import table

TASKS = {
    "structural": "Structural: 3 against 2 and 1",
    "functional": "Functional: 3 and 2 against 1",
}
CATEGORIES = {1: "1: no injury", 2: "2: functional injury", 3: "3: structural injury"}


def figures(accuracy: Accuracy) -> dict[str, str]:
    """The headline figures as text, by name."""
    withheld = accuracy.inconclusive_positives + accuracy.inconclusive_negatives
    return {
        "AUC": _interval(accuracy.auc, ".2f"),
        "Sensitivity": _interval(accuracy.sensitivity, ".0%"),
        "Specificity": _interval(accuracy.specificity, ".0%"),
        "PPV": _interval(accuracy.ppv, ".0%"),
        "NPV": _interval(accuracy.npv, ".0%"),
        "Cohen's d": _interval(accuracy.cohens_d, ".2f"),
        "Inconclusive": f"{withheld} of {accuracy.cases}",
    }


def _accuracy(evaluation: Evaluation, mark: str) -> Iterator[str]:
    yield _side_by_side({TASKS[name] + mark: task for name, task in evaluation.tasks.items()})
    yield (
        "Brackets hold 95% confidence intervals, which count people and not recordings. The "
        "figures are of the categories that scoring reports, and an inconclusive outcome counts "
        "against sensitivity and specificity. PPV and NPV hold only at this cohort's prevalence."
    )
    if baselines := [
        (name, _interval(task.auc, ".2f"), _interval(task.baseline_auc, ".2f"))
        for name, task in evaluation.tasks.items()
        if task.baseline_auc is not None
    ]:
        yield table(["Task", "AUC", "Baseline: ridge logistic regression, same folds"], baselines)
    if evaluation.left_out:
        yield "Left-out recordings would get no category either. Counting them too:"
        yield table(["Task", "Positives found", "Negatives cleared"], _with_left_out(evaluation))
    yield f"![ROC curves{mark}](roc.png)"
    yield f"![Score histograms{mark}](scores.png)"


def _with_left_out(evaluation: Evaluation) -> Iterator[tuple[str, str, str]]:
    for name, task in evaluation.tasks.items():
        ill = sum(out.category >= LOWEST_POSITIVE[name] for out in evaluation.left_out)
        positives = task.positives + ill
        negatives = task.cases + len(evaluation.left_out) - positives
        yield name, f"{task.true_positives} of {positives}", f"{task.true_negatives} of {negatives}"


def _confusion(evaluation: Evaluation, mark: str) -> Iterator[str]:
    if evaluation.confusion is None or evaluation.inconclusive is None:
        return
    yield f"### Categories{mark}"
    has_third = evaluation.structural or any(counts[2] for counts in evaluation.confusion)
    reported = ["1", "2", "3"] if has_third else ["1", "injured"]
    yield table(
        ["Labelled", *(f"Reported as {name}" for name in reported), "Inconclusive"],
        [
            (name, *counts[: len(reported)], withheld)
            for name, counts, withheld in zip(
                CATEGORIES.values(), evaluation.confusion, evaluation.inconclusive, strict=True
            )
            if any(counts) or withheld
        ],
    )


def _at_prevalence(evaluation: Evaluation, mark: str) -> Iterator[str]:
    yield f"### At the model's prevalence{mark}"
    yield table(
        ["Task", "Prevalence", "PPV", "NPV"],
        [
            (name, f"{100 * at.prevalence:.3g}%", *(_interval(v, ".1%") for v in (at.ppv, at.npv)))
            for name, task in evaluation.tasks.items()
            if (at := task.at_prevalence) is not None
        ],
    )
    yield (
        "The model's probabilities assume this prevalence; `--prevalence` states another. Net "
        "benefit is true positives a person, less false positives weighed by the odds of the "
        "risk at which one would act. A model helps where its curve lies above both acting on "
        "everyone and acting on nobody."
    )
    yield f"![Decision curves{mark}](net_benefit.png)"


def _subgroups(evaluation: Evaluation, mark: str) -> Iterator[str]:
    rows = [
        (
            name,
            f"{group.factor.capitalize()}: {group.level}",
            group.people,
            f"{group.positives} / {group.negatives} / {group.inconclusive}",
            _interval(group.auc, ".2f"),
            _interval(group.sensitivity, ".0%"),
            _interval(group.specificity, ".0%"),
        )
        for name, task in evaluation.tasks.items()
        for group in task.subgroups
    ]
    yield f"### By age, sex and site{mark}"
    if rows:
        counts = "Positive / negative / of them inconclusive"
        yield table(["Task", "Group", "People", counts, "AUC", "Sensitivity", "Specificity"], rows)
    yield "Each is shown where the manifest gives it. Small groups have wide intervals."


def _calibration(evaluation: Evaluation, mark: str) -> Iterator[str]:
    yield f"### Calibration{mark}"
    yield table(
        ["Task", "Prevalence", "Mean probability", "Brier score", "Brier score of the prevalence"],
        [
            (
                name,
                f"{task.calibration.prevalence:.0%}",
                f"{task.calibration.mean_probability:.0%}",
                f"{task.calibration.brier:.3f}",
                f"{task.calibration.brier_of_prevalence:.3f}",
            )
            for name, task in evaluation.tasks.items()
        ],
    )
    yield "A lower Brier score is better. Probabilities that inform beat the last column."
    yield f"![Calibration{mark}](calibration.png)"


def _confounds(evaluation: Evaluation, mark: str) -> Iterator[str]:
    rows = [
        (
            name,
            FACTORS[confound.factor],
            f"{confound.auc:.2f}",
            f"{confound.p_value:.2g}",
            "yes" if confound.predicts_label else "not shown",
        )
        for name, task in evaluation.tasks.items()
        for confound in task.confounds
    ]
    yield f"### What else predicts the label{mark}"
    if rows:
        yield table(["Task", "Factor", "Its own AUC", "p", "Predicts the label"], rows)
    yield "Site, rate, length, clean epochs and age are tested where they are known and vary."


def _optimistic(evaluation: Evaluation, mark: str) -> Iterator[str]:
    columns = {
        f"{name.capitalize()}, {scheme.replace('_', '-')} (optimistic)": accuracy
        for name, task in evaluation.tasks.items()
        for scheme, accuracy in task.optimistic.items()
    }
    if columns:
        yield f"### Optimistic figures: do not quote{mark}"
        yield (
            "These follow the published method, which selects on everyone before it "
            "cross-validates. That can look accurate even on shuffled labels. They serve only for "
            "comparison with published figures."
        )
        yield _side_by_side(columns)


def _side_by_side(columns: Mapping[str, Accuracy]) -> str:
    texts = [figures(accuracy) for accuracy in columns.values()]
    return table(["Figure", *columns], [(name, *(t[name] for t in texts)) for name in texts[0]])


def _interval(estimate: Estimate | None, style: str) -> str:
    if estimate is None:
        return "undefined"
    return f"{estimate.value:{style}} ({estimate.low:{style}} to {estimate.high:{style}})"


SECTIONS = (
    *(_accuracy, _confusion, _at_prevalence, _calibration),
    *(_subgroups, _confounds, _optimistic),
)
