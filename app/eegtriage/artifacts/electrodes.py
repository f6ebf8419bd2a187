"""Faults of an electrode that last: dead, clipped, noisy, bridged, or not EEG at all.

Each is judged by medians over epochs, so that passing artifacts do not count.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import compress

import numpy as np

from eegtriage.artifacts.ears import as_recorded, has_channel
from eegtriage.artifacts.frames import quantile
from eegtriage.artifacts.spectra import Spectra
from eegtriage.artifacts.survey import Survey
from eegtriage.artifacts.types import FEWEST_EPOCHS, MIN_EPOCHS, Problem
from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.recording.types import Recording

FAULT_SHARE = 0.5
"""Of the recording's seconds, touched by flat or clipped samples."""
DEAD_UV = 0.1
"""RMS. Under an amplifier's own noise."""
DEAD_RATIO = 0.2
"""Of the second strongest sound site at 6-25 Hz. An injury takes away about half."""
DEAD_RECORDED_RATIO, DEAD_RECORDED_UV = 0.35, 1.1
"""The same before re-referencing, where a site must also be within an amplifier's noise."""
FLAT_SPECTRUM = 0.6
"""Density at 13-20 Hz and at 25-40 Hz, over that at 2-12 Hz: noise that rivals the scored band.
Mild muscle is high at 25-40 Hz alone."""
HISS_RATIO = 3.0
"""Times the median site's amplitude at 25-40 Hz, where an injury adds nothing."""
HISS_REACH = 2.0
"""The same at 13-20 Hz. A contact's hiss reaches down there, and mild muscle does not."""
HEALTHY_HISS = 0.3
"""Of the amplitude at 6-25 Hz: the least that is compared with, as an injury lowers the rest."""
DRIFT_RATIO = 3.5
DRIFT_UV = 50.0
"""RMS under 1 Hz, against that at 1.5-25 Hz and in itself. An injury's delta reaches higher."""
BRIDGED_CORRELATION = 0.997
"""At 6-25 Hz. Sound neighbours reach 0.99."""
BRIDGED_SHARE = 0.2
"""Of the sites. A pair among 19 still gives EEG, a little blurred; a pair among five does not."""
STEADY_SHARE = 0.9
"""Of the power above 5 Hz, in lines that never wax or wane: a signal generator."""
BARE_RATIO = 0.004
"""Amplitude at 6-25 Hz over the whole. Under it there is one slow wave and nothing else."""
PULSE_KURTOSIS = 15.0
"""Of the slope: 3 in EEG, up to 12 with frequent jumps, and more in an ECG or a square wave."""
LONE_CORRELATION = 0.1
"""With the most alike other site. The scalp and the shared reference make real sites alike."""
LONE_MISFIT = 2.0
SHARED_MISFIT = 1.2
"""Distance from a pure power law, in sampling errors: at one site, and on average at all pairs."""
SHARED_EPOCHS = 30
SHARED_RESTLESSNESS = 1.2
"""Steady noise has 1, and EEG mostly 1.3 or more."""


def source_problems(recording: Recording) -> dict[str, Problem]:
    """Electrodes, the ears among them, whose raw samples were mostly flat or clipped."""
    touched: defaultdict[tuple[str, str], set[int]] = defaultdict(set)
    for fault in recording.faults:
        touched[fault.electrode, fault.kind].update(range(int(fault.start_s), int(fault.end_s) + 1))
    return {
        electrode: "dead" if kind == "flat" else "clipped"
        for (electrode, kind), seconds in sorted(touched.items())
        if len(seconds) > FAULT_SHARE * recording.duration_s
    }


def signal_problems(survey: Survey) -> dict[str, Problem]:
    """The problem of each site that has one in most of the survey's epochs."""
    if not survey.can_judge:
        return {}
    spectra, sites = survey.sites, survey.recording.sites
    likeness = spectra.likeness(6, 25)
    floor = np.minimum(spectra.density(13, 20), spectra.density(25, 40))
    is_flat = floor > FLAT_SPECTRUM * spectra.density(2, 12)
    is_noisy = is_flat | _hisses(spectra) | _drifts(spectra)
    is_not_eeg = _is_generated(survey.epochs_uv, spectra) | _is_lone_noise(spectra, likeness)
    is_not_eeg |= _is_shared_noise(survey)
    # The first that holds is the one reported: a dead site's remaining noise is not EEG either.
    checks: list[tuple[Problem, BoolArray]] = [
        ("dead", _is_dead(spectra, ~is_noisy & ~is_not_eeg) | _is_dead_as_recorded(survey)),
        ("not_eeg", is_not_eeg),
        ("noisy", is_noisy),
        ("bridged", likeness > BRIDGED_CORRELATION),
    ]
    return {site: name for name, holds in reversed(checks) for site in compress(sites, holds)}


