"""What cleaning finds, and what it keeps."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from eegtriage.artifacts.epochs import EPOCH_SAMPLES as EPOCH_SAMPLES
from eegtriage.artifacts.epochs import Epoch
from eegtriage.base.values import FloatArray, Frozen, Notice, Span

MAX_EPOCHS = 48
MIN_EPOCHS = 24
FEWEST_EPOCHS = 8

NEEDS_REVIEW = "needs_expert_review"
"""The code of the warning that activity may come from the brain."""
NOISY_REFERENCE_CODE = "noisy_reference"
STEADY_MUSCLE_CODE = "steady_muscle"

ArtifactType: TypeAlias = Literal["vem", "hem", "pcm", "imp", "emg", "slas", "aeap"]
Problem: TypeAlias = Literal["dead", "bridged", "clipped", "noisy", "not_eeg"]
Pattern: TypeAlias = Literal["spike_wave", "suppression", "slow_waves"]


class Artifact(Span):
    """A stretch that is left out of the features."""

    type: ArtifactType
    sites: tuple[str, ...] = ()


class ElectrodeProblem(Frozen):
    """A fault of one electrode that lasts through the recording."""

    site: str
    problem: Problem


class ReviewSpan(Span):
    """A stretch that may come from the brain, and that an expert should see."""

    pattern: Pattern
    """The nearest of three broad patterns."""
    kind: str | None = None
    """The finer pattern: evolving_rhythm, spike_wave, periodic_discharges, suppression,
    attenuation, low_voltage, voltage_asymmetry, rhythmic_delta, slowing or slow_bursts. Others may
    be added. Null in a result of release 0.1.0."""
    sites: tuple[str, ...] = ()
    """Where it shows."""


class Quality(Frozen):
    """How much of a recording was usable, and why the rest was not."""

    clean_epochs: int
    """How many were selected, so never more than the most that the method takes."""
    duration_s: float
    clean_s: float
    artifacts: tuple[Artifact, ...]
    epochs: tuple[Span, ...]
    """The epochs that the features come from."""
    electrodes: tuple[ElectrodeProblem, ...] = ()
    """Each prevents scoring, except a bridge between a few electrodes of a wide montage."""
    review: tuple[ReviewSpan, ...] = ()
    """What raised `needs_expert_review`."""


@dataclass(frozen=True, eq=False)
class Cleaning:
    usable: bool
    """When false the result is inconclusive, and a notice says what to do."""
    epochs_uv: FloatArray
    """Shape (epochs, sites, 256), float64."""
    second_epochs_uv: FloatArray
    """The clean epochs that follow, for the replicability rule; may be empty."""
    quality: Quality
    notices: tuple[Notice, ...]
    first: tuple[Epoch, ...] = ()
    """Where those of `epochs_uv` lie."""
    later: tuple[Epoch, ...] = ()
    """Every clean epoch after those of `epochs_uv`, not yet cut."""
