"""A background that is too low: everywhere, or on one side."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.detectors.low_amplitude import absence
from eegtriage.artifacts.frames import FRAMES_PER_S, anywhere, moving_mean, quantile, spans
from eegtriage.artifacts.sites import FOREHEAD
from eegtriage.base.values import BoolArray, FloatArray

LOW_UV = 2.2
"""RMS at 0.8-25 Hz, so that nearly all waves are under the ACNS's 20 uV from peak to peak."""
LOW_SPAN_S = 30
SIDE_SHARE = 0.63
"""Of the twin site's amplitude. The ACNS calls a half marked; healthy sides keep above 0.7."""
SIDE_SPAN_S = 40
QUIET_SHARE = 0.25


def low_voltage(block: Block) -> BoolArray:
    """Most of the time, most sites are low."""
    marked = block.unmarked()
    has_signal = ~block.once(absence).all(axis=0)
    # By single frames, so that the median lies between heartbeats.
    power = block.wave.power + block.alpha.power + block.beta.power
    for frames in spans(has_signal, LOW_SPAN_S):
        marked[:, frames] |= bool(np.median(quantile(power[:, frames[::3]], 0.5)) < LOW_UV**2)
    return marked & ~block.known.is_dead[:, None]


def one_sided_loss(block: Block) -> BoolArray:
    """Both sites of a side are low against their twins, in the slow and in the fast bands.

    Slow waves or muscle over one side would make the other look low in one of the two alone, and
    noise on one side would not put the other's alpha below the midline's.
    """
    marked = block.unmarked()
    left, right = (block.rows(*sites) for sites in FOREHEAD.values())
    if not (left and right):
        return marked
    midline = block.rows("AFz") or block.rows("Fz")
    power = np.stack([_smoothed(band.power) for band in (block.wave, block.alpha, block.beta)])
    for frames in spans(~anywhere(block.once(absence)[left + right]), SIDE_SPAN_S):
        quiet = quantile(power[..., frames[::5]], QUIET_SHARE)
        for side, other in ((left, right), (right, left)):
            is_below_midline = (quiet[1, side].mean() < quiet[1, midline]).all()
            if is_below_midline and (quiet[:, side] < SIDE_SHARE**2 * quiet[:, other]).all():
                marked[np.ix_(side, frames)] = True
    return marked


def _smoothed(power: FloatArray) -> FloatArray:
    return moving_mean(power, FRAMES_PER_S)


LOW_VOLTAGE = Screen(
    "low_voltage",
    "suppression",
    low_voltage,
    "low voltage",
    lookalike="a wrong unit or gain",
    gives_way=True,
)
ONE_SIDED_LOSS = Screen(
    "voltage_asymmetry",
    "suppression",
    one_sided_loss,
    "loss of voltage",
    lookalike="swelling of the scalp or poor contacts on that side",
)
