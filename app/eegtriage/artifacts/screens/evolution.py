"""Rhythmic activity whose frequency moves steadily one way, as a seizure's does."""

import numpy as np

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.frames import moving_mean, quantile, runs, widen, windows_at
from eegtriage.artifacts.rhythm import rhythm
from eegtriage.artifacts.sites import examined_rows
from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.recording.types import RATE_HZ

REACH_FRAMES = 10
STEP_FRAMES = 10
STRENGTH = 0.55
"""Lower than for rhythmic delta, since a run of many windows in a row is itself the evidence."""
FEWEST_STEPS = 9
"""With the windows' edges, the ACNS's ten seconds."""
CHANGE_HZ = 0.5
"""The ACNS asks for two changes of this size, in the same direction."""
RANGE_HZ = (1.0, 14.0)
ALPHA_HZ = 7.5
"""A rhythm that stays above this is alpha, which drifts by itself."""
RISE = 2.0
"""Times the usual RMS, for a rhythm that is not slow enough to be abnormal in itself."""


def evolving_rhythm(block: Block) -> BoolArray:
    marked = block.unmarked()
    power = moving_mean(block.wave.power + block.alpha.power, REACH_FRAMES)
    is_candidate = (power > RISE**2 * block.once(Background).usual(power)) | (
        moving_mean(block.wave.power - block.alpha.power, REACH_FRAMES) > 0
    )
    rows = np.array(examined_rows(block.sites))
    signal_uv = block.bands.wave[rows]
    signal_uv += block.bands.alpha[rows]
    is_candidate = is_candidate[rows, ::STEP_FRAMES]
    # Any run that is long enough holds two neighbouring probes, so most windows are skipped.
    stride = FEWEST_STEPS // 2
    probes = (
        _frequencies(signal_uv, is_candidate & (np.arange(is_candidate.shape[1]) % stride == 0)) > 0
    )
    probes[:, :-stride] &= probes[:, stride:]
    is_candidate &= widen(probes, FEWEST_STEPS)
    for row, hz in zip(rows, _frequencies(signal_uv, is_candidate), strict=True):
        for first, end in runs(hz > 0).tolist():
            if end - first >= FEWEST_STEPS and _evolves(hz[first:end]):
                marked[row, max(first * STEP_FRAMES - REACH_FRAMES, 0) : end * STEP_FRAMES] = True
    marked &= marked.sum(axis=0) >= min(2, len(marked))
    return marked


def _frequencies(signal_uv: FloatArray, is_wanted: BoolArray) -> FloatArray:
    """For each row and step: the rhythm's frequency, or zero where there is none."""
    rows, steps = np.nonzero(is_wanted)
    found = rhythm(
        windows_at(signal_uv, rows, steps * STEP_FRAMES, REACH_FRAMES), RATE_HZ, *RANGE_HZ
    )
    hz = np.zeros(is_wanted.shape)
    hz[rows, steps] = found.hz * (found.strength > STRENGTH)
    return hz


def _evolves(hz: FloatArray) -> bool:
    thirds = np.array([quantile(part, 0.5) for part in np.array_split(hz, 3)])
    changes = np.diff(thirds)
    is_steady = (changes > 0).all() or (changes < 0).all()
    return bool(is_steady and abs(changes.sum()) >= 2 * CHANGE_HZ and thirds.min() < ALPHA_HZ)


EVOLVING_RHYTHM = Screen(
    "evolving_rhythm",
    "spike_wave",
    evolving_rhythm,
    "evolving rhythmic activity, as in a seizure",
    lookalike="a tremor or rhythmic movement",
)
