"""What scoring's kernels would be in NumPy and SciPy, for timing. Each does about the same work."""

import numpy as np
from numpy.typing import NDArray as Array
from scipy import signal


def convolve(samples: Array, taps: Array, step: float, done: int, origin: int, out: Array) -> Array:
    return signal.upfirdn(taps.T.ravel(), samples, len(taps), round(step * len(taps)))


def high_pass(x: Array, warp: float, state: Array, backward: bool) -> Array:
    return signal.sosfilt(_DRIFT, x[:, ::-1] if backward else x)


_DRIFT = signal.butter(2, 0.3, "highpass", fs=100, output="sos")


def runs(samples: Array, shortest: int, flat: int, near: int) -> Array:
    """The long runs and the quantisation step, without the test of each run."""
    changes = np.diff(samples)
    moved = np.flatnonzero(changes)
    return moved[:-1][np.diff(moved) >= shortest], np.abs(changes[moved]).min()


def split(padded: Array, out: Array, at: int) -> None:
    levels = [padded.clip(-1e5, 1e5)]
    for step in 2 ** np.arange(7):
        x, size = levels[-1], padded.shape[1] - 6 * step
        a, b, c, d, e = (x[:, k * step : k * step + size] for k in (0, 2, 3, 4, 6))
        levels.append(np.pad((16 * c + 9 * (b + d) - (a + e)) / 32, ((0, 0), (3 * step,) * 2)))
    for band, (upper, lower) in enumerate(((4, 7), (3, 6), (2, 3), (1, 2), (0, 1))):
        out[band + 1] = (levels[upper] - levels[lower])[:, : out.shape[2]]


def curve_lengths(windows: Array, k_max: int) -> list[Array]:
    steps = (np.abs(windows[:, k:] - windows[:, :-k]) for k in range(1, k_max + 1))
    return [each @ np.ones(each.shape[1]) for each in steps]


def band_cross(fourier: Array, first: Array, second: Array, edges: Array) -> Array:
    bins = np.arange(fourier.shape[2])[:, None]
    return (fourier[:, first] * fourier[:, second].conj()) @ (
        (edges[:, 0] <= bins) & (bins < edges[:, 1])
    )


def smoothed_products(x: Array, taps: Array, reaches: Array) -> list[Array]:
    weights = np.ones((64, len(x)), np.float32)
    return [weights @ (x * np.roll(x, lag, axis=0)) for lag in range(len(taps))]


def squared_locking(instant: Array, sites: int, squared: Array) -> Array:
    unit = (instant / np.abs(instant)).reshape(len(instant), sites, -1)
    return np.abs(unit @ unit.conj().mT) ** 2


TWINS = {
    "recording.resampling:_convolve": convolve,
    "recording.drift:_high_pass": high_pass,
    "recording.faults:_runs": runs,
    "artifacts.bands:_split": split,
    "artifacts.fractal:_curve_lengths": curve_lengths,
    "features.spectra:_band_cross": band_cross,
    "features.families.synchrony:_smoothed_products": smoothed_products,
    "features.families.synchrony:_add_squared_locking": squared_locking,
}
