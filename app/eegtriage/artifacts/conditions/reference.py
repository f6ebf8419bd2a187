"""Slow noise that reaches every site alike, as from a loose reference electrode."""

import numpy as np

from eegtriage.artifacts.check import Condition
from eegtriage.artifacts.ears import as_recorded
from eegtriage.artifacts.epochs import cut_ears
from eegtriage.artifacts.spectra import Spectra
from eegtriage.artifacts.survey import Seen, Survey
from eegtriage.artifacts.types import NOISY_REFERENCE_CODE
from eegtriage.base.values import Notice

SLOW_HZ, FAST_HZ = (1.5, 5), (8, 20)
SHARED_RATIO = 2.5
"""The amplitude that the sites share over that in which they differ, in the slow band against the
fast one. The brain's own waves keep it near 1, since slow ones too have a field."""
USUAL_SHARING = 1.5
"""The most that counts of the fast band's, which strong alpha raises."""
SWAMPING = 20.0
"""Shared slow amplitude over that between sites. Beyond it, no artifact stands out any more."""
LOOSE_EAR_RATIO = 3.0
"""One ear's slow amplitude against the forehead, over the other's."""


def noisy_reference(seen: Seen) -> Notice | None:
    survey = seen.survey
    # Generalised discharges are the same at every site by their nature.
    if len(survey.forehead) < 2 or any(s.pattern == "spike_wave" for s in seen.review):
        return None
    usual = min(_sharing(survey, FAST_HZ), USUAL_SHARING)
    ear = _loose_ear(survey)
    if ear is None and not _sharing(survey, SLOW_HZ) > SHARED_RATIO * usual:
        return None
    cause = (
        f"The reference electrode {ear} is noisy, and its noise reaches every site."
        if ear
        else "Slow waves are the same at every site. A loose reference or ear electrode is the "
        "usual cause, though widespread slowing of the brain can look alike."
    )
    return Notice(code=NOISY_REFERENCE_CODE, message=f"{cause} Check that contact.")


def swamping_reference(seen: Seen) -> Notice | None:
    """Unless a screen has taken the waves for the brain's."""
    notice = None if seen.review else noisy_reference(seen)
    if notice is None or not _sharing(seen.survey, SLOW_HZ) > SWAMPING:
        return None
    message = f"{notice.message} The noise hides the EEG, so record again."
    return Notice(code=notice.code, message=message)


def _sharing(survey: Survey, band_hz: tuple[float, float]) -> float:
    return float(survey.mean.rms_uv(*band_hz)[0] / np.median(survey.pairs.rms_uv(*band_hz)))


def _loose_ear(survey: Survey) -> str | None:
    ears_uv = cut_ears(survey.epochs)
    recorded_uv = as_recorded(survey.recording, survey.epochs, survey.epochs_uv)
    if ears_uv is None or recorded_uv is None or len(survey.recording.ears) != 2:
        return None
    levels_uv = Spectra.of(ears_uv - recorded_uv.mean(axis=1, keepdims=True)).rms_uv(1, 8)
    is_loose = levels_uv.max() > LOOSE_EAR_RATIO * levels_uv.min()
    return survey.recording.ears[levels_uv.argmax()] if is_loose else None


SWAMPING_REFERENCE = Condition(swamping_reference, prevents_scoring=True)
NOISY_REFERENCE = Condition(noisy_reference)
