"""The SVM's features: the paper's powers, and coherence as an addition."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import FloatArray

BROAD_BANDS_HZ = {
    "theta": (4.0, 7.5),
    "alpha": (8.0, 12.0),
    "beta1": (12.0, 15.0),
    "beta2": (15.0, 17.5),
    "beta3": (18.0, 25.0),
}
BANDS_HZ = BROAD_BANDS_HZ | {f"{hz}hz": (hz - 0.5, hz + 0.5) for hz in range(1, 31)}
LOWEST_RATE_HZ = 61
FLOOR = 1e-12
"""In uV^2/Hz, far under any amplifier's noise. It keeps a flat channel's logarithm finite."""
HANN_DEPENDENCE = 35 / 18
"""So many neighbouring bins of a Hann-tapered spectrum are worth one independent one."""
HIGHEST_COHERENCE = 0.9999
"""Fisher's transform of 1 is infinite."""


def spectral_names(sites: Sequence[str], *, coherence: bool = False) -> list[str]:
    names = [f"{site} {band}" for site in sites for band in BANDS_HZ]
    pairs = combinations(sites, 2) if coherence else ()
    return names + [f"{a}-{b} {band} coherence" for a, b in pairs for band in BROAD_BANDS_HZ]


def spectral_features(
    epochs_uv: FloatArray, rate_hz: float, *, coherence: bool = False
) -> FloatArray:
    """One posture's features, in the order of `spectral_names`, from (epochs, channels, samples).

    A power is the log10 of a band's mean density. A coherence is Fisher's transform of its
    magnitude over a broad band, less the share that chance gives to so many epochs.
    """
    if rate_hz < LOWEST_RATE_HZ:
        raise ValueError(f"Powers up to 30 Hz need a rate of {LOWEST_RATE_HZ} Hz or more.")
    epochs, channels, samples = epochs_uv.shape
    # Scaled so that a sum over the epochs is their mean density.
    spectra = windowed_spectra(epochs_uv) * np.sqrt(samples / (rate_hz * epochs))
    shares = _band_shares(samples, rate_hz)
    weights = shares / shares.sum(axis=0)
    density = (np.abs(spectra) ** 2).sum(axis=0) @ weights + FLOOR
    powers: FloatArray = np.log10(density).ravel()
    if not coherence:
        return powers

    broad, (a, b) = slice(len(BROAD_BANDS_HZ)), np.triu_indices(channels, 1)
    by_bin = np.ascontiguousarray(spectra.T)
    cross = (by_bin @ by_bin.conj().transpose(0, 2, 1))[:, a, b].T @ weights[:, broad]
    squared = np.abs(cross) ** 2 / (density[a, broad] * density[b, broad])
    chance = np.minimum(HANN_DEPENDENCE / (epochs * shares[:, broad].sum(axis=0)), 0.5)
    magnitude = np.sqrt(((squared - chance) / (1 - chance)).clip(0, HIGHEST_COHERENCE))
    return np.append(powers, np.arctanh(magnitude))


def _band_shares(samples: int, rate_hz: float) -> FloatArray:
    """How much of each frequency bin lies in each band: shape (bins, bands)."""
    low, high = np.array(list(BANDS_HZ.values())).T * samples / rate_hz
    bins = np.arange(samples // 2 + 1)[:, None]
    shares: FloatArray = (np.minimum(bins + 0.5, high) - np.maximum(bins - 0.5, low)).clip(0)
    return shares
