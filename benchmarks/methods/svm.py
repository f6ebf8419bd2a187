"""The SVM on children with ADHD (Nasrabadi et al. 2020), on Alzheimer's disease (Miltiadous et
al. 2023), and on simulated posture effects.

A, Sen and Sel are the paper's accuracy, sensitivity and selectivity.
"""

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter
from sklearn.metrics import roc_auc_score

from benchmarks.methods.cohorts import alzheimer
from benchmarks.methods.rows import Rows, spread
from benchmarks.public_data import adhd_children
from eegtriage.artifacts import clean
from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.methods.linear import fit_ridge
from eegtriage.methods.svm.estimators import SelectingSVM
from eegtriage.methods.svm.spectra import BANDS_HZ, spectral_features
from eegtriage.plugins.svm.model import feature_names, measure
from eegtriage.plugins.svm.training import MEASURING, SvmSettings
from eegtriage.recording.types import RATE_HZ, SITES_10_20
from eegtriage.training.folds import person_folds

EPOCHS = 12
"""The same for everyone, as the length of the recordings differs by group."""
REPEATS = 3
SHUFFLES = 40
POSTURES = ("seated", "firm", "foam")
PLANTED = (
    ("O2", "alpha", "foam"),
    ("P7", "beta2", "foam"),
    ("T8", "beta3", "firm"),
    ("T7", "theta", "seated"),
)
EFFECT = 1.2
"""In standard deviations between people."""
SPREAD = 0.15
"""Between people, of each band's log10 power."""
PAPER = {"coherence": False, "average_reference": False, "ranking": "mrmr"}
RECIPES = {
    "the default": SvmSettings(),
    "the paper's": SvmSettings(**PAPER),
    "the paper's, linear": SvmSettings(**PAPER, kernel="linear"),
}


def rows(jobs: int) -> Rows:
    yield from _adhd(jobs)
    yield from _alzheimer(jobs)
    yield from _planted(jobs)


def nested(svm: SelectingSVM, table: FloatArray, truth: BoolArray, seed: int) -> tuple[float, ...]:
    """AUC, accuracy, sensitivity and selectivity, with every choice made inside the folds."""
    scores = np.empty(len(truth))
    for rest, held in person_folds(truth, np.arange(len(truth)), 10, seed):
        scores[held] = svm.fit(table[rest], truth[rest]).decision_function(table[held])
    called = scores >= 0
    right = called == truth
    return roc_auc_score(truth, scores), right.mean(), right[truth].mean(), right[called].mean()


def _compared(name: str, epochs: list[FloatArray], truth: BoolArray, jobs: int) -> Rows:
    for recipe, settings in RECIPES.items():
        svm = SelectingSVM(settings.ranking, settings.kernel)
        table = _table(epochs, settings)
        runs = np.array(
            Parallel(jobs)(delayed(nested)(svm, table, truth, k) for k in range(REPEATS))
        )
        others = ", ".join(f"{figure:.2f}" for figure in runs.mean(axis=0)[1:])
        yield f"{name}, {recipe}: nested AUC; A, Sen, Sel", f"{spread(runs[:, 0])}; {others}"
    table = _table(epochs, RECIPES["the default"])
    baseline = [_ridge_auc(table, truth, seed) for seed in range(REPEATS)]
    yield f"{name}, ridge logistic regression on the default's features: AUC", spread(baseline)


def _table(epochs: list[FloatArray], settings: SvmSettings) -> FloatArray:
    return np.array([measure(each, **settings.model_dump(include=MEASURING)) for each in epochs])


def _ridge_auc(table: FloatArray, truth: BoolArray, seed: int) -> float:
    scores = np.empty(len(truth))
    for rest, held in person_folds(truth, np.arange(len(truth)), 10, seed):
        scores[held] = fit_ridge(table[rest], truth[rest])(table[held])
    return roc_auc_score(truth, scores)


def _alzheimer(jobs: int) -> Rows:
    cleaned = [(clean(recording), ill) for _, ill, _, recording in alzheimer(SITES_10_20)]
    truth = np.array([ill for cleaning, ill in cleaned if cleaning.usable])
    yield "ds004504: usable", f"{truth.sum()} with Alzheimer's, {(~truth).sum()} healthy"
    epochs = [cleaning.epochs_uv for cleaning, _ in cleaned if cleaning.usable]
    yield from _compared("ds004504", epochs, truth, jobs)


