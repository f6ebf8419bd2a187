"""The cascade's nested AUC on real clinical labels, from five frontal channels.

Children with ADHD (Nasrabadi et al. 2020) and people with Alzheimer's disease (Miltiadous et al.
2023), each against controls. Neither is injury.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

from benchmarks.methods.cohorts import alzheimer
from benchmarks.methods.rows import Rows, spread
from benchmarks.public_data import adhd_children
from eegtriage.artifacts import MAX_EPOCHS, MIN_EPOCHS, clean
from eegtriage.recording import Recording
from eegtriage.training.cascade import CascadeSettings, CascadeTrainer, Measures
from eegtriage.training.cascade.nesting import fit_nested, held_out_baseline, nested_scores
from eegtriage.training.cascade.optimistic import optimistic_predictions
from eegtriage.training.cohorts.cohort import Cohort, Entry, Sample

SEEDS = 5
CHILD_AGE = 10.0
"""No ages are given, so there is no age regression."""
RECIPES = {
    "the default": CascadeSettings(),
    "the paper's": CascadeSettings(shrinkage=0, members=1),
}


def rows(jobs: int) -> Rows:
    children = ((name, ill, CHILD_AGE, recording) for name, ill, recording in adhd_children())
    # Each child gives the same number of epochs, as the recordings' length differs by group.
    cohorts = {
        "ds004504": measured(alzheimer(), MAX_EPOCHS),
        "ADHD": measured(children, MIN_EPOCHS),
    }
    for name, cohort in cohorts.items():
        controls, cases = np.bincount(cohort.categories)[1:]
        yield f"{name}: usable", f"{cases} cases, {controls} controls"
        plans = [(recipe, settings, [cohort] * SEEDS) for recipe, settings in RECIPES.items()]
        mixed = [shuffled(cohort, seed) for seed in range(SEEDS)]
        for recipe, settings, each in (*plans, ("the default, shuffled", CascadeSettings(), mixed)):
            runs = Parallel(jobs)(delayed(aucs)(c, settings, seed) for seed, c in enumerate(each))
            nested, baseline, optimistic = np.transpose(runs)
            yield (
                f"{name}, {recipe}: nested AUC; ridge's; least lead over it; selecting first",
                f"{spread(nested)}; {baseline.mean():.3f}; {min(nested - baseline):+.3f}; "
                f"{optimistic.mean():.2f}",
            )


def measured(
    people: Iterable[tuple[str, bool, float, Recording]], max_epochs: int
) -> Cohort[Measures]:
    trainer, samples = CascadeTrainer(CascadeSettings()), []
    for name, ill, age, recording in people:
        cleaning = clean(recording, max_epochs=max_epochs)
        if cleaning.usable:
            entry = Entry(name, Path(name), name, age, 2 if ill else 1)
            facts = recording.rate_hz, recording.duration_s, cleaning.quality.clean_epochs
            samples.append(Sample(entry, name, *facts, trainer.measure(recording, cleaning)))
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
    paper = optimistic_predictions(task, fits[()].scorer, table, seed)["leave_one_out"]
    scores = (
        nested_scores(fits, study.folds, paper.truth, table.people),
        held_out_baseline(fits, study.folds),
        paper.score,
    )
    return [roc_auc_score(paper.truth, each) for each in scores]
