"""Training PROCESS on a cohort's clean epochs."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, JsonValue

from eegtriage.artifacts.types import Cleaning
from eegtriage.methods.dtw import dtw_distances
from eegtriage.methods.process import Process
from eegtriage.model.files import Model
from eegtriage.model.two_class import Sites
from eegtriage.plugins.process.model import DECIMALS, Binning, ProcessModel, trials_of
from eegtriage.recording.types import FRONTAL_SITES, Recording
from eegtriage.training.two_class import (
    Cases,
    Fit,
    Measured,
    TwoClassSettings,
    TwoClassTrainer,
)

PLOTTED_TRIALS = 150
"""Of each class. They travel in every result."""


class ProcessSettings(TwoClassSettings):
    """The [process] table."""

    sites: Sites = FRONTAL_SITES
    references: tuple[Annotated[int, Field(ge=2, le=1000)], ...] = Field(
        default=(25, 50, 100, 200), min_length=1
    )
    """The counts to choose among. The paper's 100 to 1,000 were for 11,028 trials."""
    binning: Binning = 4
    """So many samples are averaged. The paper's 4 gives trials of 64 samples."""


class ProcessTrainer(TwoClassTrainer[ProcessSettings, ProcessModel]):
    model_type = ProcessModel

    @classmethod
    def for_model(cls, model: Model) -> Self:
        own = cls.own(model)
        return cls(ProcessSettings(sites=own.sites, binning=own.binning))

    @property
    def cache_key(self) -> str:
        return f"process {self.settings.binning} {' '.join(self.sites)}"

    def measure(self, recording: Recording, cleaning: Cleaning) -> Measured:
        return Measured(trials_of(cleaning.epochs_uv, self.settings.binning))

    def fit(self, cases: Cases, seed: int) -> Fit:
        counts = [len(trials) for trials in cases.measured]
        trials, injured = np.concatenate(cases.measured), np.repeat(cases.injured, counts)
        process = Process(self.settings.references, random_state=seed)
        process.fit(trials, injured, np.repeat(cases.people, counts))
        scaler, logistic = process.regression_
        weights = logistic.coef_[0] / scaler.scale_

        others = np.delete(np.arange(len(trials)), process.reference_rows_)
        shuffled = np.random.default_rng(seed).permutation(others)
        normal_points, injured_points = (
            dtw_distances(trials[rows[:PLOTTED_TRIALS]], process.references_[:2]).round(DECIMALS)
            for rows in (shuffled[~injured[shuffled]], shuffled[injured[shuffled]])
        )
        fields = {
            "binning": self.settings.binning,
            "references": process.references_.tolist(),
            "weights": weights.tolist(),
            "intercept": logistic.intercept_[0] - weights @ scaler.mean_,
            "normal_points": normal_points.tolist(),
            "injured_points": injured_points.tolist(),
        }
        chosen: dict[str, JsonValue] = {"Trials": len(trials), "References": len(weights)}
        for count, accuracy in process.validation_.items():
            chosen[f"Balanced accuracy on the validation trials, {count} references"] = round(
                accuracy, 3
            )
        return Fit(fields, {"PROCESS": chosen})
