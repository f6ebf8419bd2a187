"""The model file of the variogram as a method of its own."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from eegtriage.base.values import FloatArray
from eegtriage.methods.variogram import MAX_LAG, spatial_lags
from eegtriage.model.two_class import TwoClassModel
from eegtriage.model.variogram import VariogramReference
from eegtriage.recording.positions import positions_m


class VariogramModel(TwoClassModel):
    """The variogram as a classifier of its own, on any montage. Its score is ln R."""

    method: Literal["variogram"] = "variogram"
    variogram: VariogramReference

    @model_validator(mode="after")
    def _check_montage(self) -> Self:
        distances = len(spatial_lags(positions_m(self.sites))[0])
        if len(self.variogram.normal) != distances:
            raise ValueError("the surfaces need one row for each distance between the sites")
        if len(self.training_range.mean) != distances * MAX_LAG:
            raise ValueError("the training range does not match the surfaces")
        return self

    def score(self, measured: FloatArray) -> float:
        return float(np.log(self.variogram.ratio(measured)))

    @staticmethod
    def profile(measured: FloatArray) -> FloatArray:
        logs: FloatArray = np.log(measured[:, 1:] + np.finfo(float).tiny).ravel()
        return logs
