"""Rhythmic delta activity: waves of 0.5-4 Hz, of one shape and length, without pauses."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.frames import frames_in, moving_mean, widen, windows_at
from eegtriage.artifacts.rhythm import rhythm
from eegtriage.artifacts.sites import examined_rows, is_shared
from eegtriage.artifacts.trains import EVENNESS, MAX_SKEW, SCISSOR_CORRELATION, standardised
from eegtriage.base.values import BoolArray
from eegtriage.recording.types import RATE_HZ

WINDOWS_S = (3.6, 6.0, 9.0)
CYCLES = 4.5
"""Periods that a window must hold. With those that rise and fade, about the ACNS's six cycles."""
FASTEST_HZ = 4.2
STRENGTH = 0.7
SHARED_STRENGTH = 0.88
"""Where all sites are the same, a wandering reference is likelier than the brain."""
DOMINANCE = 4.0
"""Power at 0.8-6 Hz over that at 6-25 Hz."""
LEAST_SHARE = 0.15
"""The same over all power. Sweat and swaying leads are slower."""
DECIMATION = 2


def rhythmic_delta(block: Block) -> BoolArray:
    marked = block.unmarked()
    rows = np.array(examined_rows(block.sites))
    slow_uv = (block.bands.whole - block.bands.gamma - block.bands.beta)[rows]
    fast_power = block.alpha.power + block.beta.power
    excess = np.stack([DOMINANCE * fast_power, LEAST_SHARE * block.whole.power]) - block.wave.power
    fewest = min(2, len(rows))
    temples = [rows.tolist().index(row) for row in block.rows("F7", "F8") if row in rows]
    for window_s in WINDOWS_S:
        reach = frames_in(window_s) // 2
        if 2 * reach >= marked.shape[1]:
            break
        below_fast, below_drift = (moving_mean(each[rows], reach) > 0 for each in excess)
        is_slow = (~below_fast & ~below_drift).sum(axis=0) >= fewest
        centres = np.flatnonzero(is_slow & block.known.at_rest)
        centres = centres[centres % (reach // 3) == 0]
        if not centres.size:
            continue
        windows = windows_at(slow_uv, np.arange(len(rows))[:, None], centres, reach)
        windows = windows[..., ::DECIMATION]
        strength = rhythm(
            windows.reshape(-1, windows.shape[2]),
            RATE_HZ / DECIMATION,
            CYCLES / window_s,
            FASTEST_HZ,
        ).strength.reshape(windows.shape[:2])
        likely = (strength > STRENGTH).sum(axis=0) >= fewest
        if not likely.any():
            continue
        windows, strength, centres = windows[:, likely], strength[:, likely], centres[likely]

        found = strength > np.where(is_shared(windows), SHARED_STRENGTH, STRENGTH)
        shapes = standardised(windows)
        found &= np.abs((shapes**3).mean(axis=2)) < MAX_SKEW
        # A short, large burst would otherwise lend its rhythm to the whole of a long window.
        thirds = np.array_split(shapes * shapes, 3, axis=2)
        found &= np.min([third.mean(axis=2) for third in thirds], axis=0) > EVENNESS**2
        if len(temples) == 2:
            found &= shapes[temples].prod(axis=0).mean(axis=1) > SCISSOR_CORRELATION
        # One site is a contact. The others' amplitude then says how far the rhythm spreads.
        size_uv = windows.std(axis=2)
        found = (found.sum(axis=0) >= fewest) & (
            size_uv > (size_uv * found).max(axis=0, initial=0) / 2
        )
        seeds = block.unmarked()
        seeds[np.ix_(rows, centres)] = found
        marked |= widen(seeds, reach)
    return marked


RHYTHMIC_DELTA = Screen(
    "rhythmic_delta",
    "slow_waves",
    rhythmic_delta,
    "rhythmic delta activity",
    lookalike="rocking, fluttering eyelids or deep sleep",
    gives_way=True,
)
