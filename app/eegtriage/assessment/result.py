"""The outcome of an assessment. Stored as JSON, so fields are added and never renamed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from pydantic import Field, SkipValidation
from pydantic.json_schema import SkipJsonSchema

from eegtriage.artifacts.types import NEEDS_REVIEW, Quality
from eegtriage.assessment.feature_table import FeatureValue, feature_frame
from eegtriage.assessment.findings import Classification, Diffusion, FlaggedSpan, Posture
from eegtriage.base.values import Category, Frozen, Notice, Span
from eegtriage.model.base import Evidence, Method
from eegtriage.model.evidence import ModelAccuracy
from eegtriage.recording.types import Reading
from eegtriage.version import VERSION

LOW_CONFIDENCE = 0.5
_DOUBTS = ("changes_over_time", "eyes_may_be_open", "no_better_than_chance", "unlike_training")

if TYPE_CHECKING:
    import pandas as pd

Label: TypeAlias = Literal[
    "no_injury_pattern",
    "functional_injury_pattern",
    "structural_injury_pattern",
    "injury_pattern",
    "not_classified",
    "inconclusive",
]


class DiscriminantScore(Frozen):
    """One discriminant's verdict."""

    score: float
    """0 to 100, rising with the likelihood of injury."""
    threshold: float
    positive: bool
    probability: float
    """Calibrated on out-of-fold scores, at the prevalence below."""
    prevalence: float
    """The share of injured people that the probability assumes."""


class VariogramScore(Frozen):
    ratio: float
    """Dissimilarity to the normal group over dissimilarity to the injured group."""
    closer_to: Literal["normal", "injured"]

    @classmethod
    def of(cls, ratio: float) -> Self:
        return cls(ratio=ratio, closer_to="normal" if ratio < 1 else "injured")


class BlockScore(Span):
    """Up to 48 clean epochs in a row, scored by themselves."""

    category: Category | None
    """Null where this part alone would be inconclusive. Never graver than the result's."""
    structural: float | None
    """The score, 0 to 100; null where the model or a faulty electrode gives none."""
    functional: float | None
    clean_epochs: int


class ModelStamp(Frozen):
    """The model that a result came from, and the evidence behind it."""

    name: str
    version: str
    sha256: str
    evidence: Evidence
    accuracy: ModelAccuracy | None = None
    """Null where the model's file does not record it."""


class Result(Frozen):
    """What was found, how sure it is, and whether the recording was usable."""

    status: Literal["completed", "inconclusive"]
    method: Method
    category: Category | None = None
    """1: no injury pattern. 2: functional injury pattern. 3: structural injury pattern."""
    label: Label
    """`injury_pattern` is category 2 from a model that does not assess structural injury.
    `not_classified` comes from a method or model that gives no category."""
    confidence: float | None = None
    """The calibrated probability of the reported category."""
    structural: DiscriminantScore | None = None
    functional: DiscriminantScore | None = None
    variogram: VariogramScore | None = None
    brain_function_percentile: int | None = None
    """The rank among healthy people; lower is slower. With a model of release 0.1.0, lower is
    further from the norms in any direction."""
    blocks: tuple[BlockScore, ...] | None = None
    """From the cascade: each part of the recording. The scores above are the deciding part's."""
    classification: Classification | None = None
    """From the SVM, PROCESS or a variogram model."""
    flagged: tuple[FlaggedSpan, ...] | None = None
    """From diffusion components."""
    diffusion: Diffusion | None = None
    quality: Quality
    reading: Reading
    postures: tuple[Posture, ...] | None = None
    """From the SVM: each file's quality and reading. Those above are the first file's."""
    model: ModelStamp | None
    """Null for diffusion components, which need no model."""
    software_version: str = VERSION
    warnings: tuple[Notice, ...]
    features: SkipJsonSchema[SkipValidation[Mapping[str, FeatureValue]]] = Field(
        default_factory=dict, exclude=True, repr=False
    )
    """Kept out of the JSON: the service stores and serves them apart."""

    @property
    def needs_review(self) -> bool:
        """Whether an EEG expert should read the recording, whatever the category."""
        return any(warning.code == NEEDS_REVIEW for warning in self.warnings)

    @property
    def is_doubtful(self) -> bool:
        """Whether the category is less likely than not, or a warning puts it in question."""
        is_unlikely = self.confidence is not None and self.confidence < LOW_CONFIDENCE
        return is_unlikely or any(warning.code in _DOUBTS for warning in self.warnings)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each feature: family, derivation, band, value, z. Empty without features."""
        return feature_frame(self.features)
