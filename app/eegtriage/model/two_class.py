"""What the two-class model files share: sites, a calibration, and the range of their training."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from eegtriage.base.values import FloatArray, Frozen
from eegtriage.model.base import ModelFile
from eegtriage.model.calibration import Calibration
from eegtriage.recording.labels import EARS, parse_label


def _checked_sites(sites: tuple[str, ...]) -> tuple[str, ...]:
    spelled: list[str] = []
    for site in sites:
        named = parse_label(site)
        if named is None or named.reference or named.electrode in EARS:
            raise ValueError(f"{site!r} is not a scalp site of the 10-10 system")
        if named.electrode in spelled:
            raise ValueError(f"{named.electrode} is listed twice")
        spelled.append(named.electrode)
    return tuple(spelled)


Sites: TypeAlias = Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_checked_sites)]


class TrainingRange(Frozen):
    """Where the training recordings lay, healthy and injured alike."""

    mean: tuple[float, ...] = Field(min_length=1)
    scale: tuple[PositiveFloat, ...]
    limit: float = Field(gt=0)
    """A root mean square z-score above this is unlike anything in training."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.mean) != len(self.scale):
            raise ValueError("each mean needs a scale")
        return self

    def z_scores(self, profile: FloatArray) -> FloatArray:
        z: FloatArray = (profile - np.array(self.mean)) / np.array(self.scale)
        return z

    def holds(self, profile: FloatArray) -> bool:
        return bool(np.sqrt(np.mean(self.z_scores(profile) ** 2)) <= self.limit)


class TwoClassModel(ModelFile):
    """A model that tells category 1 from categories 2 and 3.

    `measured` is what the method takes from clean epochs: spectra, trials or a surface.
    """

    threshold: ClassVar[float] = 0.0
    """The paper's rule. A score at or above it is positive."""

    sites: Sites
    calibration: Calibration
    """From the score to the probability of injury."""
    training_range: TrainingRange
    """Of the profiles."""

    @property
    def sites_needed(self) -> tuple[str, ...]:
        return self.sites

    @property
    def calibrations(self) -> dict[str, Calibration]:
        return {"functional": self.calibration}

    def recalibrated(self, calibrations: Mapping[str, Calibration]) -> Self:
        return self.updated(calibration=calibrations["functional"])

    def is_novel(self, measured: FloatArray) -> bool:
        return not self.training_range.holds(self.profile(measured))

    @abstractmethod
    def score(self, measured: FloatArray) -> float:
        """Rises with the likelihood of injury."""

    @staticmethod
    @abstractmethod
    def profile(measured: FloatArray) -> FloatArray:
        """A vector by which a recording can be told to be unlike those in training."""