def _adhd(jobs: int) -> Rows:
    epochs, labels = [], []
    for _, has_adhd, recording in adhd_children(SITES_10_20):
        cleaning = clean(recording, min_epochs=EPOCHS, max_epochs=EPOCHS)
        if cleaning.usable:
            epochs.append(cleaning.epochs_uv)
            labels.append(has_adhd)
    truth = np.array(labels)
    usable = f"{truth.sum()} of 61 with ADHD, {(~truth).sum()} of 60 controls"
    yield f"ADHD: children with {EPOCHS} clean epochs at 19 sound sites", usable
    yield from _compared("ADHD", epochs, truth, jobs)

    table = _table(epochs, RECIPES["the paper's"])
    shuffles = [np.random.default_rng(seed).permutation(truth) for seed in range(SHUFFLES)]
    runs = np.array(Parallel(jobs)(delayed(nested)(SelectingSVM(), table, y, 0) for y in shuffles))
    paper = [roc_auc_score(y, SelectingSVM().fit(table, y).left_out_scores_) for y in shuffles]
    yield (
        f"ADHD, the paper's, {SHUFFLES} shuffles of the labels: AUC",
        f"nested {spread(runs[:, 0])}; select, then leave one out {spread(paper)}",
    )


def _planted(jobs: int) -> Rows:
    for ranking in ("mrmr", "t_test"):
        runs = Parallel(jobs)(delayed(_recover)(ranking, seed) for seed in range(5))
        found, on_target, auc = np.transpose(runs)
        yield (
            f"Simulated, 61 people, 4 effects of {EFFECT} SD in 3 postures, {ranking}",
            f"{found.sum():.0f} of {4 * len(runs)} effects selected; {on_target.mean():.0%} of "
            f"selected features planted; nested AUC {spread(auc)}",
        )


def _recover(ranking: str, seed: int) -> tuple[int, float, float]:
    rng = np.random.default_rng(seed)
    truth = np.arange(61) < 30
    table = np.array([_simulated_person(rng, injured) for injured in truth])
    names = feature_names(POSTURES, SITES_10_20, coherence=False)
    chosen = [names[k].split() for k in SelectingSVM(ranking).fit(table, truth).selected_]
    hits = np.array([[_overlaps(feature, effect) for effect in PLANTED] for feature in chosen])
    auc = nested(SelectingSVM(ranking), table, truth, seed)[0]
    return hits.any(axis=0).sum(), hits.any(axis=1).mean(), auc


def _overlaps(feature: list[str], effect: tuple[str, str, str]) -> bool:
    """Whether it is at the effect's site and posture, in a band that shares frequencies."""
    (low, high), (planted_low, planted_high) = BANDS_HZ[feature[1]], BANDS_HZ[effect[1]]
    return tuple(feature[::2]) == effect[::2] and low < planted_high and planted_low < high


def _simulated_person(rng: np.random.Generator, injured: bool) -> FloatArray:
    """A minute of red noise in each posture, whose bands' powers vary between people."""
    hz = np.fft.rfftfreq(256, 1 / RATE_HZ)
    features = []
    for posture in POSTURES:
        log_power = np.zeros((len(SITES_10_20), len(hz)))
        for band in ("theta", "alpha", "beta1", "beta2", "beta3"):
            lost = [injured and (site, band, posture) in PLANTED for site in SITES_10_20]
            level = SPREAD * (rng.normal(size=len(lost)) - EFFECT * np.array(lost))
            log_power[:, (hz >= BANDS_HZ[band][0]) & (hz < BANDS_HZ[band][1])] = level[:, None]
        noise = lfilter([1], [1, -0.8], rng.normal(size=(24, len(SITES_10_20), 256)))
        epochs = np.fft.irfft(np.fft.rfft(noise) * 10 ** (log_power / 2))
        features.append(spectral_features(epochs, RATE_HZ))
    return np.concatenate(features)
