"""The spatio-temporal variogram, and the measures that compare two of its surfaces.

This is the arithmetic alone, which every triage request runs. The scikit-learn estimators are in
`variogram_classifier`.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray

Measure: TypeAlias = Literal["proposed", "gaussian", "l1", "l2"]

PAPER_THETAS = tuple(k / 4 for k in range(-8, 3))
POWERS = tuple(k / 4 for k in range(1, 17))
"""The paper's grid for theta and p."""
THETAS = tuple(theta for theta in PAPER_THETAS if theta >= 0)
"""A negative theta can bring a cell of a median close to zero, and the search fits that noise."""
MAX_LAG = 32
"""In samples. At 100 Hz it spans three alpha cycles and one of 3 Hz."""
BIN_M = 0.01
"""Distances are rounded to this, which joins mirrored pairs of electrodes."""
BATCH = 8
"""Epochs at a time. Arrays this small stay in the cache, which halves the time."""
MAX_QUOTIENT = 1e3
"""A negative theta can bring a cell to zero. The cap keeps that one cell finite."""
MAX_LOG_RATIO = 30.0
"""A surface that equals a median would have a ratio of zero or infinity."""


def spatial_lags(positions_m: FloatArray, bin_m: float = BIN_M) -> tuple[FloatArray, IntArray]:
    """The lags h that a montage has, from 0 up, and the lag of each pair (channels, channels)."""
    distance_m = np.linalg.norm(positions_m[:, None] - positions_m[None], axis=-1)
    steps = np.maximum(np.rint(distance_m / bin_m), distance_m > 0)
    lags, index = np.unique(steps, return_inverse=True)
    return lags * bin_m, index.reshape(steps.shape)


