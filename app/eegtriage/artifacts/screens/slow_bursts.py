"""Bursts of large slow waves, which cleaning would take for movement."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.frames import FRAME_SAMPLES, anywhere, runs
from eegtriage.artifacts.ocular import has_blink_field
from eegtriage.artifacts.sites import field_of, is_shared
from eegtriage.artifacts.trains import slow_wave_trains, usual_fast_uv
from eegtriage.base.values import BoolArray

WAVE_SHARE = 0.6
"""Of the power, at 0.8-6 Hz. A contact's steps and drift have most of theirs below."""
SPREAD = 0.3
"""Of the largest site's waves, at another site. A contact's noise stays at its own."""
SHARED_DOMINANCE = 12.0
"""Times the usual RMS at 6-25 Hz. Smaller waves that all sites share are the reference's."""


def slow_bursts(block: Block) -> BoolArray:
    marked = block.unmarked()
    large = block.once(slow_wave_trains).large & block.known.at_rest
    fast_uv = usual_fast_uv(block)
    for first, end in runs(anywhere(large)).tolist():
        waves_uv = block.bands.wave[:, first * FRAME_SAMPLES : end * FRAME_SAMPLES]
        power = block.wave.power[:, first:end].mean(axis=1)
        top = power.argmax()
        field = field_of(waves_uv)
        is_wave = power[top] > WAVE_SHARE * block.whole.power[top, first:end].mean()
        # Fluttering lids swing both ways, so their sign says nothing.
        is_eyes = has_blink_field(block.sites, np.abs(field))
        is_reference = (
            is_shared(waves_uv) and power[top] < (SHARED_DOMINANCE * fast_uv[top, 0]) ** 2
        )
        if is_wave and not (is_eyes or is_reference) and np.sort(np.abs(field))[-2:][0] > SPREAD:
            marked[np.abs(field) > SPREAD, first:end] = True
    return marked


SLOW_BURSTS = Screen(
    "slow_bursts",
    "slow_waves",
    slow_bursts,
    "bursts of large slow waves",
    lookalike="repeated movement or a loose reference",
    recurrences=3,
    long_s=6,
    gives_way=True,
)
