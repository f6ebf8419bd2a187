"""A filter that cuts into the scored band, whatever the header says."""

import numpy as np

from eegtriage.artifacts.check import Condition
from eegtriage.artifacts.screens.slowing import SLOWING
from eegtriage.artifacts.screens.voltage import LOW_VOLTAGE
from eegtriage.artifacts.survey import Seen
from eegtriage.base.values import Notice

STEEPEST_FALL = 1.85
"""In ln power from 14-17 Hz to 24-29 Hz. Healthy EEG falls by 1.5 at most, and a second-order
low-pass at 14 Hz adds 1.7."""
DEEPEST_FALL = 4.0
"""The same from 8-13 Hz, where healthy EEG has 2.5 at most. A lower filter leaves only the
amplifier's flat noise in the first two bands, and there the fall from 4-8 Hz may be larger."""
DEEPEST_FALL_FROM_THETA = 5.5
ORDINARY_FALL = 3.0
"""From 1.5-4 Hz to 8-13 Hz, the most in healthy EEG."""
RISES = (((2.5, 5), 0.3), ((5, 13), -0.5))
"""From 1.1-1.6 Hz, whence unfiltered EEG falls. Slow waves would make it rise to the first band
alone, and strong alpha to the second."""
MIMICKED = (SLOWING.kind, LOW_VOLTAGE.kind)
"""What a filter can look like. Other findings explain a steep spectrum by themselves."""


def band_limit(seen: Seen) -> Notice | None:
    if any(span.kind not in MIMICKED for span in seen.review):
        return None
    pairs = seen.survey.pairs
    bottom, top = pairs.log_density(1.1, 1.6), pairs.log_density(24, 29)
    falls = (
        ((14, 17), STEEPEST_FALL),
        ((8, 13), DEEPEST_FALL),
        ((4, 8), DEEPEST_FALL_FROM_THETA),
    )
    # A very slow brain falls steeply all the way, where a filter bends an ordinary spectrum.
    slack = max(np.median(pairs.log_density(1.5, 4) - pairs.log_density(8, 13)) - ORDINARY_FALL, 0)
    if any(np.median(pairs.log_density(*band) - top) > limit + slack for band, limit in falls):
        lack, setting = "fast activity, as if a low-pass filter had cut it", "35 Hz or higher"
    elif all(np.median(pairs.log_density(*band) - bottom) > limit for band, limit in RISES):
        lack, setting = "slow activity, as if a high-pass filter had cut it", "1 Hz or lower"
    else:
        return None
    return Notice(
        code="band_limited",
        message=f"The signal lacks {lack} within the scored 1.5-25 Hz. Export or record it again "
        f"with that filter at {setting}. If there was no such filter, the brain may be the cause: "
        "have an EEG expert read the recording.",
    )


BAND_LIMIT = Condition(band_limit, prevents_scoring=True)
