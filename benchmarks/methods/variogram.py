"""The four measures on the UCI trial averages (Begleiter; Zhang et al. 1995)."""

import numpy as np
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from benchmarks.methods.rows import Rows
from benchmarks.public_data import load
from eegtriage.methods.variogram import PAPER_THETAS
from eegtriage.methods.variogram_classifier import VariogramClassifier, VariogramSurfaces
from eegtriage.recording.positions import POSITIONS_MM, positions_m


def rows(jobs: int) -> Rows:
    uci = load("uci_averages")
    known = {site.upper(): site for site in POSITIONS_MM}
    on_scalp = np.isin(uci["channels"], list(known))
    positions = positions_m([known[name] for name in uci["channels"][on_scalp]])
    surfaces, ill = VariogramSurfaces(positions).transform(uci["X"][:, on_scalp]), uci["alcoholic"]
    classifiers = {name: VariogramClassifier(name) for name in ("proposed", "gaussian", "l1", "l2")}
    classifiers["proposed, the paper's grid"] = VariogramClassifier(thetas=PAPER_THETAS)
    for measure, classifier in classifiers.items():
        # Each fit searches theta and p among its own 113 people.
        scores = cross_val_predict(
            classifier,
            surfaces,
            ill,
            cv=LeaveOneOut(),
            method="decision_function",
            n_jobs=jobs,
        )
        right = (scores >= 0) == ill
        yield (
            f"UCI averages, {measure}: AUC; accuracy, sensitivity, specificity",
            f"{roc_auc_score(ill, scores):.3f}; "
            f"{right.mean():.2f}, {right[ill].mean():.2f}, {right[~ill].mean():.2f}",
        )
