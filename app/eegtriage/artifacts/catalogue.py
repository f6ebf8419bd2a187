"""Every check that cleaning runs. Scoring, training and the report all read this list."""

from eegtriage.artifacts.check import Condition, Detector, Screen
from eegtriage.artifacts.conditions import band_limit, muscle_tone, open_eyes, reference
from eegtriage.artifacts.detectors import eyes, impulses, movement, muscle, spike_wave
from eegtriage.artifacts.detectors.low_amplitude import LOW_AMPLITUDE
from eegtriage.artifacts.screens import (
    evolution,
    periodic,
    rhythmic_delta,
    slow_bursts,
    slowing,
    suppression,
    voltage,
)

CHECKS: tuple[Detector | Screen | Condition, ...] = (
    eyes.BLINKS,
    eyes.GLANCES,
    movement.MOVEMENT,
    impulses.IMPULSES,
    muscle.MUSCLE,
    LOW_AMPLITUDE,
    spike_wave.SPIKE_WAVE,
    # The screens, the most specific first.
    evolution.EVOLVING_RHYTHM,
    spike_wave.SPIKE_WAVE_BURSTS,
    rhythmic_delta.RHYTHMIC_DELTA,
    periodic.PERIODIC_DISCHARGES,
    suppression.SUPPRESSION,
    suppression.ATTENUATION,
    voltage.LOW_VOLTAGE,
    voltage.ONE_SIDED_LOSS,
    slowing.SLOWING,
    slow_bursts.SLOW_BURSTS,
    band_limit.BAND_LIMIT,
    reference.SWAMPING_REFERENCE,
    reference.NOISY_REFERENCE,
    open_eyes.OPEN_EYES,
    muscle_tone.MUSCLE_TONE,
)

DETECTORS = tuple(check for check in CHECKS if isinstance(check, Detector))
SCREENS = tuple(check for check in CHECKS if isinstance(check, Screen))
CONDITIONS = tuple(check for check in CHECKS if isinstance(check, Condition))
