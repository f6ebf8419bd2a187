"""Movement of the patient, a cable or an electrode: type 2 (PCM) of Prichep et al. 2012."""

import numpy as np

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector
from eegtriage.artifacts.detectors.eyes import horizontal_eye_movements, vertical_eye_movements
from eegtriage.artifacts.frames import frame_extremes, widen
from eegtriage.base.values import BoolArray

LIMIT_UV = 250.0
"""Above what a waking brain usually gives at the forehead."""
LIMIT_RANGE = (6.0, 12.0)
"""Times the usual RMS. Amplifiers differ fivefold, so the limit is held within this range."""
CEILING_UV = 800.0
"""Over-range whatever is usual, so that constant movement is not its own background."""
BLINK_LIMIT_UV = 500.0
GLANCE_LIMIT_UV = 180.0
"""Up to these, an eye movement that was found explains the excursion."""
MARGIN_FRAMES = 5
"""A swing rises and settles for about half a second beyond the part that is over the limit."""


def movements(block: Block) -> BoolArray:
    """Magnitudes beyond those of brain activity, at any site, and clipped samples."""
    vem, hem = block.once(vertical_eye_movements), block.once(horizontal_eye_movements)
    usual_uv = block.once(Background).usual(block.whole.rms_uv)
    # A quiet site may swing as far as its neighbours do.
    usual_uv = np.maximum(usual_uv, np.median(usual_uv))
    least, most = LIMIT_RANGE
    limit_uv = np.clip(LIMIT_UV, least * usual_uv, most * usual_uv).clip(max=CEILING_UV)
    # Without the alpha band, whose spindles can be many times a quiet background.
    lows, highs = frame_extremes(block.bands.whole - block.bands.alpha)
    peak_uv = np.maximum(highs, -lows)
    explained_uv = np.maximum(BLINK_LIMIT_UV * vem.any(axis=0), GLANCE_LIMIT_UV * hem.any(axis=0))
    is_over = (peak_uv > limit_uv) & (peak_uv > explained_uv)
    return widen(is_over, MARGIN_FRAMES) | block.known.clipped


MOVEMENT = Detector(
    "pcm",
    movements,
    "Head or cable movement",
    "large swings, mostly at {}: check the contact there, and keep head and cables still",
)
