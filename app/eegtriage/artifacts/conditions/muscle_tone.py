"""Steady mild muscle activity, as older and anxious patients have. It leaves slow bands alone."""

from itertools import compress

from eegtriage.artifacts.check import Condition
from eegtriage.artifacts.survey import Seen
from eegtriage.artifacts.types import STEADY_MUSCLE_CODE
from eegtriage.base.text import listed
from eegtriage.base.values import Notice

RISE = 0.9
"""Density at 25-40 Hz over that at 13-20 Hz. The brain's spectrum falls to about 0.4 there."""
LEVEL = 0.15
"""The same over that at 2-12 Hz, so that an amplifier's faint hiss does not count."""


def muscle_tone(seen: Seen) -> Notice | None:
    spectra = seen.survey.sites
    fast = spectra.density(25, 40)
    is_tense = (fast > RISE * spectra.density(13, 20)) & (fast > LEVEL * spectra.density(2, 12))
    if not is_tense.any():
        return None
    sites = list(compress(seen.survey.recording.sites, is_tense))
    return Notice(
        code=STEADY_MUSCLE_CODE,
        message=f"There is steady muscle activity at {listed(sites)}, which hides the fast bands. "
        "If you record again, have the patient relax the forehead and jaw.",
    )


MUSCLE_TONE = Condition(muscle_tone)
