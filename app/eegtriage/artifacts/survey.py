"""A sample of epochs, with the spectra that the electrode checks and the conditions share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eegtriage.artifacts.epochs import Epoch, cut_epochs
from eegtriage.artifacts.sites import differences, examined_rows
from eegtriage.artifacts.spectra import Spectra
from eegtriage.artifacts.types import Artifact, ReviewSpan
from eegtriage.base.values import FloatArray
from eegtriage.recording.types import Recording

MOST_EPOCHS = 64
FEWEST_TO_JUDGE = 3
"""Epochs. A median of fewer is no median."""


@dataclass(frozen=True, eq=False)
class Survey:
    recording: Recording
    epochs: Sequence[Epoch]
    is_clean: bool = True

    @classmethod
    def over(cls, recording: Recording, epochs: Sequence[Epoch]) -> "Survey":
        """Of uncleaned epochs: as many as it takes, spread evenly."""
        return cls(recording, epochs[:: math.ceil(len(epochs) / MOST_EPOCHS) or 1], is_clean=False)

    @property
    def can_judge(self) -> bool:
        return len(self.epochs) >= FEWEST_TO_JUDGE

    @cached_property
    def epochs_uv(self) -> FloatArray:
        return cut_epochs(self.epochs, len(self.recording.sites))

    @cached_property
    def sites(self) -> Spectra:
        return Spectra.of(self.epochs_uv)

    @cached_property
    def forehead(self) -> list[int]:
        """Its rows."""
        return examined_rows(self.recording.sites)

    @cached_property
    def pairs(self) -> Spectra:
        """Of the forehead's bipolar derivations."""
        return self.sites.mixed(self.forehead, differences(len(self.forehead)))

    @cached_property
    def mean(self) -> Spectra:
        """Of what the forehead's sites share."""
        count = len(self.forehead)
        return self.sites.mixed(self.forehead, np.full((1, count), 1 / count))


@dataclass(frozen=True, eq=False)
class Seen:
    """What a condition judges by."""

    survey: Survey
    """The chosen epochs; where there are too few, a sample of all."""
    artifacts: Sequence[Artifact]
    """Those within the time that the file's marks do not leave out."""
    duration_s: float
    """That time."""
    review: Sequence[ReviewSpan]
