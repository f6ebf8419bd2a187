"""The features of signals whose answer is known."""

import numpy as np
import pytest

from benchmarks.methods.synchrony import locking_and_leak
from eegtriage.features import FEATURES, NAMES, UNIVARIATE, compute_features
from eegtriage.features.dual_tree import hilbert_pair, wavelets

TIME_S = np.arange(256) / 100
BIN_HZ = 100 / 256


def coupling(logit):
    """The squared coherence or locking value behind a feature."""
    return (np.exp(logit) - 0.1) / (1 + np.exp(logit))


def with_sine(noise_uv, hz, lags=(0, 0, 0, 0, 0), amplitude_uv=20):
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, (len(noise_uv), 1, 1))
    angles = 2 * np.pi * hz * TIME_S + phases - np.array(lags)[:, None]
    return noise_uv / 100 + amplitude_uv * np.sin(angles)


def test_names_are_unique_and_enough():
    assert len(set(NAMES)) == len(FEATURES)
    assert len(UNIVARIATE) >= 1200


def test_a_sine_has_half_its_squared_amplitude_at_its_frequency(named, noise_uv):
    features = named(with_sine(noise_uv, 26 * BIN_HZ))
    assert np.exp(features["absolute_power.alpha.Fp1"]) == pytest.approx(200, rel=0.01)
    assert np.exp(features["mean_frequency.alpha.Fp1"]) == pytest.approx(26 * BIN_HZ, abs=0.01)
    assert features["relative_power.alpha.Fp1"] > 8 > -8 > features["relative_power.theta.Fp1"]


@pytest.mark.parametrize("lag", [-0.7, 0.4])
def test_a_delayed_sine_has_that_phase_lag(named, noise_uv, lag):
    features = named(with_sine(noise_uv, 6, lags=(0, lag, 0, 0, 0)))
    assert features["phase_lag.theta.Fp1~Fp2"] == pytest.approx(lag, abs=0.01)


def test_twice_the_amplitude_is_an_asymmetry_of_ln_4(named, noise_uv):
    noise_uv[:, 2] = 2 * np.roll(noise_uv[:, 3], 1, axis=0)
    assert named(noise_uv)["asymmetry.beta.F7~F8"] == pytest.approx(np.log(4))


def test_a_source_with_half_of_each_sites_power_gives_a_coherence_of_a_quarter(named, noise_uv):
    features = named(noise_uv[:, 4:] * [[1], [1], [0], [0], [0]] + noise_uv)
    assert coupling(features["coherence.total.Fp1~Fp2"]) == pytest.approx(0.25, abs=0.03)
    assert coupling(features["coherence.total.F7~F8"]) == pytest.approx(0, abs=0.01)


def test_a_copied_site_is_locked_and_independent_ones_are_not(named, noise_uv):
    noise_uv[:, 1] = 3 * noise_uv[:, 0] + noise_uv[:, 1] / 100
    features = named(noise_uv)
    assert coupling(features["phase_synchrony.total.Fp1~Fp2"]) > 0.99
    assert coupling(features["phase_synchrony.total.F7~F8"]) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("band", ["theta", "alpha", "beta"])
def test_locking_stays_in_its_band_as_it_did_not_in_version_1(band):
    (_, old_leak), (own, leak) = (locking_and_leak(band, version) for version in (1, 2))
    assert own > 0.45
    assert leak < min(old_leak / 2, own / 10)


@pytest.mark.parametrize("beta", [0, 1, 2])
def test_coloured_noise_has_its_exponent(named, noise_uv, beta):
    spectrum = np.fft.rfft(noise_uv.swapaxes(0, 1).reshape(5, -1))
    hz = np.fft.rfftfreq(48 * 256, 0.01).clip(0.3)
    coloured = np.fft.irfft(spectrum * hz ** (-beta / 2)).reshape(5, 48, 256).swapaxes(0, 1)
    assert named(coloured)["scale_free.F7"] == pytest.approx(beta, abs=0.1)


def test_white_noise_has_the_entropies_of_a_gaussian(named, noise_uv):
    features = named(noise_uv)
    sd_bins = np.sqrt(2**2 + 1 / 12)  # 10 uV in bins of 5, with Sheppard's correction
    shannon = np.log(sd_bins * np.sqrt(2 * np.pi * np.e))
    assert features["shannon_entropy.Fp1"] == pytest.approx(shannon, abs=0.02)
    for q in (3, 5):
        sum_of_powers = (2 * np.pi * sd_bins**2) ** ((1 - q) / 2) / np.sqrt(q)
        assert features[f"tsallis_entropy_q{q}.Fp1"] == pytest.approx(
            -np.log(sum_of_powers), rel=0.02
        )
    octaves = 2.0 ** np.arange(5) / 31
    assert features["wavelet_entropy.Fp1"] == pytest.approx(-octaves @ np.log(octaves), abs=0.03)
    assert features["fractal_dimension.Fp1"] == pytest.approx(2, abs=0.02)


def test_the_wavelets_are_orthonormal_and_half_a_sample_apart():
    first, second = hilbert_pair()
    delay = np.angle(np.fft.rfft(first, 64)[1:8] / np.fft.rfft(second, 64)[1:8])
    np.testing.assert_allclose(delay / (2 * np.pi * np.arange(1, 8) / 64), 0.5, atol=0.001)
    for tree in np.concatenate(wavelets(256, 5), axis=1):
        np.testing.assert_allclose(2 * tree @ tree.T, np.eye(len(tree)), atol=1e-9)


@pytest.mark.parametrize(
    ("family", "count"),
    # At 8 epochs, the wavelet divergence of nearly equal sites keeps a bias of 0.1 to 0.2.
    [("coherence", 8), ("phase_synchrony", 8), ("relative_wavelet_entropy", 24)],
)
def test_few_epochs_do_not_raise_coupling(epochs_uv, family, count):
    columns = [feature.family == family for feature in UNIVARIATE]
    short = [compute_features(part)[columns] for part in np.split(epochs_uv, 48 // count)]
    assert np.mean(short) == pytest.approx(compute_features(epochs_uv)[columns].mean(), abs=0.05)


def test_portable_features_ignore_the_gain(epochs_uv):
    portable = [feature.portable for feature in UNIVARIATE]
    plain, loud = (compute_features(gain * epochs_uv)[portable] for gain in (1, 7))
    np.testing.assert_allclose(plain, loud, atol=1e-9)


@pytest.mark.parametrize("spoil", [np.zeros_like, lambda x: x[:, [0] * 5]])
def test_flat_or_copied_sites_give_non_finite_values_and_no_error(noise_uv, spoil):
    assert not np.isfinite(compute_features(spoil(noise_uv))).all()
