"""What a method is given to assess."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from eegtriage.model.base import ModelFile
from eegtriage.recording.types import Recording

Fitted = TypeVar("Fitted", bound=ModelFile | None)


@dataclass(frozen=True, eq=False)
class Job(Generic[Fitted]):
    """The model suits the method, and the recordings' sites and number suit the model."""

    recordings: Sequence[Recording]
    model: Fitted
    age: float | None
    min_epochs: int
    postures: Sequence[str]

    @property
    def recording(self) -> Recording:
        return self.recordings[0]
