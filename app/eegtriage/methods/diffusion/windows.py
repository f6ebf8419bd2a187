"""Steps 1 to 5: from a signal to one feature vector for each window.

A signal is a list of segments (channels, samples). No window crosses the gap between two.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_toeplitz

from eegtriage.base.spectra import windowed_spectra
from eegtriage.base.values import FloatArray, IntArray

BINS = 20
REACH = 24.0
KNEE = 4.0
"""In robust standard deviations. The bins widen beyond the knee, so that a small spike and a
large discharge both leave the background's bins, and do not share one."""
SURVEY_FRAMES = 600
"""The most that are taken, evenly over the signal, to judge spectra and scales."""
ENTROPY_BAND_HZ = (1.0, 40.0)
PREDICTOR_S = 0.1
"""One alpha cycle."""
PREDICTOR_NOISE = 0.3
"""White noise of this relative power is assumed, so that muscle is not amplified."""
MAD_TO_SD = 1.4826


def survey(segments: Sequence[FloatArray], samples: int) -> FloatArray:
    """Frames spread over the signal: shape (channels, frames, samples)."""
    places = [(s, at) for s in segments for at in range(0, s.shape[1] - samples + 1, samples)]
    chosen = places[:: -(-len(places) // SURVEY_FRAMES)]
    return np.stack([segment[:, at : at + samples] for segment, at in chosen], 1, dtype=float)


def spectral_entropy(frames: FloatArray, rate_hz: float) -> FloatArray:
    """Of each channel, in bits; 0 for a flat one. The median spectrum ignores passing artifacts."""
    samples = frames.shape[-1]
    frequencies_hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    in_band = (frequencies_hz >= ENTROPY_BAND_HZ[0]) & (frequencies_hz <= ENTROPY_BAND_HZ[1])
    power = np.median(np.abs(windowed_spectra(frames)[..., in_band]) ** 2, axis=1)
    tiny = np.finfo(float).tiny
    share = power / (power.sum(axis=1, keepdims=True) + tiny)
    entropy: FloatArray = -(share * np.log2(share + tiny)).sum(axis=1)
    return entropy


def whitening_filter(frames: FloatArray, rate_hz: float) -> FloatArray:
    """Leaves what one channel's usual rhythms do not predict, in robust standard deviations.

    A histogram knows no frequency. Without this, waxing alpha fills the same bins as a spike.
    """
    order = min(round(PREDICTOR_S * rate_hz), frames.shape[1] // 2)
    centred = frames - np.median(frames)
    limit = KNEE * MAD_TO_SD * np.median(np.abs(centred))
    usual = centred.clip(-limit, limit)
    lagged = np.array([np.sum(usual[:, k:] * usual[:, : -k or None]) for k in range(order + 1)])
    taps = np.ones(1)
    if order and lagged[0] > 0:
        lagged[0] *= 1 + PREDICTOR_NOISE
        taps = np.append(1, -solve_toeplitz(lagged[:-1], lagged[1:]))
    residual = np.array([np.convolve(frame, taps, "valid") for frame in centred])
    scaled: FloatArray = taps / (MAD_TO_SD * np.median(np.abs(residual)) or 1.0)
    return scaled


def histograms(whitened: FloatArray, hop: int) -> FloatArray:
    """Of each window of two hops, over all channels, as shares: shape (windows, 20)."""
    hops = whitened.shape[1] // hop
    counts = np.zeros(hops * BINS)
    for channel in whitened[:, : hops * hop]:
        position = np.arcsinh(channel / KNEE) / np.arcsinh(REACH / KNEE)
        bins = ((position + 1) * BINS / 2).clip(0, BINS - 1).astype(int).reshape(hops, hop)
        counts += np.bincount((bins + BINS * np.arange(hops)[:, None]).ravel(), None, len(counts))
    halves = counts.reshape(hops, BINS)
    shares: FloatArray = (halves[:-1] + halves[1:]) / (2 * hop * len(whitened))
    return shares


def feature_vectors(shares: FloatArray) -> FloatArray:
    """Cumulative histograms, then the Earth Mover's Distance to the nearer neighbour in time.

    That distance, in bins, is the sum of the differences between two cumulative histograms.
    Taking the nearer neighbour keeps the window after an event from being blamed for it.
    """
    cumulative = shares.cumsum(axis=1)
    moved = np.abs(np.diff(cumulative, axis=0)).sum(axis=1)
    sides = np.pad(moved, 1, mode="edge") if len(moved) else np.zeros(2)
    return np.column_stack([cumulative, np.minimum(sides[:-1], sides[1:])])


def window_features(
    segments: Sequence[FloatArray], channels: IntArray, frames: FloatArray, rate_hz: float
) -> FloatArray:
    """Shape (windows, 21). `frames` is the survey, whose frames are as long as a window."""
    centres = np.median(frames, axis=(1, 2))
    filters = {channel: whitening_filter(frames[channel], rate_hz) for channel in channels}
    features = []
    for segment in segments:
        whitened = np.empty((len(channels), segment.shape[1]), np.float32)
        for row, (channel, taps) in enumerate(filters.items()):
            padded = np.pad(segment[channel] - centres[channel], (len(taps) - 1, 0), mode="edge")
            whitened[row] = np.convolve(padded, taps, "valid")
        features.append(feature_vectors(histograms(whitened, frames.shape[-1] // 2)))
    return np.concatenate(features)
