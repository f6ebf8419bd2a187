"""What a method supplies so that it shares cohorts, evaluation and model cards."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from pydantic import JsonValue

from eegtriage.artifacts.types import Cleaning
from eegtriage.assessment.result import LOW_CONFIDENCE
from eegtriage.base.values import BoolArray, FloatArray, Frozen, IntArray
from eegtriage.model.base import Evidence, TrainingRecord
from eegtriage.model.files import Model
from eegtriage.recording.types import Recording
from eegtriage.training.cohorts.cohort import Cohort, Entry

Data = TypeVar("Data")
Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


class Identity(Frozen):
    """The fields of a model file that do not depend on its method."""

    name: str
    version: str
    description: str = ""
    evidence: Evidence
    feature_version: int
    training: TrainingRecord
    least_confidence: float = LOW_CONFIDENCE


@dataclass(frozen=True, eq=False)
class Predictions:
    """One binary task's held-out predictions."""

    rows: IntArray
    """The cohort's sample that each prediction stands for."""
    truth: BoolArray
    score: FloatArray
    """Finite, and rising with the likelihood of injury."""
    probability: FloatArray
    positive: BoolArray
    """From a trainer, whether the score reaches its threshold. After `training.evidence.served`,
    whether the reported category is a positive one."""
    novel: BoolArray
    """Whether the model cannot call it normal: it is unlike all that the model was fitted on, or
    holds lasting activity that the scores do not see."""
    refused: BoolArray | np.bool_ = np.False_
    """Whether scoring would trust none of its scores."""
    inconclusive: BoolArray | np.bool_ = np.False_
    """Filled in by `served`."""

    @property
    def negative(self) -> BoolArray:
        return ~self.positive & ~self.inconclusive


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fitted model with its honest accuracy. Tasks are `structural` and `functional`."""

    model: Model
    nested: Mapping[str, Predictions]
    optimistic: Mapping[str, Mapping[str, Predictions]] = field(default_factory=dict)
    """By task, then by scheme (`ten_fold`, `leave_one_out`), with selection done on everyone."""
    details: Mapping[str, Mapping[str, JsonValue]] = field(default_factory=dict)
    """Titled two-column tables for the card, such as what each reduction rule removed."""
    baseline: Mapping[str, FloatArray] = field(default_factory=dict)
    """By task: the scores of ridge logistic regression on the same folds."""
    fold_models: Mapping[str, Model] = field(default_factory=dict)
    """By subject, the model that never saw them, where the trainer keeps these."""


class Trainer(Protocol[Data]):
    """A method with its settings. It is pickled to reach the extraction processes.

    Each class also has `for_model(model)`, a class method giving the trainer that measures
    recordings as that model's own were measured.
    """

    @property
    def sites(self) -> tuple[str, ...]: ...

    @property
    def cache_key(self) -> str:
        """Changes whenever `measure` would give another answer."""

    def check(self, entries: Sequence[Entry]) -> None:
        """Raise an `InputError` if `train` could not use this cohort. It reads no file."""

    def measure(self, recording: Recording, cleaning: Cleaning) -> Data:
        """Reduce one usable recording to a named tuple of arrays. `InputError` leaves it out."""

    def restore(self, arrays: Mapping[str, Any]) -> Data:
        """Rebuild what `measure` returned from its cached arrays."""

    def train(
        self, cohort: Cohort[Data], identity: Identity, *, jobs: int, progress: Progress
    ) -> Outcome:
        """Fit on everyone, and again inside folds grouped by person. Seeded by `identity`."""

    def predict(self, model: Model, cohort: Cohort[Data]) -> Mapping[str, Predictions]:
        """Apply a fitted model to a separate cohort."""
