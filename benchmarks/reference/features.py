"""Every univariate feature, written as its formula (Prichep et al. 2012, III-A and appendix A).

Only the wavelet's filter taps come from the package. A signal has the shape (epochs, samples).
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray as Array
from scipy import fft
from scipy.signal import get_window

from eegtriage.features.dual_tree import hilbert_pair

RATE_HZ = 100
SAMPLES = 256
HZ = fft.rfftfreq(SAMPLES, 1 / RATE_HZ)
SITES = ("Fp1", "Fp2", "F7", "F8", "AFz")
BANDS = {
    band: (low_hz <= HZ) & (high_hz > HZ)
    for band, low_hz, high_hz in [
        ("delta1", 0.5, 1.5),
        ("delta", 1.5, 3.5),
        ("theta", 3.5, 7.5),
        ("alpha", 7.5, 12.5),
        ("alpha1", 7.5, 10),
        ("alpha2", 10, 12.5),
        ("beta", 12.5, 25),
        ("beta2", 25, 35),
        ("gamma", 35, 50),
        ("total", 1.5, 25),
    ]
}
PAIRS = (
    *combinations(SITES, 2),
    ("Fp1-F7", "Fp2-F8"),
    ("Fp1-AFz", "Fp2-AFz"),
    ("F7-AFz", "F8-AFz"),
    ("Fp1-F8", "Fp2-F7"),
    *combinations(("Fp1-F7", "Fp1-AFz", "F7-AFz"), 2),
    *combinations(("Fp2-F8", "Fp2-AFz", "F8-AFz"), 2),
)
LOW_PASSES = hilbert_pair()


def features(epochs_uv: Array, version: int = 2) -> dict[str, float]:
    """By name, from (epochs, sites, samples)."""
    centred = epochs_uv - epochs_uv.mean(axis=-1, keepdims=True)
    sites = dict(zip(SITES, centred.swapaxes(0, 1), strict=True))
    signals = sites | {f"{a}-{b}": sites[a] - sites[b] for a, b in combinations(SITES, 2)}
    spectra = {name: spectrum(x) for name, x in signals.items()}
    energies = {name: wavelet_energies(x) for name, x in signals.items()}
    taper = get_window("boxcar" if version == 1 else "hann", SAMPLES)
    phases = {
        name: np.angle([rid_rihaczek(taper * row, _CHOI_WILLIAMS[version])[::8] for row in x])
        for name, x in sites.items()
    }

    values = {}
    for name, x in signals.items():
        measures = power_measures(spectra[name]) | amplitude_entropies(x)
        measures["fractal_dimension"] = higuchi(x).mean()
        measures["wavelet_entropy"] = jackknife(wavelet_entropy, energies[name])
        values |= {f"{measure}.{name}": value for measure, value in measures.items()}
    for a, b in PAIRS:
        measures = cross_measures(spectra[a], spectra[b])
        measures["relative_wavelet_entropy"] = jackknife(divergence, energies[a], energies[b])
        if a in sites:
            measures |= synchrony(phases[a], phases[b])
        values |= {f"{measure}.{a}~{b}": value for measure, value in measures.items()}
    return values


def spectrum(x: Array) -> Array:
    window = get_window("hann", SAMPLES)
    return fft.rfft(x * window) * np.sqrt(2 / (SAMPLES * np.sum(window**2)))


def power_measures(fourier: Array) -> dict[str, float]:
    power = np.mean(np.abs(fourier) ** 2, axis=0)
    fitted = (HZ >= 1) & (HZ <= 25)
    measures = {"scale_free": -np.polyfit(np.log(HZ[fitted]), np.log(power[fitted]), 1)[0]}
    for band, bins in BANDS.items():
        measures[f"absolute_power.{band}"] = np.log(power[bins].sum())
        measures[f"mean_frequency.{band}"] = np.log(np.average(HZ[bins], weights=power[bins]))
        if band != "total":
            rest = power[BANDS["total"] & ~bins].sum()
            measures[f"relative_power.{band}"] = np.log(power[bins].sum() / rest)
    return measures


def cross_measures(a: Array, b: Array) -> dict[str, float]:
    by_bin = a * b.conj(), np.abs(a) ** 2, np.abs(b) ** 2
    measures = {}
    for band, bins in BANDS.items():
        ab, aa, bb = (each[:, bins].sum(axis=1) for each in by_bin)
        measures[f"asymmetry.{band}"] = np.log(aa.sum() / bb.sum())
        measures[f"coherence.{band}"] = jackknife(coherence, ab, aa, bb)
        measures[f"phase_lag.{band}"] = np.arctan(ab.sum().imag / abs(ab.sum().real))
    return measures


def coherence(ab: Array, aa: Array, bb: Array) -> Array:
    return logit(np.abs(ab) ** 2 / (aa * bb))


def logit(coupling: Array) -> Array:
    return np.log((coupling + 0.1) / (1 - coupling))


def jackknife(statistic, *by_epoch: Array) -> float:  # noqa: ANN001
    """n times the statistic of the sums, less n - 1 times its mean with each epoch left out."""
    n = len(by_epoch[0])
    whole = statistic(*(each.sum(axis=0) for each in by_epoch))
    left_out = statistic(*((1 - np.eye(n)) @ each for each in by_epoch))
    return n * whole - (n - 1) * left_out.mean()


def higuchi(x: Array, k_max: int = 6) -> Array:
    """The slope of ln L(k) on ln(1 / k), for each epoch."""
    ks = np.arange(1, k_max + 1)
    lengths = []
    for k in ks:
        steps = [np.abs(np.diff(x[:, first::k])).mean(axis=1) for first in range(k)]
        lengths.append(np.mean(steps, axis=0) * (SAMPLES - 1) / k**2)
    return np.polyfit(np.log(1 / ks), np.log(lengths), 1)[0]


def amplitude_entropies(x: Array) -> dict[str, float]:
    """Equations A1 and A2, in bins of 5 microvolts."""
    p = np.unique(np.floor(x / 5), return_counts=True)[1] / x.size
    measures = {"shannon_entropy": -np.sum(p * np.log(p))}
    for q in (3, 5):
        tsallis = (1 - np.sum(p**q)) / (q - 1)
        measures[f"tsallis_entropy_q{q}"] = -np.log(1 - (q - 1) * tsallis)
    return measures


def wavelet_energies(x: Array, levels: int = 5) -> Array:
    """Equation A3a, from two periodic filter banks: (epochs, levels), finest first."""
    h, g = LOW_PASSES
    real = _details(x, [h] * levels)
    imaginary = _details(np.roll(x, -1, axis=1), [h] + [g] * (levels - 1))
    coefficients = [(a + 1j * b) / np.sqrt(2) for a, b in zip(real, imaginary, strict=True)]
    return np.transpose([np.sum(np.abs(c) ** 2, axis=1) for c in coefficients])


def _details(x: Array, low_passes: list[Array]) -> list[Array]:
    details = []
    for low in low_passes:
        high = low[::-1] * (-1) ** np.arange(len(low))
        windows = x[:, (np.arange(0, x.shape[1], 2)[:, None] + np.arange(len(low))) % x.shape[1]]
        details.append(windows @ high)
        x = windows @ low
    return details


def wavelet_entropy(energies: Array) -> Array:
    """Equations A3b and A3c."""
    p = energies / energies.sum(axis=-1, keepdims=True)
    return -np.sum(p * np.log(p), axis=-1)


def divergence(a: Array, b: Array) -> Array:
    """The logarithm of equation A4."""
    p, q = a / a.sum(axis=-1, keepdims=True), b / b.sum(axis=-1, keepdims=True)
    return np.log(np.sum(p * np.log(p / q), axis=-1) + 0.01)


_AXIS = 2 * fft.fftfreq(SAMPLES)


def _sampled_in_time(sigma: float) -> Array:
    """At each lag, the kernel is a Gaussian in time. It is cut at 4 SD, and scaled to sum to 1."""
    deviation = np.abs(_AXIS) * np.sqrt(2 / sigma) / np.pi + 1e-9
    z = _AXIS[:, None] * SAMPLES / 2 / deviation
    window = np.exp(-(z**2) / 2) * (np.abs(z) <= 4)
    return fft.fft(window / window.sum(axis=0), axis=0).real


_CHOI_WILLIAMS = {1: np.exp(-(np.outer(_AXIS, _AXIS) ** 2) / 1e-4), 2: _sampled_in_time(3e-3)}
_EARLIER = (np.arange(SAMPLES)[:, None] - np.arange(SAMPLES)) % SAMPLES


def rid_rihaczek(x: Array, kernel: Array | float) -> Array:
    """C(time, frequency) of one epoch: the 2-D transform of its weighted ambiguity function.

    Taking x(t) x(t - lag) in place of the symmetric product supplies Rihaczek's own kernel.
    """
    ambiguity = fft.fft(x[:, None] * x[_EARLIER], axis=0)  # (doppler, lag)
    return fft.fft(fft.ifft(ambiguity * kernel, axis=0), axis=1)[:, : len(HZ)].copy()


def synchrony(phase_a: Array, phase_b: Array) -> dict[str, float]:
    """Equations A5a and A5b, from phases of shape (epochs, instants, frequencies)."""
    n = len(phase_a)
    plv = np.abs(np.mean(np.exp(1j * (phase_a - phase_b)), axis=0))
    unbiased = (n * plv**2 - 1) / (n - 1)
    return {f"phase_synchrony.{b}": logit(unbiased[:, bins].mean()) for b, bins in BANDS.items()}
