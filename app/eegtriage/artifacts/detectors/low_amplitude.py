"""Significantly low amplitude: type 5 (SLAS) of Prichep et al. 2012."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.check import Detector
from eegtriage.artifacts.frames import USUAL_STEP, moving_mean, quantile, widen
from eegtriage.base.values import BoolArray, FloatArray

REACH_FRAMES = 3
"""Energy is averaged over 0.7 s, so that it fits within a suppression of one second."""
MARGIN_FRAMES = REACH_FRAMES + 1
"""The average is low only once its window has left the last loud frame behind."""
DROP = 0.25
"""Of the usual RMS. Waking EEG dips to about 0.4."""
SITE_DROP = 0.18
"""One site alone varies more than the mean of all."""
LIMIT_RANGE_UV = (1.0, 15.0)
SITE_LIMIT_RANGE_UV = (0.5, 15.0)
"""RMS under the first is low, and over the second is not, whatever is usual."""
LOW_THROUGHOUT_UV = 1.7
"""As a median. About 10 uV from peak to peak, the clinical limit of suppression."""
BETWEEN_BURSTS_UV = 4.0
"""A median this low may be suppression that is the usual state, if there are bursts as well."""
BURST_RATIO = 4.0
"""How far bursts stand out both at 6-12.5 Hz and above 25 Hz. Blinks, alpha and muscle do not."""
BURST_SHARE = 0.95
"""The quantile that stands for the bursts."""
SILENT_UV = 0.02
"""Under any amplifier's own noise: the signal is absent, not suppressed."""


def low_amplitude(block: Block) -> BoolArray:
    """Mean-square energy under a threshold, at all sites together or at one."""
    # Without the band under 0.8 Hz, where the high-pass filter rings for seconds after a burst.
    power = block.wave.power + block.alpha.power + block.beta.power + block.gamma.power
    site_power = moving_mean(power, REACH_FRAMES)
    site_uv = np.sqrt(site_power)
    at_site = site_uv < np.clip(SITE_DROP * _share(site_uv, 0.5), *SITE_LIMIT_RANGE_UV)

    level_uv = np.sqrt(site_power.mean(axis=0))
    usual_uv = _share(level_uv, 0.5)
    band_power = np.stack([band.power.mean(axis=0) for band in (block.alpha, block.gamma)])
    band_uv = np.sqrt(moving_mean(band_power, REACH_FRAMES))
    between_bursts = (
        (usual_uv < BETWEEN_BURSTS_UV)
        & (BURST_RATIO * band_uv < _share(band_uv, BURST_SHARE)).all(axis=0)
        & (level_uv < DROP * _share(level_uv, BURST_SHARE))
    )
    throughout = (usual_uv < LOW_THROUGHOUT_UV) & (level_uv < 2 * LOW_THROUGHOUT_UV)
    everywhere = (
        (level_uv < np.clip(DROP * usual_uv, *LIMIT_RANGE_UV)) | between_bursts | throughout
    )
    return widen(at_site | everywhere, MARGIN_FRAMES) | block.once(absence)


def absence(block: Block) -> BoolArray:
    """Where a site gives no signal at all, as when an amplifier pads a file with zeros."""
    power = moving_mean(block.alpha.power + block.beta.power + block.gamma.power, 1)
    return block.known.flat | (power < SILENT_UV**2)


def _share(values: FloatArray, share: float) -> FloatArray:
    return quantile(values[..., ::USUAL_STEP], share)[..., None]


LOW_AMPLITUDE = Detector(
    "slas",
    low_amplitude,
    "Very low signal",
    "very low signal, mostly at {}: check the contact there, and the file's unit",
)
