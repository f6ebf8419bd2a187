"""The SVM's model file (Cao et al. 2008)."""

import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from eegtriage.base.errors import InputError
from eegtriage.base.values import FloatArray
from eegtriage.methods.svm.gram import gram_matrix
from eegtriage.methods.svm.spectra import spectral_features, spectral_names
from eegtriage.model.two_class import TwoClassModel
from eegtriage.recording.types import RATE_HZ

MAX_POSTURES = 3
MAX_NAME_LENGTH = 40


def posture_name(text: str) -> str:
    """The one spelling of a posture: case and spacing do not matter."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def checked_postures(postures: Sequence[str]) -> tuple[str, ...]:
    names = tuple(map(posture_name, postures))
    if len(names) > MAX_POSTURES:
        raise ValueError(f"there are {len(names)} postures, and the SVM takes {MAX_POSTURES}")
    if len(set(names)) < len(names):
        raise ValueError("a posture is listed twice")
    for name in names:
        # Commas separate the postures of a request.
        if not 0 < len(name) <= MAX_NAME_LENGTH or "," in name or not name.isprintable():
            raise ValueError(
                f"a posture's name needs 1 to {MAX_NAME_LENGTH} printable characters and no comma"
            )
    return names


Postures: TypeAlias = Annotated[tuple[str, ...], AfterValidator(checked_postures)]


def feature_names(postures: Sequence[str], sites: Sequence[str], coherence: bool) -> list[str]:
    names = spectral_names(sites, coherence=coherence)
    return [f"{name} {posture}" for posture in postures for name in names]


def measure(epochs_uv: FloatArray, *, coherence: bool, average_reference: bool) -> FloatArray:
    """One posture's features."""
    if average_reference:
        epochs_uv = epochs_uv - epochs_uv.mean(axis=1, keepdims=True)
    return spectral_features(epochs_uv, RATE_HZ, coherence=coherence)


class SvmModel(TwoClassModel):
    """Scores the features (postures, features), as z-scores within the training range."""

    method: Literal["svm"] = "svm"
    postures: Postures = Field(min_length=1)
    coherence: bool
    """Whether coherence was measured beside the powers."""
    average_reference: bool = False
    """Whether the sites' mean was first taken from each."""
    features: tuple[str, ...] = Field(min_length=1)
    """Those that were selected."""
    width: PositiveFloat | None
    """Of the Gaussian kernel; null for the linear one."""
    support_vectors: tuple[tuple[float, ...], ...] = Field(min_length=1)
    coefficients: tuple[float, ...]
    intercept: float

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        names = feature_names(self.postures, self.sites, self.coherence)
        if unknown := sorted(set(self.features).difference(names)):
            raise ValueError(f"there is no feature named {unknown[0]!r}")
        if len(self.training_range.mean) != len(names):
            raise ValueError("the training range does not match the postures and sites")
        if any(len(vector) != len(self.features) for vector in self.support_vectors):
            raise ValueError("each support vector needs one value for each feature")
        if len(self.coefficients) != len(self.support_vectors):
            raise ValueError("each support vector needs one coefficient")
        return self

    @property
    def recordings_needed(self) -> int:
        return len(self.postures)

    def check_postures(self, files: int, postures: Sequence[str]) -> None:
        """Refuse all but one file for each posture. Unnamed files follow the model's order."""
        wanted = ", ".join(self.postures)
        if files != len(self.postures):
            raise InputError(
                "wrong_postures",
                f"The model needs one recording for each of its postures ({wanted}), "
                f"and got {files}.",
            )
        if postures and sorted(map(posture_name, postures)) != sorted(self.postures):
            raise InputError(
                "wrong_postures",
                f"Name each of the model's postures once, in file order: {wanted}.",
            )

    @cached_property
    def _arrays(self) -> tuple[list[int], FloatArray]:
        names = feature_names(self.postures, self.sites, self.coherence)
        column = {name: index for index, name in enumerate(names)}
        return [column[name] for name in self.features], np.array(self.support_vectors)

    def score(self, measured: FloatArray) -> float:
        columns, support_vectors = self._arrays
        z = self.training_range.z_scores(self.profile(measured))
        gram = gram_matrix(z[None, columns], support_vectors, self.width)
        return float(gram[0] @ self.coefficients + self.intercept)

    @staticmethod
    def profile(measured: FloatArray) -> FloatArray:
        return measured.ravel()