def prevent_scoring(problems: Mapping[str, Problem], sites: int) -> bool:
    """Any fault does, except a bridge between a few of many electrodes."""
    return len(problems) > BRIDGED_SHARE * sites or any(p != "bridged" for p in problems.values())


def _is_dead(spectra: Spectra, is_sound: BoolArray) -> BoolArray:
    level_uv = spectra.rms_uv(6, 25)
    strongest_uv = np.sort(level_uv[is_sound])[-2:]
    reference_uv = strongest_uv[0] if strongest_uv.size else 0
    return (spectra.rms_uv(0, 45) < DEAD_UV) | (level_uv < DEAD_RATIO * reference_uv)


def _hisses(spectra: Spectra) -> BoolArray:
    level_uv, lower_uv = spectra.rms_uv(25, 40), spectra.rms_uv(13, 20)
    brain_uv = spectra.rms_uv(6, 25)
    # Weak sites are no yardstick, or three dead electrodes would make the other two noisy.
    is_alive = brain_uv >= DEAD_RATIO * np.sort(brain_uv)[-2:][0]
    usual_uv = np.median(np.maximum(level_uv, HEALTHY_HISS * brain_uv)[is_alive])
    hisses: BoolArray = level_uv > HISS_RATIO * usual_uv
    return hisses & (lower_uv > HISS_REACH * quantile(lower_uv[is_alive], 0.5))


def _drifts(spectra: Spectra) -> BoolArray:
    limit_uv: FloatArray = np.maximum(DRIFT_UV, DRIFT_RATIO * spectra.rms_uv(1.5, 25))
    return spectra.rms_uv(0, 1) > limit_uv


def _is_generated(epochs_uv: FloatArray, spectra: Spectra) -> BoolArray:
    """Sines, square waves and heartbeats."""
    squares = np.diff(epochs_uv) ** 2
    kurtosis = (squares * squares).mean(axis=2) / (squares.mean(axis=2) ** 2).clip(1e-30)
    is_generated: BoolArray = (
        (spectra.steady_share(5, 40) > STEADY_SHARE)
        | (spectra.rms_uv(6, 25) < BARE_RATIO * spectra.rms_uv(0, 45))
        | (quantile(kurtosis.T, 0.5) > PULSE_KURTOSIS)
    )
    return is_generated


def _is_lone_noise(spectra: Spectra, likeness: FloatArray) -> BoolArray:
    """White, pink or brown noise at a site that is unrelated to the others."""
    is_lone = (len(likeness) > 1) & (
        likeness < max(LONE_CORRELATION, 3 * spectra.likeness_error(6, 25))
    )
    return is_lone & (spectra.power_law_misfit(2, 35) < LONE_MISFIT)


def _is_shared_noise(survey: Survey) -> bool:
    """A power law with no rhythm on it, that never waxes or wanes as even a dull EEG does."""
    # Cleaning picks the steadiest epochs, so it takes more of those to tell.
    if len(survey.epochs) < (MIN_EPOCHS if survey.is_clean else FEWEST_EPOCHS):
        return False
    pairs = survey.pairs
    # With many epochs, even an amplifier's gentle filters would count as a misfit.
    slack = max(1, np.sqrt(pairs.epochs / SHARED_EPOCHS))
    return bool(
        pairs.restlessness() < SHARED_RESTLESSNESS
        and pairs.power_law_misfit(2, 27).mean() < SHARED_MISFIT * slack
        and survey.mean.power_law_misfit(2, 27)[0] < LONE_MISFIT * slack
    )


def _is_dead_as_recorded(survey: Survey) -> BoolArray:
    """Both relative and absolute, since a site beside the recorded reference is small by right."""
    recorded_uv = as_recorded(survey.recording, survey.epochs, survey.epochs_uv)
    if recorded_uv is None:
        return np.zeros(len(survey.recording.sites), bool)
    level_uv = Spectra.of(recorded_uv).rms_uv(6, 25)
    limit_uv = min(DEAD_RECORDED_RATIO * np.sort(level_uv)[-2:][0], DEAD_RECORDED_UV)
    is_dead: BoolArray = (level_uv < limit_uv) & has_channel(survey.recording)
    return is_dead
