from itertools import combinations

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import wasserstein_distance

from eegtriage.methods.diffusion import embedding, windows
from eegtriage.methods.diffusion.analysis import THRESHOLD, analyse
from eegtriage.methods.diffusion.estimator import DiffusionComponents
from eegtriage.methods.diffusion.shapes import ShapeJudge
from eegtriage.recording import FRONTAL_SITES, from_array
from eegtriage.training.simulation import generate_eeg


def background(seconds, channels=5, seed=0):
    noise = np.random.default_rng(seed).normal(size=(channels, round(100 * seconds)))
    return 5 * lfilter([1], [1, -0.8], noise)


def with_spikes(signal, times_s):
    time_s = np.arange(signal.shape[1]) / 100
    return signal - sum(120 * np.exp(-0.5 * ((time_s - at_s) / 0.015) ** 2) for at_s in times_s)


def test_histograms_and_earth_movers_distance_equal_numpys_and_scipys():
    signal = np.random.default_rng(0).standard_t(2, (3, 260))
    edges = windows.KNEE * np.sinh(
        np.linspace(-1, 1, 21) * np.arcsinh(windows.REACH / windows.KNEE)
    )
    bounded = signal.clip(-20, 20)
    expected = [np.histogram(bounded[:, at : at + 100], edges)[0] / 300 for at in range(0, 151, 50)]
    shares = windows.histograms(signal, 50)
    assert shares == pytest.approx(np.array(expected))
    moved = [wasserstein_distance(range(20), range(20), shares[1], shares[k]) for k in (0, 2)]
    assert windows.feature_vectors(shares)[1, -1] == pytest.approx(min(moved))


def test_channels_of_highest_spectral_entropy_are_chosen():
    signal = background(30, 6)
    signal[0] += 80 * np.sin(np.arange(3000) * 0.6)
    signal[2], signal[4] = 0, np.diff(signal[4], prepend=0)
    chosen = analyse([(0, signal)], 100).channels
    assert (chosen[0], set(chosen)) == (4, {1, 3, 4, 5})


@pytest.mark.parametrize("count", [50, 8], ids=["full rank", "rank-deficient"])
def test_distances_are_equation_3_with_the_pseudo_inverse(count):
    vectors = np.random.default_rng(0).normal(size=(count, 10))
    whiteners = embedding.whiteners_of(vectors[None].repeat(count, axis=0))
    covariance = np.cov(vectors.T, bias=True)
    floor = embedding.VARIANCE_FLOOR * np.linalg.norm(covariance, 2)
    span = covariance @ np.linalg.pinv(covariance, 1e-10)
    inverse = np.linalg.pinv(covariance + floor * span, 1e-10)
    offsets = vectors - vectors[-1]
    expected = np.einsum("mi,ij,mj->m", offsets, inverse, offsets)
    assert embedding.squared_mahalanobis(vectors, whiteners)[:, -1] == pytest.approx(expected)


def test_local_intervals_end_with_their_window_and_leave_out_the_oddest():
    odd = np.where(np.arange(200) % 5 == 0, 9.0, 1.0)
    early, late = embedding.local_intervals(odd, np.array([3, 151]))
    assert set(early) == {k for k in range(60) if k % 5}
    assert set(late) == {k for k in range(92, 152) if k % 5}


def test_coordinates_give_the_markov_chains_diffusion_distance():
    kernel = embedding.affinity(np.random.default_rng(0).gamma(2, size=(12, 12)))
    joined = kernel @ np.diag(1 / (kernel.T @ kernel @ np.ones(12))) @ kernel.T
    markov, stationary = joined / joined.sum(axis=1)[:, None], joined.sum(axis=1) / joined.sum()
    coordinates = embedding.diffusion_coordinates(kernel)
    expected = ((markov - markov[0]) ** 2 / stationary).sum(axis=1)
    assert ((coordinates - coordinates[0]) ** 2).sum(axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("count", [3, 4])
def test_the_widest_combination_is_chosen(count):
    points = np.random.default_rng(0).normal(size=(40, 7)) * [1, 5, 1, 4, 2, 6, 1] + 9

    def spread(columns):
        return np.sum((points[:, columns] - points[:, columns].mean(axis=0)) ** 2)

    assert tuple(embedding.widest(points, count)) == max(combinations(range(7), count), key=spread)


@pytest.mark.parametrize("seconds", [60, 500], ids=["one block", "three blocks"])
def test_spikes_are_the_highest_flags_and_others_are_rare(seconds):
    times_s = [seconds * 0.2 + 0.25, seconds * 0.7 + 0.25]
    fitted = DiffusionComponents().fit(with_spikes(background(seconds), times_s).T)
    highest = sorted(fitted.spans_, key=lambda span: span[2])[-2:]
    assert sorted((start + end) / 2 for start, end, _ in highest) == pytest.approx(times_s, abs=0.5)
    assert len(fitted.spans_) <= 2 + seconds // 300
    assert fitted.embedding_.shape == (2 * seconds - 1, 3)
    assert np.median(fitted.scores_) == pytest.approx(1, abs=0.05)


def test_scores_ignore_gain_and_offset():
    signal = with_spikes(background(40), [20])
    first, second = (analyse([(0, each)], 100).scores for each in (signal, 8 * signal + 64))
    assert first == pytest.approx(second, rel=1e-3)


def test_no_window_or_span_crosses_a_gap():
    first, second = with_spikes(background(20), [19.8]), with_spikes(background(20, seed=1), [0.2])
    analysis = analyse([(0, first), (50, background(0.5)), (70, background(1)), (100, second)], 100)
    assert len(analysis.scores) == 39 + 1 + 39
    assert [span[:2] for span in analysis.spans(THRESHOLD)] == [(19, 20), (100, 101)]


def test_flat_signal_gives_finite_scores_and_no_flags():
    fitted = DiffusionComponents().fit(np.zeros((2000, 2)))
    assert np.isfinite(fitted.embedding_).all()
    assert fitted.spans_ == []


def test_too_short_a_signal_is_refused():
    with pytest.raises(ValueError, match="fewer than 6 windows"):
        DiffusionComponents().fit(background(2).T)


def added(kind, seconds=1.0):
    """Onto a minute of simulated rest, from second 30."""
    signal = from_array(generate_eeg(3, 60), 250, FRONTAL_SITES).segments[0].signal_uv.astype(float)
    time_s = np.arange(round(100 * seconds)) / 100
    fade = np.hanning(len(time_s))
    spike = np.exp(-0.5 * ((time_s - 0.3) / 0.015) ** 2)
    signal[:, 3000 : 3000 + len(time_s)] += {
        "muscle": 60 * np.random.default_rng(0).normal(size=(5, len(time_s))) * fade,
        "slow_swing": 150 * fade,
        "waxing_rhythm": 28 * np.sin(2 * np.pi * 10 * time_s) * fade,
        "spike_wave": -90 * spike - 45 * np.exp(-0.5 * ((time_s - 0.52) / 0.07) ** 2),
        "spike": -200 * spike,
    }[kind]
    return ShapeJudge([(10.0, signal)], np.arange(4), 100).harmless_shape(40, 40 + seconds)


@pytest.mark.parametrize("kind", ["muscle", "slow_swing", "waxing_rhythm"])
def test_a_harmless_shape_is_named_unless_it_lasts_as_long_as_a_seizure(kind):
    assert (added(kind), added(kind, seconds=4)) == (kind, None)


@pytest.mark.parametrize("kind", ["spike_wave", "spike"])
def test_a_discharge_is_never_harmless(kind):
    assert added(kind) is None
