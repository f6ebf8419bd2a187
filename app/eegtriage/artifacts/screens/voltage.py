"""A background that is too low: everywhere, or on one side."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.detectors.low_amplitude import absence
from eegtriage.artifacts.frames import FRAMES_PER_S, anywhere, moving_mean, quantile, spans
from eegtriage.artifacts.sites import FOREHEAD
from eegtriage.base.values import BoolArray, FloatArray

LOW_UV = 1.5
"""RMS at 0.8-25 Hz in the quiet times, so that most waves are well under the ACNS's 20 uV from
peak to peak. Healthy foreheads on a quiet amplifier have twice that."""
LOW_SPAN_S = 30
SIDE_SHARE, SITE_SHARE = 0.65, 0.8
"""Of the other side's amplitude: on average, and at each site. The ACNS calls a half marked."""
SIDE_SPAN_S = 40
QUIET_SHARE = 0.25


def low_voltage(block: Block) -> BoolArray:
    """Most sites are low."""
    marked = block.unmarked()
    has_signal = anywhere(~block.once(absence))
    # By single frames, so that the quiet ones lie between heartbeats.
    power = block.wave.power + block.alpha.power + block.beta.power
    frames = spans(has_signal, LOW_SPAN_S)
    is_low = np.median(quantile(power.take(frames, axis=1), QUIET_SHARE), axis=0) < LOW_UV**2
    marked[:, frames[is_low]] = True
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
    frames = spans(~anywhere(block.once(absence)[left + right]), SIDE_SPAN_S)
    quiet = quantile(power.take(frames[:, ::5], axis=2), QUIET_SHARE)  # (bands, sites, spans)
    for side, other in ((left, right), (right, left)):
        is_low = (quiet[1, side].mean(axis=0) < quiet[1, midline]).all(axis=0)
        shares = np.sqrt(quiet[:, side] / quiet[:, other])
        is_low &= (shares.mean(axis=1) < SIDE_SHARE).all(axis=0)
        is_low &= (shares < SITE_SHARE).all(axis=(0, 1))
        marked[np.ix_(side, frames[is_low].ravel())] = True
    return marked


def _smoothed(power: FloatArray) -> FloatArray:
    return moving_mean(power, FRAMES_PER_S)


LOW_VOLTAGE = Screen(
    "low_voltage",
    "suppression",
    low_voltage,
    "low voltage",
    lookalike="a wrong unit or gain",
)
ONE_SIDED_LOSS = Screen(
    "voltage_asymmetry",
    "suppression",
    one_sided_loss,
    "loss of voltage",
    lookalike="swelling of the scalp or poor contacts on that side",
)
