"""Feature selection on a simulated table of the paper's size, with planted effects.

python -m benchmarks.selection [--seeds 3] [--nested] [--jobs 2]
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import PredefinedSplit, cross_val_score
from threadpoolctl import threadpool_limits

from eegtriage.base.values import BoolArray
from eegtriage.features import FEATURES
from eegtriage.methods.qdf import max_features
from eegtriage.methods.selection import Criterion
from eegtriage.training.cascade import CascadeSettings
from eegtriage.training.cascade.fitting import make_selector
from eegtriage.training.cascade.nesting import Study, fit_nested, held_out_baseline, nested_scores
from eegtriage.training.cascade.reduction import Table, reduce_features
from eegtriage.training.cascade.tasks import all_tasks
from eegtriage.training.folds import assign_folds

CATEGORIES = np.repeat([1, 2, 3], [218, 306, 109])
PEOPLE = np.arange(len(CATEGORIES))
WIDTH = 1536
PLANTED = 12
"""Half shift the mean and half widen the spread, by these amounts in categories 1, 2 and 3."""
SHIFT, SPREAD = np.array([0, 0.4, 0.9]), np.array([1, 1.4, 2.2])
TASKS = all_tasks(CascadeSettings())
PAPER = {"shrinkage": 0.0, "members": 1}


def simulate(seed: int, width: int = WIDTH) -> tuple[Table, set[int]]:
    """The other columns are noise, correlated at 0.5 in groups of eight, as EEG features are."""
    rng = np.random.default_rng(seed)
    rows = len(CATEGORIES)
    shared = np.repeat(rng.normal(size=(rows, math.ceil(width / 8))), 8, axis=1)[:, :width]
    z = (shared + rng.normal(size=(rows, width))) / np.sqrt(2)
    planted = rng.choice(width, PLANTED, replace=False)
    z[:, planted] = rng.normal(size=(rows, PLANTED))
    z[:, planted[::2]] += SHIFT[CATEGORIES - 1, None]
    z[:, planted[1::2]] *= SPREAD[CATEGORIES - 1, None]
    second_z = z + 0.4 * rng.normal(size=z.shape)
    return Table(z, second_z, CATEGORIES, PEOPLE), set(planted.tolist())


def standardise(table: Table, training: BoolArray) -> Table:
    healthy = table.z[training & (CATEGORIES == 1)]
    mean, sd = healthy.mean(axis=0), healthy.std(axis=0, ddof=1)
    return Table((table.z - mean) / sd, (table.second_z - mean) / sd, CATEGORIES, PEOPLE)


def timed(work: Callable[[], float], repeats: int) -> tuple[float, float]:
    """The value, and the mean processor seconds after a first call that loads or compiles."""
    value, start = work(), time.process_time()
    for _ in range(repeats):
        work()
    return value, (time.process_time() - start) / repeats


def compare_with_scikit_learn() -> None:
    print("| Task | Features | Our AUC | scikit-learn's | Ours (us) | Theirs (ms) | Ratio |")
    print("|---|---|---|---|---|---|---|")
    table, planted = simulate(0)
    folds = assign_folds(CATEGORIES, PEOPLE, 10, 0)
    for task in TASKS:
        truth = task.truth(CATEGORIES)
        size = max_features(min(truth.sum(), (~truth).sum()))
        chosen = np.array([*planted, *sorted(set(range(size + PLANTED)) - planted)][:size])
        ours, our_s = timed(partial(Criterion(table.z, truth, folds).auc, chosen), 1000)
        theirs, their_s = timed(
            lambda x=table.z[:, chosen], y=truth: cross_val_score(
                QuadraticDiscriminantAnalysis(), x, y, cv=PredefinedSplit(folds), scoring="roc_auc"
            ).mean(),
            20,
        )
        print(
            f"| {task.name} | {size} | {ours:.10f} | {theirs:.10f} | {our_s * 1e6:.0f} "
            f"| {their_s * 1e3:.1f} | {their_s / our_s:.0f} |"
        )


def recover(seeds: int) -> None:
    print(f"\n| Task | Search | Pool | Planted in pool | Found, of {PLANTED} | Slowest (s) |")
    print("|---|---|---|---|---|---|")
    for task in TASKS:
        truth = task.truth(CATEGORIES)
        for search in ("forward", "genetic"):
            settings = CascadeSettings(search=search, **PAPER)
            for reduced in (False, True):
                runs = []
                for seed in range(seeds):
                    raw, planted = simulate(seed)
                    table = standardise(raw, np.ones(len(PEOPLE), dtype=bool))
                    start, pool = time.perf_counter(), np.arange(WIDTH)
                    if reduced:
                        rng, excluded = np.random.default_rng(seed), np.zeros(WIDTH, dtype=bool)
                        pool = reduce_features(table, truth, excluded, settings.reduction, rng).pool
                    selector = make_selector(settings, seed)
                    found = pool[selector.fit(table.z[:, pool], truth, None, CATEGORIES).features_]
                    counts = len(pool), len(planted & set(pool)), len(planted & set(found))
                    runs.append((*counts, time.perf_counter() - start))
                *columns, seconds = zip(*runs, strict=True)
                cells = " | ".join(", ".join(map(str, column)) for column in columns)
                print(f"| {task.name} | {search} | {cells} | {max(seconds):.1f} |", flush=True)


def run_nested(jobs: int) -> None:
    """As wide as the product's table, because the linear views know each column's feature."""
    table, _ = simulate(0, len(FEATURES))
    folds = assign_folds(CATEGORIES, PEOPLE, 10, 0)
    excluded = np.zeros(len(FEATURES), dtype=bool)
    study = Study(partial(standardise, table), excluded, folds, CascadeSettings(), seed=0)
    start = time.perf_counter()
    print("\n| Task | Nested AUC | Ridge logistic regression |\n|---|---|---|")
    for task, fits in fit_nested(study, jobs, lambda *_: None).items():
        truth = task.truth(CATEGORIES)
        ours = roc_auc_score(truth, nested_scores(fits, folds, truth, PEOPLE))
        plain = roc_auc_score(truth, held_out_baseline(fits, folds))
        print(f"| {task.name} | {ours:.3f} | {plain:.3f} |")
    print(f"\nBoth tasks, default settings, {jobs} jobs: {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="tables to recover features from")
    parser.add_argument("--nested", action="store_true", help="add the nested run: minutes")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        compare_with_scikit_learn()
        if arguments.seeds:
            recover(arguments.seeds)
    if arguments.nested:
        run_nested(arguments.jobs)
