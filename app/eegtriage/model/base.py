"""What every model file holds, whatever its method."""

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from eegtriage.base.values import Frozen
from eegtriage.model.calibration import Calibration
from eegtriage.model.evidence import LOWEST_POSITIVE, EpochCounts, HeldOutCase, ModelAccuracy, Share

Method: TypeAlias = Literal["cascade", "svm", "process", "variogram", "diffusion"]
Evidence: TypeAlias = Literal["demonstration", "cross_validated", "externally_validated"]

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


class TrainingRecord(Frozen):
    """Who a model was fitted on, without naming anyone."""

    people: int
    recordings_by_category: dict[str, int]
    fingerprints: tuple[str, ...] = ()
    """Hashes of the training recordings and subject ids, to detect overlap with a test cohort."""
    seed: int
    software_version: str


class ModelFile(Frozen):
    """The fields that all methods share. Each subclass adds a literal `method`."""

    format_version: Literal[1] = 1
    name: str = Field(pattern=NAME_PATTERN)
    version: str = Field(min_length=1, max_length=64)
    description: str = ""
    evidence: Evidence
    feature_version: int
    """The version of the feature definitions that the model was fitted with."""
    training: TrainingRecord
    least_confidence: Share = 0
    """Category 1 with less confidence is inconclusive. Files that predate the rule lack it."""
    accuracy: ModelAccuracy | None = None
    epochs: EpochCounts | None = None
    held_out: tuple[HeldOutCase, ...] = ()

    @model_validator(mode="after")
    def _check_held_out(self) -> Self:
        for name in self.accuracy.tasks if self.accuracy and self.held_out else ():
            if len({case.category >= LOWEST_POSITIVE[name] for case in self.held_out}) < 2:
                raise ValueError(f"the held-out cases need both of the {name} task's classes")
        tasks = {frozenset(case.calls) for case in self.held_out}
        if tasks and self.calibrations and tasks != {frozenset(self.calibrations)}:
            raise ValueError("each held-out case needs one call for each of the model's tasks")
        return self

    @property
    def calibrations(self) -> dict[str, Calibration]:
        """By task, for each that the model assesses."""
        return {}

    def recalibrated(self, calibrations: Mapping[str, Calibration]) -> Self:
        """With all of `calibrations` replaced."""
        return self

    def updated(self, **changes: object) -> Self:
        """Built anew, because a copy would keep this model's bytes and hash."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate(fields | changes)

    @cached_property
    def content(self) -> bytes:
        """The file's bytes: as loaded, or as they would be saved."""
        return self.model_dump_json().encode() + b"\n"

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()
