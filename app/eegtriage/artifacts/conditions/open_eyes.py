"""Open eyes, which block alpha as an injury does, but blink."""

import math

from eegtriage.artifacts.check import Condition
from eegtriage.artifacts.survey import Seen
from eegtriage.base.values import Notice

BLINKS_A_MINUTE = 2.5
"""With no alpha peak. Lids also twitch when closed, so a peak raises the limit by its height."""
FEWEST_BLINKS = 3


def open_eyes(seen: Seen) -> Notice | None:
    if seen.review and not seen.survey.is_clean:
        return None  # What is under review has left no epochs, and is counted as blinks.
    blinks = sum(artifact.type == "vem" for artifact in seen.artifacts)
    rate = 60 * blinks / seen.duration_s
    alpha_peak = math.exp(seen.survey.sites.peak_height(7.5, 13, from_hz=4))
    if blinks < FEWEST_BLINKS or rate < BLINKS_A_MINUTE * alpha_peak:
        return None
    return Notice(
        code="eyes_may_be_open",
        message=f"The eyes may have been open: there are about {rate:.0f} blinks a minute, and "
        "little alpha rhythm. Open eyes can give a healthy person an injury pattern. Record "
        "again with the eyes closed.",
    )


OPEN_EYES = Condition(open_eyes, needs_sound_electrodes=False)
