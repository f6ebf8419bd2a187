"""What every model file holds, whatever its method."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from eegtriage.base.errors import InputError
from eegtriage.base.methods import methods
from eegtriage.base.values import Frozen
from eegtriage.model.calibration import Calibration
from eegtriage.model.evidence import LOWEST_POSITIVE, EpochCounts, HeldOutCase, ModelAccuracy, Share
from eegtriage.recording.types import FRONTAL_SITES

if TYPE_CHECKING:
    Method: TypeAlias = str
else:
    Method = Literal[tuple(methods())]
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
    """The fields that all methods share. Each subclass narrows `method` to its own."""

    format_version: Literal[1] = 1
    method: str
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
    def sites_needed(self) -> tuple[str, ...]:
        return FRONTAL_SITES

    @property
    def recordings_needed(self) -> int:
        return 1

    def check_postures(self, files: int, postures: Sequence[str]) -> None:
        """Refuse a number of recordings, or names for them, that the model cannot take."""
        check_no_postures(files, postures)

    def serves(self, method: str) -> bool:
        borrowed = methods()[method].borrows
        return method == self.method or getattr(self, borrowed or "", None) is not None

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


def check_no_postures(files: int, postures: Sequence[str]) -> None:
    if files != 1 or postures:
        takers = " or ".join(name for name, spec in methods().items() if spec.takes_postures)
        raise InputError(
            "wrong_postures",
            f"Only the method {takers} takes postures; the others take one recording.",
        )
