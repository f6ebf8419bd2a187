"""The cascade's model file (Prichep et al. 2012)."""

from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

from pydantic import model_validator

from eegtriage.features import FEATURES, NAMES
from eegtriage.features.norms import Norms
from eegtriage.model.base import ModelFile
from eegtriage.model.calibration import Calibration
from eegtriage.model.discriminant import Discriminant
from eegtriage.model.healthy import HealthyRange
from eegtriage.model.variogram import VariogramReference


class CascadeModel(ModelFile):
    """Norms, and whichever discriminants the cohort's categories allowed."""

    method: Literal["cascade"] = "cascade"
    norms: Norms
    healthy: HealthyRange
    structural: Discriminant | None = None
    """3v21. Absent when the cohort had no category 3."""
    functional: Discriminant | None = None
    """32v1. Absent when the cohort had no category 2."""
    variogram: VariogramReference | None = None
    reference_free: bool = False
    """Whether it uses bipolar derivations alone. Its variogram and spectrum are then of the sites
    against their own mean, and the variogram is of theta and alpha."""

    @model_validator(mode="after")
    def _check_feature_names(self) -> Self:
        named = {*self.healthy.features, *self.healthy.direction}
        for discriminant in filter(None, (self.structural, self.functional)):
            named.update(*(member.features for member in discriminant.members))
        if unknown := sorted(named.difference(NAMES)):
            raise ValueError(f"there is no feature named {unknown[0]!r}")
        return self

    @cached_property
    def used_features(self) -> frozenset[str]:
        """Those that reach either score."""
        return frozenset(
            name
            for discriminant in filter(None, (self.structural, self.functional))
            for names in (discriminant.linear, *(m.features for m in discriminant.members))
            for name in names
        )

    @cached_property
    def used_families(self) -> frozenset[str]:
        """Those that reach a score, the percentile or the test for a novel signal."""
        names = {*self.used_features, *self.healthy.features, *self.healthy.direction}
        return frozenset(feature.family for feature in FEATURES if feature.name in names)

    @property
    def calibrations(self) -> dict[str, Calibration]:
        both = {"structural": self.structural, "functional": self.functional}
        return {task: each.calibration for task, each in both.items() if each is not None}

    def recalibrated(self, calibrations: Mapping[str, Calibration]) -> Self:
        changes = {
            task: getattr(self, task).model_copy(update={"calibration": calibration})
            for task, calibration in calibrations.items()
        }
        return self.updated(**changes)
