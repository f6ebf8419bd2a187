"""Sustained slowing: theta or delta where a waking brain has alpha."""

from functools import cache
from itertools import compress

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.sites import FOREHEAD, differences
from eegtriage.artifacts.spectrogram import QuietPower, Spectrogram
from eegtriage.base.values import BoolArray, FloatArray, IntArray

THETA_OVER_ALPHA = 2.0
"""In power, at the median bipolar derivation: twice as much. Healthy adults have about equal."""
DELTA_OVER_ALPHA = 12.0
"""The same for 1.5-4 Hz. It is higher since the healthy spectrum rises there, as do artifacts."""
PASSING_MARGIN = 1.5
"""Times those limits, for slowing in the lesser part of a recording: more minutes, more chances."""
SIDE_RATIO = 3.0
"""Slow power over alpha, and slow power itself, at both sites of one side against their twins.
One site alone is a contact, and a voltage that differs in all bands is another finding."""


def slowing(block: Block) -> BoolArray:
    marked = block.unmarked()
    spectrogram = block.once(Spectrogram)
    rows, quiet = spectrogram.rows, spectrogram.quiet
    if quiet is None:
        return marked
    slowness = _slowness(quiet)
    is_diffuse = slowness > (1 if np.mean(slowness > 1) > 0.5 else PASSING_MARGIN)
    found = []
    sides = [block.rows(*sites) for sites in FOREHEAD.values()]
    if all(side and set(side) <= set(rows) for side in sides):
        left, right = (quiet.sites[:, [rows.index(row) for row in side]] for side in sides)
        found = [(sides[0], _is_slower(left, right)), (sides[1], _is_slower(right, left))]
        is_diffuse &= ~found[0][1] & ~found[1][1]
    for where, is_slow in (*found, (rows, is_diffuse)):
        for frames in compress(quiet.frames, is_slow):
            marked[where, frames] = True
    return marked & spectrogram.is_usable


def _slowness(quiet: QuietPower) -> FloatArray:
    """In each span, theta or delta over alpha as a multiple of its limit."""
    delta, theta, alpha = quiet.pairs
    # Roving eyes fill the pairs with delta, but cancel in the mean of both sides.
    of_delta = np.minimum(np.median(delta / alpha, axis=0), quiet.mean[0, 0] / quiet.mean[2, 0])
    # One poor contact must not decide it, so it has to hold without any one site.
    without_each = (theta / alpha)[_pairs_without_each(quiet.sites.shape[1])]
    of_theta = np.median(without_each, axis=1).min(axis=0)
    slowness: FloatArray = np.maximum(of_theta / THETA_OVER_ALPHA, of_delta / DELTA_OVER_ALPHA)
    return slowness


@cache
def _pairs_without_each(sites: int) -> IntArray:
    weights = differences(sites)
    if sites < 3:
        return np.arange(len(weights))[None]
    return np.array([np.flatnonzero(column == 0) for column in weights.T])


def _is_slower(side: FloatArray, other: FloatArray) -> BoolArray:
    slow = side[:2].sum(axis=0) / other[:2].sum(axis=0)
    return np.asarray((slow > SIDE_RATIO * np.maximum(side[2] / other[2], 1)).all(axis=0))


SLOWING = Screen(
    "slowing",
    "slow_waves",
    slowing,
    "sustained slowing",
    lookalike="drowsiness, sedation or poor contacts",
    gives_way=True,
)
