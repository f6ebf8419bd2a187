"""How often the nested AUC's 95% interval holds the truth, in simulated cohorts.

    python -m benchmarks.intervals [--cohorts 100] [--jobs 2]

The truth is the AUC, on 2,000 new people, of the model that was fitted on the whole cohort. The
cascade runs its own reduction, search and weighing of views; the SVM runs with its defaults.
"""

import argparse
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.features import FEATURES
from eegtriage.methods.svm.estimators import SelectingSVM
from eegtriage.training.accuracy.intervals import area_under_curve, auc
from eegtriage.training.cascade import CascadeSettings
from eegtriage.training.cascade.nesting import Study, fit_nested, nested_scores, view_weights
from eegtriage.training.cascade.reduction import Table
from eegtriage.training.folds import assign_folds

NEW_PEOPLE = 2000
COLUMNS = np.arange(0, len(FEATURES), 14)
"""The features that are offered. All of them would take ten times as long."""
SHARED = 0.3
"""Of each feature's variance, from five sources that the features have in common."""
SCENARIOS = ((40, 0.0), (40, 0.6), (100, 0.4), (100, 0.8))
"""People, and the effect on a tenth of the features, in standard deviations."""
QUICK = {"folds": 5, "beam": 1, "climb_sweeps": 0}

Learner = Callable[[FloatArray, BoolArray, FloatArray, int], tuple[FloatArray, FloatArray]]
"""From a cohort, its labels, new people and a seed, to nested scores and the new people's."""


def simulate(people: int, effect: float, rng: np.random.Generator) -> tuple[FloatArray, BoolArray]:
    truth = np.arange(people) % 2 == 1
    sources = rng.normal(size=(people, 5))[:, np.arange(len(COLUMNS)) % 5]
    table = np.sqrt(SHARED) * sources + np.sqrt(1 - SHARED) * rng.normal(size=sources.shape)
    table[truth, ::11] += effect
    return table, truth


def cascade(members: int) -> Learner:
    def learn(
        table: FloatArray, truth: BoolArray, new: FloatArray, seed: int
    ) -> tuple[FloatArray, FloatArray]:
        people = np.arange(len(truth))
        z, fresh = (np.zeros((len(each), len(FEATURES))) for each in (table, new))
        z[:, COLUMNS], fresh[:, COLUMNS] = table, new
        cohort = Table(z, np.full_like(z, np.nan), 1 + truth, people)
        folds = assign_folds(truth, people, QUICK["folds"], seed)
        settings = CascadeSettings(members=members, **QUICK)
        study = Study(lambda _: cohort, ~z.any(axis=0), folds, settings, seed)
        [fits] = fit_nested(study, 1, lambda *_: None).values()
        final = fits[()]
        views = [line(fresh) for line in final.lines.values()]
        views.append(final.scorer.log_ratio(fresh) / final.scorer.scale)
        weights = view_weights(fits, folds, truth, people, ())
        return nested_scores(fits, folds, truth, people), weights @ views

    return learn


def svm(
    table: FloatArray, truth: BoolArray, new: FloatArray, seed: int
) -> tuple[FloatArray, FloatArray]:
    folds, scores = assign_folds(truth, np.arange(len(truth)), 10, seed), np.empty(len(truth))
    machine = SelectingSVM("none")
    for held in (folds == fold for fold in np.unique(folds)):
        scores[held] = machine.fit(table[~held], truth[~held]).decision_function(table[held])
    return scores, machine.fit(table, truth).decision_function(new)


LEARNERS = {"Cascade, four views": cascade(2), "Cascade, one QDF": cascade(1), "SVM": svm}


def trial(learner: str, people: int, effect: float, seed: int) -> list[float]:
    """The truth; whether the plain and the nested interval hold it; whether ours beats chance."""
    rng = np.random.default_rng([seed, people, round(10 * effect)])
    (table, truth), (new, new_truth) = (simulate(n, effect, rng) for n in (people, NEW_PEOPLE))
    scores, new_scores = LEARNERS[learner](table, truth, new, seed)
    real = area_under_curve(new_truth, new_scores)
    plain, ours = (auc(truth, scores, np.arange(people), nested=each) for each in (False, True))
    return [real, plain.low <= real <= plain.high, ours.low <= real <= ours.high, ours.low > 0.5]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print("| Method | People | True AUC | Covered, unwidened | Covered | Beats chance |")
    print("|---|---|---|---|---|---|")
    rows = []
    for learner in LEARNERS:
        for people, effect in SCENARIOS:
            trials = (delayed(trial)(learner, people, effect, k) for k in range(arguments.cohorts))
            real, *shares = np.mean(Parallel(arguments.jobs)(trials), axis=0)
            rows.append(shares)
            cells = " | ".join(f"{share:.1%}" for share in shares)
            print(f"| {learner} | {people} | {real:.2f} | {cells} |", flush=True)
    plain, ours, _ = np.mean(rows, axis=0)
    print(f"| All | | | {plain:.1%} | {ours:.1%} | |")


if __name__ == "__main__":
    main()
