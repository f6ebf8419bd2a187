"""Screening, artifact detection, electrode checks and epoch selection."""

from eegtriage.artifacts.cleaning import clean
from eegtriage.artifacts.types import (
    EPOCH_SAMPLES,
    FEWEST_EPOCHS,
    MAX_EPOCHS,
    MIN_EPOCHS,
    Artifact,
    ArtifactType,
    Cleaning,
    ElectrodeProblem,
    Quality,
    ReviewSpan,
)

__all__ = [
    "EPOCH_SAMPLES",
    "FEWEST_EPOCHS",
    "MAX_EPOCHS",
    "MIN_EPOCHS",
    "Artifact",
    "ArtifactType",
    "Cleaning",
    "ElectrodeProblem",
    "Quality",
    "ReviewSpan",
    "clean",
]
