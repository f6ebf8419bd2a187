"""Muscle: type 4 (EMG) of Prichep et al. 2012."""

import numpy as np

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector
from eegtriage.artifacts.frames import moving_mean, widen
from eegtriage.base.values import BoolArray

FLATNESS = 0.7
"""Power above 25 Hz over power at 12.5-25 Hz: about 0.3 in EEG, and 1.7 in white noise."""
POWER_RATIO = 5.0
"""Times the usual power above 25 Hz. The spectrum also flattens when beta merely pauses."""
QUIET_SHARE = 0.1
QUIET_POWER_RATIO = 16.0
"""Times the power in the quietest tenth, for muscle that is there for most of the time."""
BURST_SHARE = 0.5
"""Of the frames in half a second. An impulse fills one or two."""
MARGIN_FRAMES = 2


def muscle(block: Block) -> BoolArray:
    """Bursts above 25 Hz that flatten the spectrum against the neighbouring band."""
    background = block.once(Background)
    gamma, beta = block.gamma, block.beta
    limit = np.minimum(
        POWER_RATIO * background.usual(gamma.rms_uv) ** 2,
        QUIET_POWER_RATIO * background.usual(gamma.rms_uv, QUIET_SHARE) ** 2,
    )
    is_burst = moving_mean((gamma.power > limit).astype(np.float32), 2) > BURST_SHARE
    is_flat = moving_mean(gamma.power - np.float32(FLATNESS) * beta.power, 2) > 0
    return widen(is_burst & is_flat, MARGIN_FRAMES)


MUSCLE = Detector(
    "emg",
    muscle,
    "Muscle",
    "muscle activity, mostly at {}: ask the patient to relax the forehead and jaw",
)
