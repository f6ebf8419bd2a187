"""One discriminant from one table: reduction, selection and the Gaussians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.methods.qdf_classifier import QDF
from eegtriage.methods.selection import ForwardSelector, GeneticSelector
from eegtriage.model.discriminant import Gaussian, Quadratic
from eegtriage.training.cascade.reduction import KEPT_FEATURES, Table
from eegtriage.training.cascade.settings import CascadeSettings

MIN_SCALE = 0.01
"""Where the two Gaussians all but coincide, rounding error must not be stretched over 0-100."""


def scale_of(log_ratios: FloatArray) -> float:
    return max(MIN_SCALE, float(np.median(np.abs(log_ratios))))


@dataclass(frozen=True, eq=False)
class Scorer:
    """A discriminant without its threshold, which needs held-out scores."""

    subsets: tuple[IntArray, ...]
    members: tuple[QDF, ...]
    scale: float

    @classmethod
    def fit(
        cls, z: FloatArray, positive: BoolArray, subsets: Sequence[IntArray], shrinkage: float
    ) -> Self:
        """The scale is the median size of the training rows' log ratios.

        That makes scores alike between folds that selected different features, so that a
        threshold from the folds fits the final discriminant.
        """
        members = tuple(QDF(shrinkage).fit(z[:, subset], positive) for subset in subsets)
        log_ratios = cls(tuple(subsets), members, 1.0).log_ratio(z)
        return cls(tuple(subsets), members, scale_of(log_ratios))

    def log_ratio(self, z: FloatArray) -> FloatArray:
        pairs = zip(self.members, self.subsets, strict=True)
        return np.asarray(np.mean([qdf.decision_function(z[:, s]) for qdf, s in pairs], axis=0))

    def quadratics(self, names: Sequence[str]) -> tuple[Quadratic, ...]:
        def gaussian(qdf: QDF, side: int) -> Gaussian:
            return Gaussian(
                mean=qdf.means_[side].tolist(), covariance=qdf.covariances_[side].tolist()
            )

        return tuple(
            Quadratic(
                features=tuple(names[column] for column in subset),
                negative=gaussian(qdf, 0),
                positive=gaussian(qdf, 1),
            )
            for qdf, subset in zip(self.members, self.subsets, strict=True)
        )


def select_subsets(
    table: Table,
    positive: BoolArray,
    pool: IntArray,
    settings: CascadeSettings,
    rng: np.random.Generator,
) -> list[IntArray]:
    """One subset of the pool for each member.

    Each of several members searches its own random 1/sqrt(members) of the pool, on its own folds,
    so that their errors differ and average out (Ho 1998).
    """
    offered = max(KEPT_FEATURES, math.ceil(len(pool) / math.sqrt(settings.members)))
    subsets = []
    for _ in range(settings.members):
        columns = pool[np.sort(rng.permutation(len(pool))[:offered])]
        selector = make_selector(settings, int(rng.integers(2**32)))
        try:
            selector.fit(table.z[:, columns], positive, table.people, table.categories)
        except ValueError as error:
            raise InputError(
                "no_usable_features",
                f"No discriminant can be fitted. {error} Check that the recordings are not "
                "copies of one another.",
            ) from error
        subsets.append(columns[selector.features_])
    return subsets


def make_selector(settings: CascadeSettings, seed: int) -> ForwardSelector | GeneticSelector:
    shared: dict[str, Any] = settings.model_dump(
        include={"max_features", "max_correlation", "shrinkage", "climb_sweeps"}
    )
    if settings.search == "forward":
        return ForwardSelector(beam=settings.beam, random_state=seed, **shared)
    return GeneticSelector(**settings.genetic.model_dump(), random_state=seed, **shared)
