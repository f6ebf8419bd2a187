"""The features against their plain formulas, SciPy and antropy."""

import antropy
import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.reference import features as plain
from eegtriage.artifacts import clean
from eegtriage.features import BANDS, FEATURE_VERSION, UNIVARIATE
from eegtriage.recording import read_recording

WELCH = {"fs": 100, "window": "hann", "nperseg": 256, "noverlap": 0}


def assert_equal_to_plain(ours, epochs_uv, version=FEATURE_VERSION):
    theirs = plain.features(epochs_uv, version)
    assert ours.keys() == theirs.keys()
    for feature in UNIVARIATE:
        # Phase synchrony is computed in single precision.
        tolerance = 1e-4 if feature.family == "phase_synchrony" else 1e-8
        if version > 1 and feature.name.startswith("phase_synchrony.gamma"):
            # Under a taper, the bins beyond the low-pass filter hold little but rounding error.
            tolerance = 3e-3
        assert ours[feature.name] == pytest.approx(theirs[feature.name], abs=tolerance), feature


@pytest.mark.parametrize("count", [8, 48])
def test_every_feature_equals_its_plain_formula(named, epochs_uv, count):
    assert_equal_to_plain(named(epochs_uv[:count]), epochs_uv[:count])


def test_version_1_keeps_its_definitions(named, epochs_uv):
    assert_equal_to_plain(named(epochs_uv[:8], 1), epochs_uv[:8], 1)


def test_every_feature_of_real_eeg_equals_its_plain_formula(named, data):
    epochs_uv = clean(read_recording(data / "eegmat" / "Subject00_1.edf")).epochs_uv
    assert_equal_to_plain(named(epochs_uv), epochs_uv)


@pytest.mark.parametrize("band", BANDS, ids=lambda band: band.name)
def test_power_and_mean_frequency_equal_welchs(named, epochs_uv, band):
    features = named(epochs_uv)
    hz, density = signal.welch((epochs_uv[:, 0] - epochs_uv[:, 2]).ravel(), **WELCH)
    inside = (band.low_hz <= hz) & (hz < band.high_hz)
    power = np.exp(features[f"absolute_power.{band.name}.Fp1-F7"])
    mean_hz = np.exp(features[f"mean_frequency.{band.name}.Fp1-F7"])
    assert power == pytest.approx(density[inside].sum() * hz[1])
    assert mean_hz == pytest.approx(np.average(hz[inside], weights=density[inside]))


def test_coherence_and_lag_agree_with_scipys_cross_spectrum(named, epochs_uv):
    features = named(epochs_uv)
    a, b = epochs_uv[:, 0].ravel(), epochs_uv[:, 1].ravel()
    hz, _ = signal.welch(a, **WELCH)
    ab, aa, bb = (
        signal.csd(x, y, **WELCH)[1][(hz >= 7.5) & (hz < 12.5)].sum()
        for x, y in ((b, a), (a, a), (b, b))
    )
    odds = np.exp(features["coherence.alpha.Fp1~Fp2"])
    # Ours is corrected for the bias of 48 epochs.
    assert (odds - 0.1) / (1 + odds) == pytest.approx(abs(ab) ** 2 / (aa * bb).real, abs=0.005)
    assert features["phase_lag.alpha.Fp1~Fp2"] == pytest.approx(np.angle(ab))


def test_fractal_dimension_equals_antropys(named, epochs_uv):
    theirs = np.mean([antropy.higuchi_fd(epoch.copy(), kmax=6) for epoch in epochs_uv[:, 4]])
    assert named(epochs_uv)["fractal_dimension.AFz"] == pytest.approx(theirs)


def test_shannon_entropy_equals_scipys(named, epochs_uv):
    centred = epochs_uv[:, 3] - epochs_uv[:, 3].mean(axis=1, keepdims=True)
    counts, _ = np.histogram(centred, np.arange(-500, 505, 5))
    assert named(epochs_uv)["shannon_entropy.F8"] == pytest.approx(stats.entropy(counts))


def test_the_plain_distribution_without_its_kernel_is_rihaczeks():
    x = np.random.default_rng(0).normal(size=256)
    turns = np.exp(-2j * np.pi * np.outer(np.arange(256), np.arange(129)) / 256)
    rihaczek = x[:, None] * np.fft.rfft(x).conj() * turns
    np.testing.assert_allclose(plain.rid_rihaczek(x, kernel=1.0), rihaczek, atol=1e-9)
