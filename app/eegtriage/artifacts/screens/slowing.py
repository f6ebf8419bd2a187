"""Sustained slowing: theta or delta where a waking brain has alpha."""

from functools import cache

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
    rows = spectrogram.rows
    sides = [block.rows(*sites) for sites in FOREHEAD.values()]
    has_sides = all(side and set(side) <= set(rows) for side in sides)
    left, right = ([rows.index(row) for row in side] if has_sides else [] for side in sides)
    diffuse = np.array([_slowness(span, len(rows)) for span in spectrogram.spans])
    limit = 1 if 2 * np.sum(diffuse > 1) > len(diffuse) else PASSING_MARGIN
    for span, slowness in zip(spectrogram.spans, diffuse, strict=True):
        if has_sides and _is_slower(span.sites[:, left], span.sites[:, right]):
            marked[sides[0], span.frames] = True
        elif has_sides and _is_slower(span.sites[:, right], span.sites[:, left]):
            marked[sides[1], span.frames] = True
        elif slowness > limit:
            marked[rows, span.frames] = True
    return marked & spectrogram.is_usable


def _slowness(span: QuietPower, sites: int) -> float:
    """Theta or delta over alpha, as a multiple of its limit."""
    delta, theta, alpha, _ = span.pairs
    # Roving eyes fill the pairs with delta, but cancel in the mean of both sides.
    of_delta = min(np.median(delta / alpha), span.mean[0] / span.mean[2])
    # One poor contact must not decide it, so it has to hold without any one site.
    of_theta = np.median((theta / alpha)[_pairs_without_each(sites)], axis=1).min()
    return float(max(of_theta / THETA_OVER_ALPHA, of_delta / DELTA_OVER_ALPHA))


@cache
def _pairs_without_each(sites: int) -> IntArray:
    weights = differences(sites)
    if sites < 3:
        return np.arange(len(weights))[None]
    return np.array([np.flatnonzero(column == 0) for column in weights.T])


def _is_slower(side: FloatArray, other: FloatArray) -> bool:
    slow = side[:2].sum(axis=0) / other[:2].sum(axis=0)
    return bool((slow > SIDE_RATIO * np.maximum(side[2] / other[2], 1)).all())


SLOWING = Screen(
    "slowing",
    "slow_waves",
    slowing,
    "sustained slowing",
    lookalike="drowsiness, sedation or poor contacts",
    gives_way=True,
)
