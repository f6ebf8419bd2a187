"""Trains of slow waves. They are no artifact: an injured brain makes them.

The eye detectors leave a train alone, and large ones go to an expert.
"""

from typing import NamedTuple

import numpy as np

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.frames import moving_mean, widen, windows_at
from eegtriage.base.values import BoolArray, FloatArray

STEP_FRAMES = 2
REACH_FRAMES = 10
"""Windows of 2.1 s: longer than a glance or a double blink."""
THIRD_REACH_FRAMES = 3
"""Each third of the window, 0.7 s, must hold waves."""
RISE = 1.8
"""Times the usual RMS at 0.8-6 Hz. Smaller waves do not reach the eye detectors' thresholds."""
EVENNESS = 0.5
"""The weakest third's RMS over the window's. A blink's aftermath is weaker than that."""
WAVE_SHARE = 0.6
"""Of the RMS, at 0.8-6 Hz. Sweat, sway and roving eyes are slower."""
MAX_SKEW = 0.45
"""Waves swing both ways. Blinks point one way, even at two a second."""
SCISSOR_CORRELATION = -0.5
"""Between F7 and F8. Under it, the eyes are moving from side to side."""
DOMINANCE = 5.0
"""Times the usual RMS at 6-25 Hz. Lids that flutter under closed eyes stay below it."""


class Trains(NamedTuple):
    """Each is (sites, frames)."""

    all: BoolArray
    large: BoolArray


def slow_wave_trains(block: Block) -> Trains:
    """Sustained, two-sided waves of 1-6 Hz."""
    background = block.once(Background)
    wave_uv = np.sqrt(moving_mean(block.wave.power, REACH_FRAMES))
    whole_uv = np.sqrt(moving_mean(block.whole.power, REACH_FRAMES))
    weakest_uv = _weakest_third_uv(block.wave.power)
    is_large = weakest_uv > DOMINANCE * usual_fast_uv(block)
    is_candidate = (
        (is_large | (weakest_uv > RISE * background.usual(block.wave.rms_uv)))
        & (weakest_uv > EVENNESS * wave_uv)
        & (wave_uv > WAVE_SHARE * whole_uv)
    )
    rows, steps = np.nonzero(is_candidate[:, ::STEP_FRAMES])
    centres = steps * STEP_FRAMES

    # The whole signal, because a narrow band would make any deflection ring like a wave.
    shape = standardised(windows_at(block.bands.whole, rows, centres, REACH_FRAMES))
    found = np.abs((shape * shape * shape).mean(axis=1)) < MAX_SKEW
    if sides := block.rows("F7", "F8"):
        left, right = (
            standardised(windows_at(block.bands.slow, np.array(side), centres, REACH_FRAMES))
            for side in sides
        )
        found &= (left * right).mean(axis=1) > SCISSOR_CORRELATION

    marked = block.unmarked()
    marked[rows[found], centres[found]] = True
    return Trains(widen(marked, REACH_FRAMES), widen(marked & is_large, REACH_FRAMES))


def usual_fast_uv(block: Block) -> FloatArray:
    """Each site's usual RMS at 6-25 Hz, as a column: the yardstick that no gain can move."""
    usual = block.once(Background).usual
    return np.hypot(usual(block.alpha.rms_uv), usual(block.beta.rms_uv))


def _weakest_third_uv(power: FloatArray) -> FloatArray:
    apart = REACH_FRAMES - THIRD_REACH_FRAMES
    thirds = np.pad(moving_mean(power, THIRD_REACH_FRAMES), ((0, 0), (apart, apart)))
    outer = np.minimum(thirds[:, : -2 * apart], thirds[:, 2 * apart :])
    weakest: FloatArray = np.sqrt(np.minimum(outer, thirds[:, apart:-apart]))
    return weakest


def standardised(windows: FloatArray) -> FloatArray:
    centred: FloatArray = windows - windows.mean(axis=-1, keepdims=True)
    centred /= np.sqrt((centred * centred).mean(axis=-1, keepdims=True)).clip(1e-9)
    return centred