def surface(
    epochs: FloatArray,
    positions_m: FloatArray,
    *,
    max_lag: int = MAX_LAG,
    bin_m: float = BIN_M,
    normalise: bool = False,
) -> FloatArray:
    """Half the mean squared difference at each spatial lag h and time lag u: shape (h, u).

    `epochs` is (epochs, channels, samples); a trial average is one epoch. No lag crosses an
    epoch's edge. `normalise` divides by the signal's variance, which removes the gain.
    """
    count, channels, samples = epochs.shape
    if positions_m.shape[0] != channels:
        raise ValueError(f"There are {channels} channels but {len(positions_m)} positions.")
    if not 0 <= max_lag < samples:
        raise ValueError(f"max_lag must be below the {samples} samples of an epoch.")
    lags = np.arange(max_lag + 1)

    # (a - b)^2 = a^2 + b^2 - 2ab. Zero padding keeps the products from wrapping around.
    size = samples + max_lag
    cross_spectra = np.zeros((size // 2 + 1, channels, channels), complex)
    squares, variance = np.zeros((samples, channels)), 0.0
    for start in range(0, count, BATCH):
        batch = epochs[start : start + BATCH]
        signal = batch - batch.mean(axis=(1, 2), keepdims=True, dtype=np.float64)
        spectra = np.ascontiguousarray(np.fft.rfft(signal, size).T)
        cross_spectra += spectra.conj() @ spectra.transpose(0, 2, 1)
        squares += np.einsum("ect,ect->tc", signal, signal)
        variance += signal.var(axis=-1).sum() / (count * channels)
    products = np.fft.irfft(cross_spectra, size, axis=0)[lags]
    early = squares.cumsum(axis=0)[samples - 1 - lags]
    late = squares[::-1].cumsum(axis=0)[samples - 1 - lags]
    sums = early[:, :, None] + late[:, None, :] - 2 * products

    index = spatial_lags(positions_m, bin_m)[1].ravel()
    members = (index == np.arange(index.max() + 1)[:, None]).astype(float)
    pairs = members.sum(axis=1, keepdims=True) * count * (samples - lags)
    gamma: FloatArray = np.maximum(members @ sums.reshape(len(lags), -1).T, 0) / (2 * pairs)
    if members[0].sum() == channels:
        # A sample less itself. Rounding leaves noise there, which a quotient would inflate.
        gamma[0, 0] = 0
    if normalise and variance > 0:
        gamma /= variance
    return gamma


def log_discrepancy(a: FloatArray, b: FloatArray, theta: float) -> FloatArray:
    """ln|(q + 1/q) / 2| with q = (a + theta) / (b + theta): the proposed measure at p = 1."""
    first, second = np.abs(a + theta), np.abs(b + theta)
    large, small = np.maximum(first, second), np.minimum(first, second)
    quotient = np.divide(small, large, out=np.ones_like(large), where=large > 0)
    quotient = np.maximum(quotient, 1 / MAX_QUOTIENT)
    discrepancy: FloatArray = np.log1p((1 - quotient) ** 2 / (2 * quotient))
    return discrepancy


def dissimilarity(
    surfaces: FloatArray,
    median: FloatArray,
    measure: Measure = "proposed",
    *,
    theta: float = 0.0,
    p: float = 1.0,
    variance: float = 1.0,
) -> FloatArray:
    """The measure, cell by cell. The Gaussian kernel is a similarity, so it is taken from 1."""
    cells: FloatArray
    match measure:
        case "proposed":
            cells = log_discrepancy(surfaces, median, theta) ** p
        case "gaussian":
            cells = -np.expm1(-((surfaces - median) ** 2) / (2 * variance))
        case "l1":
            cells = np.abs(surfaces - median)
        case "l2":
            cells = (surfaces - median) ** 2
        case _:
            raise ValueError(f"measure must be proposed, gaussian, l1 or l2, not {measure!r}.")
    return cells


def log_ratio(to_normal: FloatArray, to_injured: FloatArray) -> FloatArray:
    """ln R, from the two summed dissimilarities. Above 0 is closer to the injured group."""
    tiny = np.finfo(float).tiny
    difference = np.log(to_normal + tiny) - np.log(to_injured + tiny)
    bounded: FloatArray = np.clip(difference, -MAX_LOG_RATIO, MAX_LOG_RATIO)
    return bounded


def left_out_log_ratios(
    surfaces: FloatArray,
    injured: BoolArray,
    people: IntArray,
    thetas: Sequence[float],
    powers: Sequence[float],
) -> FloatArray:
    """ln R against medians that lack the row's person: shape (thetas, powers, rows)."""
    cells = surfaces.reshape(len(surfaces), -1)
    totals = np.empty((2, len(thetas), len(powers), len(cells)))
    for side, group in enumerate((~injured, injured)):
        medians = _left_out_medians(cells, group, people)
        for row, theta in enumerate(thetas):
            with np.errstate(divide="ignore"):
                logs = np.log(log_discrepancy(cells, medians, theta))
            for column, p in enumerate(powers):
                totals[side, row, column] = np.exp(p * logs).sum(axis=1)
    return log_ratio(totals[0], totals[1])


def _left_out_medians(cells: FloatArray, group: BoolArray, people: IntArray) -> FloatArray:
    order = np.argsort(cells[group].T, axis=1)
    ranked, owners = np.take_along_axis(cells[group].T, order, axis=1), people[group][order]
    medians = np.tile(np.median(ranked, axis=1), (len(cells), 1))
    for person in np.unique(people[group]):
        others = ranked[owners != person].reshape(len(ranked), -1)
        if size := others.shape[1]:
            medians[people == person] = (others[:, (size - 1) // 2] + others[:, size // 2]) / 2
    return medians


def search_grid(
    surfaces: FloatArray,
    injured: BoolArray,
    people: IntArray,
    thetas: Sequence[float] = THETAS,
    powers: Sequence[float] = POWERS,
) -> tuple[float, float]:
    """The median theta and p of those that classify left-out people best.

    The paper asks for sensitivity and accuracy. Their sum would reward calling everyone injured,
    so the criterion is balanced accuracy. All within one standard error of the best count as
    best: the very top of so flat a grid is one person's luck.
    """
    called = left_out_log_ratios(surfaces, injured, people, thetas, powers) >= 0
    balanced = (called[..., injured].mean(axis=-1) + (~called[..., ~injured]).mean(axis=-1)) / 2
    best = balanced.max()
    near = np.argwhere(balanced >= best - np.sqrt(best * (1 - best) / len(np.unique(people))))
    row, column = near[np.abs(near - np.median(near, axis=0)).sum(axis=1).argmin()]
    return float(thetas[row]), float(powers[column])
