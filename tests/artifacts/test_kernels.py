import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from eegtriage.artifacts import frames
from eegtriage.artifacts.bands import mean_frequency_hz, split_bands
from eegtriage.artifacts.detectors.spike_wave import _shared_rhythm
from eegtriage.artifacts.spectra import HZ, Spectra

NOISE = np.random.default_rng(0).standard_normal((3, 2000)).astype(np.float32)


def test_bands_equal_the_plain_wavelet_transform():
    levels = [NOISE.astype(float)]
    for level in range(7):
        taps = np.zeros(6 * 2**level + 1)
        taps[:: 2**level] = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32
        levels.append(ndimage.convolve1d(levels[-1], taps, mode="mirror"))
    bands = split_bands([(NOISE, 0, 2000)])
    np.testing.assert_array_equal(bands.whole, NOISE)
    spans = {"slow": (4, 7), "wave": (3, 6), "alpha": (2, 3), "beta": (1, 2), "gamma": (0, 1)}
    for name, (upper, lower) in spans.items():
        np.testing.assert_allclose(getattr(bands, name), levels[upper] - levels[lower], atol=1e-5)


def test_bands_do_not_depend_on_where_a_segment_is_cut():
    whole = split_bands([(NOISE, 0, 2000)])
    parts = split_bands([(NOISE, 0, 700), (NOISE, 700, 2000)])
    np.testing.assert_allclose(parts.slow, whole.slow, atol=1e-6)


def test_no_filter_spans_a_gap():
    bands = split_bands([(NOISE, 0, 2000), (np.zeros_like(NOISE), 0, 2000)])
    assert not bands.slow[:, 2000:].any()


def test_frame_measures_equal_numpy():
    framed = NOISE.reshape(3, -1, 10)
    np.testing.assert_allclose(frames.frame_power(NOISE), (framed**2).mean(axis=2), rtol=1e-5)
    np.testing.assert_array_equal(frames.frame_extremes(NOISE), [framed.min(2), framed.max(2)])
    expected = [NOISE[:, max(i - 4, 0) : i + 5].mean(axis=1) for i in range(2000)]
    np.testing.assert_allclose(frames.moving_mean(NOISE, 4).T, expected, atol=1e-6)
    np.testing.assert_array_equal(
        frames.quantile(NOISE, 0.4), np.quantile(NOISE, 0.4, axis=1, method="lower")
    )


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1), st.integers(1, 5))
def test_mask_operations_equal_scipy(pairs, reach):
    seeds, region = np.array(pairs).T
    dilated = ndimage.binary_dilation(seeds, iterations=reach)
    np.testing.assert_array_equal(frames.widen(seeds, reach), dilated)
    grown = ndimage.binary_propagation(seeds, mask=region | seeds)
    np.testing.assert_array_equal(frames.spread(seeds, region), grown)
    found = ndimage.find_objects(ndimage.label(seeds)[0])
    assert frames.runs(seeds).tolist() == [[run.start, run.stop] for (run,) in found]


def test_mean_frequency_of_a_sine():
    sine = np.sin(2 * np.pi * 3 * np.arange(400) / 100)
    assert mean_frequency_hz(sine[None]) == pytest.approx([3], rel=0.01)


def test_shared_rhythm_equals_the_formula():
    def autocorrelation(x):
        return np.correlate(x, x, "full")[len(x) - 1 :] / (x @ x)

    def plain(wave, spike):
        energy = np.convolve(spike**2, np.ones(7), "same")
        of_wave, of_energy = autocorrelation(wave), autocorrelation(energy - energy.mean())
        lags = np.arange(20, 68)
        alpha, lasting = of_wave[8:15].max().clip(0), of_energy[lags // 2].clip(0)
        return np.minimum(of_wave[lags] - alpha, of_energy[lags] - lasting).max().clip(0)

    at = np.arange(150, dtype=np.float32)
    waves = NOISE[:, :150] / 2 + np.sin(at * np.float32(2 * np.pi / 33))
    spikes = NOISE[:, 150:300] + np.float32(8) * (at % 33 == 0)
    expected = [plain(wave, spike) for wave, spike in zip(waves, spikes, strict=True)]
    assert min(expected) > 0.4
    np.testing.assert_allclose(_shared_rhythm(waves, spikes), expected, rtol=1e-4)


def test_band_amplitude_equals_scipy():
    epochs = np.random.default_rng(1).standard_normal((9, 2, 256))
    _, density = signal.periodogram(epochs, 100, window="hann")
    expected = np.sqrt(np.median(density[..., (HZ >= 6) & (HZ < 25)].sum(axis=2) * HZ[1], axis=0))
    np.testing.assert_allclose(Spectra.of(epochs).rms_uv(6, 25), expected, rtol=1e-5)


def test_noise_misses_a_power_law_by_one_sampling_error():
    epochs = np.random.default_rng(2).standard_normal((48, 40, 256))
    assert Spectra.of(epochs).power_law_misfit(2, 35).mean() == pytest.approx(1, abs=0.12)
