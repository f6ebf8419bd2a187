"""PROCESS's model file: the reference trials, and the regression on distances to them."""

from typing import Annotated, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from eegtriage.artifacts.types import EPOCH_SAMPLES
from eegtriage.base.values import FloatArray
from eegtriage.methods.dtw import dtw_distances
from eegtriage.model.two_class import TwoClassModel

Binning: TypeAlias = Literal[1, 2, 4, 8]
Points: TypeAlias = tuple[tuple[float, float], ...]
Sample: TypeAlias = Annotated[float, Field(ge=-1e6, le=1e6)]
"""In microvolts; a volt is no EEG."""

DECIMALS = 2
"""Of a microvolt. Finer steps are noise, and would triple the file."""


def trials_of(epochs_uv: FloatArray, binning: int) -> FloatArray:
    """Each epoch with every `binning` samples averaged, as the paper shortens its trials."""
    binned = epochs_uv.reshape(*epochs_uv.shape[:2], -1, binning).mean(axis=-1)
    trials: FloatArray = binned.round(DECIMALS)
    return trials


class ProcessModel(TwoClassModel):
    """Scores trials (trials, sites, samples) by the share of them that vote for injury."""

    threshold: ClassVar[float] = 0.5

    method: Literal["process"] = "process"
    binning: Binning
    references: tuple[tuple[tuple[Sample, ...], ...], ...] = Field(min_length=2)
    """Trials of the training cohort: this file holds pieces of its EEG."""
    weights: tuple[float, ...]
    """Of the distance to each reference, in the log odds of injury."""
    intercept: float
    normal_points: Points
    """Some training trials' distances to the first two references, for the plot."""
    injured_points: Points

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        sites, samples = len(self.sites), EPOCH_SAMPLES // self.binning
        if any([len(row) for row in trial] != [samples] * sites for trial in self.references):
            raise ValueError(f"each reference needs {sites} sites of {samples} samples")
        if len(self.weights) != len(self.references):
            raise ValueError("each reference needs one weight")
        if len(self.training_range.mean) != 2 * sites:
            raise ValueError("the training range does not match the sites")
        return self

    def project(self, trials: FloatArray, references: int | None = None) -> FloatArray:
        """The distances to the first so many references, or to all."""
        return dtw_distances(trials, np.array(self.references[:references]))

    def score(self, measured: FloatArray) -> float:
        return float(np.mean(self.project(measured) @ self.weights + self.intercept >= 0))

    @staticmethod
    def profile(measured: FloatArray) -> FloatArray:
        """The size of each site's signal and of its slope, which are most of what DTW sees."""
        powers = [np.mean(each**2, axis=(0, 2)) for each in (measured, np.diff(measured))]
        logs: FloatArray = np.log(np.concatenate(powers) + np.finfo(float).tiny)
        return logs
