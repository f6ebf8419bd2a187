"""The card's figures: ROC curves, score histograms, calibration and net benefit."""

import io
from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from sklearn.metrics import roc_curve

from eegtriage.training.accuracy.evaluation import Evaluation, TaskEvaluation
from eegtriage.training.trainer import Predictions

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#777777"
CLASSES = {
    "structural": ("Categories 1 and 2", "Category 3"),
    "functional": ("Category 1", "Injured"),
}
SUBTITLES = {
    "nested": "nested cross-validation",
    "separate_cohort": "separate cohort",
    "overlapping_cohort": "cohort overlaps training",
}
STRAY_SHARE = 0.02


def draw_plots(evaluation: Evaluation, predictions: Mapping[str, Predictions]) -> dict[str, bytes]:
    """PNG files by name, each with one panel for each task."""
    panels: dict[str, Callable[[Axes, str, TaskEvaluation, Predictions], None]] = {
        "roc.png": _roc,
        "scores.png": _scores,
        "calibration.png": _calibration,
        "net_benefit.png": _net_benefit,
    }
    tasks = evaluation.tasks
    files = {}
    for file, draw in panels.items() if tasks else ():
        figure = Figure(figsize=(4.6 * len(tasks), 4.3), dpi=100)
        figure.subplots_adjust(0.16 / len(tasks), 0.12, 0.98, 0.86, wspace=0.25)
        all_axes = figure.subplots(1, len(tasks), squeeze=False)[0]
        for axes, (name, task) in zip(all_axes, tasks.items(), strict=True):
            draw(axes, name, task, predictions[name])
            axes.set_title(f"{name.capitalize()}: {SUBTITLES[evaluation.design]}", fontsize=11)
            axes.spines[["top", "right"]].set_visible(False)
        if evaluation.simulated:
            figure.suptitle("Simulated data: not clinical accuracy", color=ORANGE, weight="bold")
        elif evaluation.at_chance:
            figure.suptitle("No better than chance", color=ORANGE, weight="bold")
        files[file] = _png(figure)
    return files


def _roc(axes: Axes, name: str, task: TaskEvaluation, predictions: Predictions) -> None:
    false_rate, true_rate, _ = roc_curve(predictions.truth, predictions.score)
    area = task.auc
    label = f"AUC {area.value:.2f} ({area.low:.2f} to {area.high:.2f})"
    axes.plot(false_rate, true_rate, color=BLUE, linewidth=2, label=label)
    called = [predictions.positive[side].mean() for side in (~predictions.truth, predictions.truth)]
    axes.plot(*called, "o", color=ORANGE, label="At the threshold")
    _unit_square(axes, "1 - specificity", "Sensitivity", "Chance")
    axes.legend(loc="lower right", fontsize=9)


def _scores(axes: Axes, name: str, task: TaskEvaluation, predictions: Predictions) -> None:
    score, truth, positive = predictions.score, predictions.truth, predictions.positive
    edges = np.histogram_bin_edges(score, int(np.clip(1.5 * np.sqrt(score.size), 8, 24))).tolist()
    sides = [score[~truth], score[truth]]
    labels = [f"{label} ({side.size})" for label, side in zip(CLASSES[name], sides, strict=True)]
    axes.hist(sides, edges, color=[BLUE, ORANGE], label=labels)
    if positive.any() and predictions.negative.any():
        # Each fold has its own threshold, and 3v21 or a later block can overrule this score, so
        # the verdict changes over a range. The few furthest out would hide where that is.
        lowest_positive = float(np.quantile(score[positive], STRAY_SHARE, method="lower"))
        negatives = score[predictions.negative]
        highest_negative = float(np.quantile(negatives, 1 - STRAY_SHARE, method="higher"))
        if lowest_positive < highest_negative:
            axes.axvspan(
                lowest_positive, highest_negative, color="0.88", zorder=0, label="Verdicts differ"
            )
        else:
            middle = (lowest_positive + highest_negative) / 2
            axes.axvline(middle, color="black", linestyle="--", linewidth=1, label="Threshold")
    axes.set(xlabel="Score", ylabel="Count", ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.locator_params(axis="y", integer=True)
    axes.legend(loc="upper center", ncols=2, fontsize=8, framealpha=1)


def _calibration(axes: Axes, name: str, task: TaskEvaluation, predictions: Predictions) -> None:
    predicted, observed, low, high = np.transpose(
        [
            (each.predicted, each.observed.value, each.observed.low, each.observed.high)
            for each in task.calibration.bins
        ]
    )
    errors = (observed - low, high - observed)
    axes.errorbar(predicted, observed, errors, fmt="o-", color=BLUE, label="With 95% intervals")
    _unit_square(axes, "Stated probability", "Share found positive", "Perfect")
    axes.legend(loc="lower right", fontsize=9, framealpha=0.5)


def _net_benefit(axes: Axes, name: str, task: TaskEvaluation, predictions: Predictions) -> None:
    risk, by_probability, by_category, everyone = np.transpose(
        [(at.threshold, at.probability, at.category, at.everyone) for at in task.net_benefit]
    )
    axes.plot(risk, by_probability, color=BLUE, linewidth=2, label="By the probability")
    axes.plot(risk, by_category, "--", color=ORANGE, label="By the category")
    axes.plot(risk, everyone, color=GREY, label="Act on everyone")
    axes.axhline(0, color="black", linewidth=1, linestyle=":", label="Act on nobody")
    assert task.at_prevalence is not None
    most = task.at_prevalence.prevalence
    axes.set(xlabel="Risk at which one would act", xlim=(0, risk[-1] + 0.03))
    axes.set(ylabel=f"Net benefit at a prevalence of {100 * most:.3g}%")
    axes.set_ylim(-0.15 * most, 1.4 * most)
    axes.legend(loc="upper center", ncols=2, fontsize=8, framealpha=1)


def _unit_square(axes: Axes, x_label: str, y_label: str, diagonal: str) -> None:
    axes.plot([0, 1], [0, 1], ":", color=GREY, label=diagonal, zorder=0)
    axes.set(xlabel=x_label, ylabel=y_label, xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))


def _png(figure: Figure) -> bytes:
    """With a palette, at a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png")
    with Image.open(full) as image:
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(small, "png")
    return small.getvalue()
