"""Impulses: type 3 (IMP) of Prichep et al. 2012."""

from eegtriage.artifacts.background import Background
from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector
from eegtriage.artifacts.detectors.spike_wave import spike_waves
from eegtriage.artifacts.frames import anywhere, frame_extremes, frame_power, moving_mean, widen
from eegtriage.base.values import BoolArray, FloatArray

RANGE_RATIO = 3.4
"""Times the usual range. Beta spindles and the heartbeat's trace stay under it."""
SURROUNDINGS_RATIO = 1.9
"""Times the mean range of the second around it: an impulse stands alone, and muscle does not."""
SHARP_ALPHA_RATIO = 3.0
"""Times the alpha RMS around it. The points of arch-shaped alpha span up to about twice that."""
MARGIN_FRAMES = 1


def impulses(block: Block) -> BoolArray:
    """A large (max - min) of the signal above 12.5 Hz within 100 ms, unless alpha explains it."""
    fast_uv, alpha_uv = block.bands.beta + block.bands.gamma, block.bands.alpha
    marked = _stand_out(block, fast_uv, block.alpha.power)
    if len(fast_uv) > 2:
        # One contact's jump is plainer against the other sites, which share its background.
        fast_uv, alpha_uv = (each - each.mean(axis=0) for each in (fast_uv, alpha_uv))
        power = frame_power(fast_uv)
        marked |= _stand_out(block, fast_uv, frame_power(alpha_uv)) & (power == power.max(axis=0))
    return widen(marked, MARGIN_FRAMES) & ~anywhere(block.once(spike_waves))


def _stand_out(block: Block, fast_uv: FloatArray, alpha_power: FloatArray) -> BoolArray:
    lows, highs = frame_extremes(fast_uv)
    range_uv = highs - lows
    # The alpha of 0.9 s without that of the middle 0.3 s, which the impulse itself makes.
    alpha = (9 * moving_mean(alpha_power, 4) - 3 * moving_mean(alpha_power, 1)) / 6
    return (
        (range_uv > RANGE_RATIO * block.once(Background).usual(range_uv))
        & (range_uv > SURROUNDINGS_RATIO * moving_mean(range_uv, 5))
        & (range_uv**2 > SHARP_ALPHA_RATIO**2 * alpha)
    )


IMPULSES = Detector(
    "imp", impulses, "Sudden jumps", "sudden jumps, mostly at {}: check the contact there"
)
