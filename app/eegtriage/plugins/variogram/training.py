"""Training the variogram: group medians and the grid search for theta and p."""

from typing import Self

import numpy as np

from eegtriage.artifacts.types import Cleaning
from eegtriage.methods.variogram import PAPER_THETAS, THETAS
from eegtriage.model.files import Model
from eegtriage.model.two_class import Sites
from eegtriage.model.variogram import surface_of
from eegtriage.plugins.variogram.model import VariogramModel
from eegtriage.recording.types import FRONTAL_SITES, Recording
from eegtriage.training.two_class import (
    Cases,
    Fit,
    Measured,
    TwoClassSettings,
    TwoClassTrainer,
)
from eegtriage.training.variogram import fit_reference


class VariogramSettings(TwoClassSettings):
    """The [variogram] table."""

    sites: Sites = FRONTAL_SITES
    normalise: bool = True
    """Divide each surface by the signal's variance, so that the amplifier's gain drops out."""
    negative_theta: bool = False
    """Search the paper's whole grid, down to a theta of -2."""


class VariogramTrainer(TwoClassTrainer[VariogramSettings, VariogramModel]):
    model_type = VariogramModel

    @classmethod
    def for_model(cls, model: Model) -> Self:
        own = cls.own(model)
        return cls(VariogramSettings(sites=own.sites, normalise=own.variogram.normalise))

    @property
    def cache_key(self) -> str:
        return f"variogram {self.settings.normalise} {' '.join(self.sites)}"

    def measure(self, recording: Recording, cleaning: Cleaning) -> Measured:
        normalise = self.settings.normalise
        return Measured(surface_of(cleaning.epochs_uv, self.sites, normalise=normalise))

    def fit(self, cases: Cases, seed: int) -> Fit:
        reference = fit_reference(
            np.array(cases.measured),
            cases.injured,
            cases.people,
            normalise=self.settings.normalise,
            thetas=PAPER_THETAS if self.settings.negative_theta else THETAS,
        )
        chosen = {"Theta": reference.theta, "p": reference.p, "Spatial lags": len(reference.normal)}
        return Fit({"variogram": reference}, {"Variogram": chosen})
