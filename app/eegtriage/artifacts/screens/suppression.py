"""A background that drops out: suppression, or the milder attenuation, with or without bursts."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.detectors.low_amplitude import (
    MARGIN_FRAMES,
    REACH_FRAMES,
    absence,
    low_amplitude,
)
from eegtriage.artifacts.frames import anywhere, frames_in, moving_mean, quantile, spans, widen
from eegtriage.base.values import BoolArray

SUPPRESSED_SHARE = 0.4
"""Of the sites, and two at the least: one hemisphere. One low site is an electrode."""
SUPPRESSED_UV = 3.5
"""RMS at 6-25 Hz. More is a calm stretch in a restless recording, however low by comparison."""
SPAN_S = 20
LULL_SHARE, BURST_SHARE = 0.2, 0.9
"""The quantiles that stand for the lulls and for the bursts."""
LULL_UV = 1.8
"""RMS at 6-25 Hz, where the lulls have next to nothing."""
BURST_RATIO = 2.8
"""Bursts over lulls, at 6-12.5 Hz and at 12.5-25 Hz. Alpha spindles or muscle raise only one."""


def suppression(block: Block) -> BoolArray:
    # A dropout is no suppression, and nor is the second beside it, where the filters ring.
    is_low = block.once(low_amplitude) & ~widen(block.once(absence), frames_in(1))
    is_low &= ~block.known.is_dead[:, None]
    fast_power = moving_mean(block.alpha.power + block.beta.power, REACH_FRAMES)
    is_low &= widen(fast_power < SUPPRESSED_UV**2, MARGIN_FRAMES)
    sites = len(block.sites)
    marked: BoolArray = is_low & (
        is_low.sum(axis=0) >= max(SUPPRESSED_SHARE * sites, min(2, sites))
    )
    return marked


def attenuation(block: Block) -> BoolArray:
    """The lulls of a discontinuous background, which are too common to stand out from it."""
    marked, is_alive = block.unmarked(), ~block.known.is_dead
    if not is_alive.any():
        return marked
    power = np.stack([band.power[is_alive].mean(axis=0) for band in (block.alpha, block.beta)])
    power = moving_mean(power, REACH_FRAMES)
    has_signal = ~widen(anywhere(block.once(absence)[is_alive]), frames_in(1))
    frames = spans(has_signal, SPAN_S)
    within = power.take(frames, axis=1)
    lull, burst = quantile(within, LULL_SHARE), quantile(within, BURST_SHARE)
    is_broken = (lull.sum(axis=0) < LULL_UV**2) & (burst > BURST_RATIO**2 * lull).all(axis=0)
    is_lull = within.sum(axis=0) < burst.sum(axis=0)[:, None] / BURST_RATIO**2
    marked[np.ix_(is_alive, frames[is_lull & is_broken[:, None]])] = True
    return widen(marked, REACH_FRAMES)


SUPPRESSION = Screen(
    "suppression",
    "suppression",
    suppression,
    "suppression",
    lookalike="deep sedation or a failing lead",
    recurrences=2,
    long_s=5,
)
ATTENUATION = Screen(
    "attenuation",
    "suppression",
    attenuation,
    "attenuation or burst suppression",
    lookalike="sedation",
    recurrences=2,
    long_s=5,
    gives_way=True,
)
