"""How far phase locking in one band leaks into the others, on simulated signals."""

import numpy as np

from benchmarks.methods.rows import Rows
from eegtriage.base.values import FloatArray
from eegtriage.features import BANDS, FEATURE_VERSION, NAMES, compute_features
from eegtriage.features.estimates import COUPLING_OFFSET

EPOCHS = 48
SOURCES_HZ = {"theta": (4, 7), "alpha": (8, 12), "beta": (13, 24)}
APART = [band.name for band in BANDS if band.name not in ("alpha1", "alpha2", "total")]


def locked_pair(band: str, seed: int) -> FloatArray:
    """Epochs of 1/f noise. Fp1 and Fp2 also share a rhythm of twice its size."""
    hz = np.fft.rfftfreq(EPOCHS * 256, 0.01)
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(size=(6, EPOCHS * 256)))
    spectra *= hz.clip(0.5) ** -0.5
    spectra[5] *= (hz >= SOURCES_HZ[band][0]) & (hz < SOURCES_HZ[band][1])
    signals = np.fft.irfft(spectra)
    signals *= 10 / signals.std(axis=1, keepdims=True)
    signals[:2] += 2 * signals[5]
    return signals[:5].reshape(5, EPOCHS, 256).swapaxes(0, 1)


def locking_and_leak(band: str, version: int, seed: int = 0) -> tuple[float, float]:
    """The squared phase-locking value in the rhythm's band, and the most in any other."""
    features = compute_features(locked_pair(band, seed), version)
    odds = {b: np.exp(features[NAMES.index(f"phase_synchrony.{b}.Fp1~Fp2")]) for b in APART}
    locking = {name: (each - COUPLING_OFFSET) / (1 + each) for name, each in odds.items()}
    return locking.pop(band), max(locking.values())


def rows(jobs: int) -> Rows:
    for band in SOURCES_HZ:
        for version in range(1, FEATURE_VERSION + 1):
            own, leak = np.mean([locking_and_leak(band, version, k) for k in range(5)], axis=0)
            yield (
                f"Locked in {band}, version {version}: own band; worst other",
                f"{own:.2f}; {leak:.3f}",
            )
