"""The cascade's nested AUC on real clinical labels: children with ADHD against controls.

This is not injury data (Nasrabadi et al. 2020). It tests the method on five frontal channels.

    python -m benchmarks.adhd_cascade [--seeds 10] [--epochs 24] [--jobs 2] [--only NAME ...]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

from benchmarks.public_data import ADHD_RATE_HZ, adhd_children
from eegtriage.artifacts import MIN_EPOCHS, clean
from eegtriage.training.cascade import CascadeSettings, CascadeTrainer, Measures
from eegtriage.training.cascade.nesting import fit_nested, held_out_baseline, nested_predictions
from eegtriage.training.cascade.optimistic import optimistic_predictions
from eegtriage.training.cohorts.cohort import Cohort, Entry, Sample

AGE = 10.0
"""No ages are given, so there is no age regression."""
LOOSE = {"max_variability": 3.1}
"""The paper's replicability limit for 48 epochs, scaled to the noise of 16."""

# Every configuration that was tried on these data. The default was chosen among them, at 16 epochs.
CONFIGURATIONS = {
    "paper-forward": CascadeSettings(shrinkage=0, members=1),
    "paper-genetic": CascadeSettings(shrinkage=0, members=1, search="genetic"),
    "shrunk-0.5": CascadeSettings(shrinkage=0.5, members=1),
    "16-unshrunk": CascadeSettings(shrinkage=0, members=16),
    "default": CascadeSettings(),
    "16-shrunk-0.5": CascadeSettings(shrinkage=0.5, members=16),
    "64-shrunk-0.1": CascadeSettings(shrinkage=0.1, members=64),
    "loose-0.1": CascadeSettings(shrinkage=0.1, members=16, reduction=LOOSE),
    "loose-0.5": CascadeSettings(shrinkage=0.5, members=16, reduction=LOOSE),
}
REPORTED = ("paper-forward", "paper-genetic", "default")
ALSO_SHUFFLED = ("paper-forward", "default")


def load_cohort(epochs: int) -> Cohort[Measures]:
    """Everyone gives the same number of epochs, as the recordings' length differs by group."""
    trainer, samples = CascadeTrainer(CascadeSettings()), []
    for name, has_adhd, recording in adhd_children():
        cleaning = clean(recording, min_epochs=epochs, max_epochs=epochs)
        if cleaning.usable:
            entry = Entry(name, Path(name), name, AGE, 2 if has_adhd else 1)
            measures = trainer.measure(recording, cleaning)
            duration_s = cleaning.quality.duration_s
            samples.append(Sample(entry, name, ADHD_RATE_HZ, duration_s, epochs, measures))
    return Cohort(tuple(samples))


def shuffled(cohort: Cohort[Measures], seed: int) -> Cohort[Measures]:
    categories = np.random.default_rng(seed).permutation(cohort.categories).tolist()
    pairs = zip(cohort.samples, categories, strict=True)
    return Cohort(tuple(replace(s, entry=replace(s.entry, category=c)) for s, c in pairs))


def aucs(cohort: Cohort[Measures], settings: CascadeSettings, seed: int) -> list[float]:
    """The nested, the baseline's and the leave-one-out AUC, as `train` reports them."""
    study = CascadeTrainer(settings).study(cohort, seed)
    [(task, fits)] = fit_nested(study, 1, lambda *_: None).items()
    table = study.standardise(np.ones(len(study.folds), dtype=bool))
    nested = nested_predictions(task, fits, study.folds, table, np.zeros(len(study.folds), bool))
    paper = optimistic_predictions(task, fits[()].scorer, table, seed)["leave_one_out"]
    scores = nested.score, held_out_baseline(fits, study.folds), paper.score
    return [roc_auc_score(nested.truth, each) for each in scores]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--epochs", type=int, default=MIN_EPOCHS)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", nargs="+", choices=CONFIGURATIONS, default=REPORTED)
    arguments = parser.parse_args()
    cohort = load_cohort(arguments.epochs)
    controls, cases = np.bincount(cohort.categories)[1:]
    print(f"{cases} of 61 with ADHD and {controls} of 60 controls have enough clean epochs.\n")
    print("| Configuration | Labels | Nested AUC, mean | Range | Leave-one-out (optimistic) |")
    print("|---|---|---|---|---|")
    for name in arguments.only:
        for labels in ("real", "shuffled") if name in ALSO_SHUFFLED else ("real",):
            runs = Parallel(arguments.jobs)(
                delayed(aucs)(
                    cohort if labels == "real" else shuffled(cohort, seed),
                    CONFIGURATIONS[name],
                    seed,
                )
                for seed in range(arguments.seeds)
            )
            nested, _, optimistic = np.array(runs).T
            span = f"{nested.min():.2f} to {nested.max():.2f}"
            cells = name, labels, f"{nested.mean():.3f}", span, f"{optimistic.mean():.3f}"
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
