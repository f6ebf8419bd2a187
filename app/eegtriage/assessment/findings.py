"""The parts of a Result that the SVM, PROCESS, the variogram and diffusion components fill in."""

from eegtriage.artifacts.types import ArtifactType, Quality
from eegtriage.base.values import Frozen, Span
from eegtriage.recording.types import Reading


class Projection(Frozen):
    """PROCESS's plane: each point is a trial's DTW distance to two references."""

    axes: tuple[str, str]
    trials: tuple[tuple[float, float], ...]
    """This recording's."""
    normal: tuple[tuple[float, float], ...]
    """A sample of the training trials of category 1."""
    injured: tuple[tuple[float, float], ...]


class Classification(Frozen):
    """A two-class verdict."""

    positive: bool
    score: float
    """The SVM's decision value, the share of PROCESS's trials that voted for injury, or the
    logarithm of the variogram's ratio."""
    threshold: float
    """A score at or above it is positive."""
    probability: float
    """Of injury, calibrated on out-of-fold scores at the prevalence below."""
    prevalence: float
    projection: Projection | None = None


class Posture(Frozen):
    """One of the recordings that the SVM was given together."""

    name: str
    quality: Quality
    reading: Reading


class FlaggedSpan(Span):
    """A stretch that lies far from the rest of the recording."""

    score: float
    """The highest of its windows."""
    artifacts: tuple[ArtifactType, ...] = ()
    """The eye or movement artifacts that coincide with it."""


class SetApartSpan(FlaggedSpan):
    """A stretch that lies as far out as a flagged one, without the shape of a discharge."""

    reason: str
    """Such as `muscle`, `slow_swing` or `waxing_rhythm`."""


class Diffusion(Frozen):
    """The embedding, with one entry for each window."""

    sites: tuple[str, ...]
    """Those chosen by spectral entropy."""
    window_s: float
    threshold: float
    times_s: tuple[float, ...]
    """The middle of each window."""
    scores: tuple[float, ...]
    """The distance from the embedding's centre. At or above the threshold, a window is flagged
    or set apart."""
    embedding: tuple[tuple[float, float, float], ...]
    set_apart: tuple[SetApartSpan, ...] = ()
