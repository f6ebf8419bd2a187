"""The cascade's speed on one core, side by side with plain NumPy and SciPy and with mne-features.

    python -m benchmarks.features

Needs the `bench` extra. Times are CPU time: the best of several alternating runs, after a warm one.

The plain side reads with edfio, resamples with SciPy and computes the features in
`reference/features.py`. Both sides share, and are charged for, the product's artifact detection,
epoch selection, z-scores, discriminants, variogram and the building of the Result. It computes
every feature of every block. As served, a later block gets only the families that the model uses.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from mne_features.feature_extraction import extract_features
from sklearn.linear_model import LinearRegression
from threadpoolctl import threadpool_limits

from benchmarks.reference import features as plain
from benchmarks.reference.reading import read_edf
from eegtriage.artifacts import clean
from eegtriage.assessment import Result, assess
from eegtriage.base.values import FloatArray
from eegtriage.features import BANDS, FEATURE_VERSION, UNIVARIATE, compute_features
from eegtriage.features.families import fractal, power, synchrony, wavelet
from eegtriage.features.spectra import Epochs
from eegtriage.recording import Recording, read_recording
from eegtriage.recording.types import RATE_HZ, Segment
from eegtriage.training.simulation import write_simulated_edf

RUNS = 7
AGE = 21
Z_TOLERANCE = 0.05
"""The readers round differently, which moves a few samples between the entropies' bins."""

SHARED_FAMILIES = {
    # ours, then mne-features' function
    "Band power": (power.absolute_power, "pow_freq_bands"),
    "Higuchi dimension": (fractal.fractal_dimension, "higuchi_fd"),
    "1/f slope": (fractal.scale_free, "spect_slope"),
    "Wavelet energies": (wavelet.level_energies, "wavelet_coef_energy"),
    "Phase locking": (synchrony.phase_synchrony, "phase_lock_val"),
}
MNE_OPTIONS = {
    "pow_freq_bands__freq_bands": np.array([(band.low_hz, band.high_hz) for band in BANDS]),
    "pow_freq_bands__normalize": False,
    "higuchi_fd__kmax": 6,
    "spect_slope__fmin": 1,
    "spect_slope__fmax": 25,
}


class ScalarSlope(LinearRegression):
    """mne-features stores a one-element `coef_` as a number, which NumPy 2.4 refuses."""

    def fit(self, X: FloatArray, y: FloatArray) -> "ScalarSlope":
        self.coef_ = super().fit(X, y).coef_.squeeze()
        return self

    def predict(self, X: FloatArray) -> FloatArray:
        return X[:, 0] * self.coef_ + self.intercept_


def compare(work: str, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    times_ms = np.empty((1 + RUNS, 2))
    for run, side in np.ndindex(times_ms.shape):
        start = time.process_time()
        (ours, theirs)[side]()
        times_ms[run, side] = 1e3 * (time.process_time() - start)
    our_ms, their_ms = times_ms[1:].min(axis=0)
    print(f"| {work} | {our_ms:.1f} | {their_ms:.1f} | {their_ms / our_ms:.1f} |", flush=True)


def all_features(epochs_uv: FloatArray, version: int, *_: object) -> FloatArray:
    return compute_features(epochs_uv, version)


def plain_features(epochs_uv: FloatArray, version: int = FEATURE_VERSION, *_: object) -> FloatArray:
    values = plain.features(epochs_uv, version)
    return np.array([values[feature.name] for feature in UNIVARIATE])


def our_result(path: Path) -> Result:
    return assess(read_recording(path), AGE)


def our_whole_result(path: Path) -> Result:
    with patch("eegtriage.assessment.ruling.compute_features", all_features):
        return our_result(path)


def plain_result(path: Path, described: Recording) -> Result:
    """`described` lends the account of the header, which the plain reader does not give."""
    segment = Segment(0.0, np.ascontiguousarray(read_edf(path), np.float32))
    with patch("eegtriage.assessment.ruling.compute_features", plain_features):
        return assess(replace(described, segments=(segment,)), AGE)


def agreement(ours: Result, theirs: Result) -> str:
    z = max(abs(ours.features[name].z - each.z) for name, each in theirs.features.items())
    alike = ours.category == theirs.category and ours.quality.epochs == theirs.quality.epochs
    if not (alike and z < Z_TOLERANCE):
        raise SystemExit(f"The results differ: category and epochs alike {alike}, z by {z:.2g}.")
    score = abs(ours.structural.score - theirs.structural.score)
    score = max(score, abs(ours.functional.score - theirs.functional.score))
    return f"Same category and epochs; z-scores within {z:.1g}, scores within {score:.1g}."


def our_families(epochs_uv: FloatArray, names: list[str]) -> list[FloatArray]:
    epochs = Epochs(epochs_uv)
    return [SHARED_FAMILIES[name][0](epochs) for name in names]


def mne_families(epochs_uv: FloatArray, names: list[str]) -> list[FloatArray]:
    """At the same places as ours: phase locking between the sites, the rest in each derivation."""
    functions = [SHARED_FAMILIES[name][1] for name in names]
    values = []
    if "phase_lock_val" in functions:
        functions.remove("phase_lock_val")
        values.append(extract_features(epochs_uv, RATE_HZ, ["phase_lock_val"]))
    if functions:
        options = {key: v for key, v in MNE_OPTIONS.items() if key.split("__")[0] in functions}
        derivations_uv = Epochs(epochs_uv).derivations_uv
        values.append(extract_features(derivations_uv, RATE_HZ, functions, options))
    return values


def against_plain(path: Path, recording: Recording, epochs_uv: FloatArray) -> None:
    print("| Ten simulated minutes at 250 Hz | Ours, ms | Plain, ms | Ratio |\n|---|---|---|---|")
    theirs = partial(plain_result, path, recording)
    compare("File to Result, every feature of every block", partial(our_whole_result, path), theirs)
    compare("File to Result, as served", partial(our_result, path), theirs)
    compare("Reading alone", partial(read_recording, path), partial(read_edf, path))
    compare(
        "Features alone", partial(compute_features, epochs_uv), partial(plain_features, epochs_uv)
    )
    print(f"\n{agreement(our_result(path), plain_result(path, recording))}\n")


def against_mne(epochs_uv: FloatArray) -> None:
    print(f"| {len(epochs_uv)} epochs | Ours, ms | mne-features, ms | Ratio |\n|---|---|---|---|")
    rows = {
        "All five shared families": list(SHARED_FAMILIES),
        "All but the slope": [name for name in SHARED_FAMILIES if name != "1/f slope"],
        **{name: [name] for name in SHARED_FAMILIES},
    }
    for work, names in rows.items():
        ours, theirs = (partial(side, epochs_uv, names) for side in (our_families, mne_families))
        compare(work, ours, theirs)
    print(
        "\nmne-features gives each epoch's values, and so fits a slope to every epoch. Its wavelet "
        "is real,\nand its phase locking is one broadband Hilbert value, not RID-Rihaczek by band."
    )


def main() -> None:
    with TemporaryDirectory() as folder, threadpool_limits(1):
        path = write_simulated_edf(Path(folder) / "simulated.edf", seconds=600)
        recording = read_recording(path)
        epochs_uv = clean(recording).epochs_uv
        against_plain(path, recording, epochs_uv)
        with patch("mne_features.univariate.LinearRegression", ScalarSlope):
            against_mne(epochs_uv)


if __name__ == "__main__":
    main()
