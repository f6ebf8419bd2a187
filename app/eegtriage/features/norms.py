"""Age regression and z-scores (Prichep et al. 2012, equations 3 to 6)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt, model_validator

from eegtriage.base.errors import InputError
from eegtriage.base.values import BoolArray, FloatArray, Frozen, IntArray
from eegtriage.features.catalogue import NAMES, UNIVARIATE, pool

MIN_AGE_RATIO = 2.0
"""Unless the oldest person is twice the youngest's age, a slope is mostly noise, and is zero."""
MIN_PEOPLE_FOR_SLOPES = 10
MIN_PEOPLE_AT_SITE = 3
"""Fewer give no mean of a site, and then all sites are pooled."""
MIN_SD = 1e-6
"""Keeps a feature that is the same in everyone from dividing by zero."""
REGRESSED_AGES = (6.0, 90.0)
"""The years over which the paper finds a line in log10(age) to hold. Beyond both these and the
norming group's, the nearest age stands in: carried on, the line would call any slowing normal."""


@dataclass(frozen=True, eq=False)
class _Lines:
    """For each feature: z = (value - slope log10(age) - mean) / sd."""

    slope: FloatArray
    mean: FloatArray
    sd: FloatArray

    def z(self, values: FloatArray, ages: FloatArray | float) -> FloatArray:
        z: FloatArray = (values - np.log10(ages)[..., None] * self.slope - self.mean) / self.sd
        return z


class Norms(Frozen):
    people: PositiveInt
    age_span: tuple[PositiveFloat, PositiveFloat]
    features: dict[str, tuple[float, float, PositiveFloat]]
    """By name: the slope on log10(age), then the mean and the SD once that is removed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.age_span[0] > self.age_span[1]:
            raise ValueError("age_span must give the youngest age first")
        if strangers := self.features.keys() - NAMES:
            raise ValueError(f"{min(strangers)!r} is not a feature")
        if missing := NAMES - self.features.keys():
            raise ValueError(f"the norms lack {min(missing)!r}")
        return self

    @cached_property
    def _stages(self) -> tuple[_Lines, _Lines]:
        table = np.array([self.features[name] for name in NAMES]).T
        return _Lines(*table[:, : len(UNIVARIATE)]), _Lines(*table[:, len(UNIVARIATE) :])

    def values_and_z_scores(
        self, univariate: FloatArray, ages: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """From (..., univariate features) to the values and z-scores of all features."""
        first, second = self._stages
        known = (*REGRESSED_AGES, *self.age_span)
        ages = np.clip(ages, min(known), max(known))
        z = first.z(univariate, ages)
        pooled = pool(z)
        return (
            np.concatenate([univariate, pooled], axis=-1),
            np.concatenate([z, second.z(pooled, ages)], axis=-1),
        )

    def z_scores(self, univariate: FloatArray, ages: FloatArray | float) -> FloatArray:
        return self.values_and_z_scores(univariate, ages)[1]


def fit_norms(
    values: FloatArray,
    ages: FloatArray,
    *,
    people: IntArray | None = None,
    slopes: Mapping[str, float] | None = None,
    sites: IntArray | None = None,
) -> Norms:
    """Fit on (recordings, univariate features) of healthy people, who each count once.

    `slopes`, by feature name, replace the fitted ones; the features that they omit get zero.
    With `sites`, one for each recording, the norms are those of a person at yet another site.
    """
    _, person, counts = np.unique(
        np.arange(len(values)) if people is None else people,
        return_inverse=True,
        return_counts=True,
    )
    size = len(counts)
    _check_group(values, ages, size, slopes or {})
    weights = 1 / (size * counts[person])
    log_ages = np.log10(ages)
    centred = log_ages - weights @ log_ages
    fits_slopes = (
        slopes is None
        and size >= MIN_PEOPLE_FOR_SLOPES
        and ages.max() >= MIN_AGE_RATIO * ages.min()
    )

    at_site = [] if sites is None else [sites == site for site in np.unique(sites)]
    if any(len(np.unique(person[rows])) < MIN_PEOPLE_AT_SITE for rows in at_site):
        at_site = []

    def fit(columns: FloatArray, names: tuple[str, ...]) -> _Lines:
        if fits_slopes:
            slope = (weights * centred) @ columns / (weights @ centred**2)
        else:
            slope = np.array([(slopes or {}).get(name, 0.0) for name in names])
        regressed = columns - log_ages[:, None] * slope
        mean: FloatArray = weights @ regressed
        variance: FloatArray = weights @ (regressed - mean) ** 2 * size / (size - 1 - fits_slopes)
        if len(at_site) > 1:
            mean, variance = _across_sites(regressed, weights, at_site, size)
        return _Lines(slope, mean, np.sqrt(variance).clip(MIN_SD))

    first = fit(values, NAMES[: len(UNIVARIATE)])
    second = fit(pool(first.z(values, ages)), NAMES[len(UNIVARIATE) :])
    rows = np.hstack([[lines.slope, lines.mean, lines.sd] for lines in (first, second)]).T
    return Norms(
        people=size,
        age_span=(float(ages.min()), float(ages.max())),
        features=dict(zip(NAMES, rows.tolist(), strict=True)),
    )


def _across_sites(
    values: FloatArray, weights: FloatArray, at_site: Sequence[BoolArray], people: int
) -> tuple[FloatArray, FloatArray]:
    """The mean of the sites' means, and the variance within sites plus that of a new site's mean.

    Among k sites, a new one lies 1 + 1/k times their variance from their mean.
    """
    means = np.array([np.average(values[rows], 0, weights[rows]) for rows in at_site])
    squares = sum(weights[r] @ (values[r] - m) ** 2 for r, m in zip(at_site, means, strict=True))
    within = squares * people / (people - len(means))
    return means.mean(axis=0), within + means.var(axis=0, ddof=1) * (1 + 1 / len(means))


def _check_group(
    values: FloatArray, ages: FloatArray, people: int, slopes: Mapping[str, float]
) -> None:
    if people < 2:
        fault = f"at least 2 people, not {people}"
    elif values.shape != (len(ages), len(UNIVARIATE)) or not np.isfinite(values).all():
        fault = f"{len(UNIVARIATE)} finite features and one age for each recording"
    elif not np.all(np.isfinite(ages) & (ages > 0)):
        fault = "ages above 0"
    elif strangers := slopes.keys() - NAMES:
        fault = f"age slopes by feature name, and {min(strangers)!r} is not one"
    elif not np.isfinite(list(slopes.values())).all():
        fault = "finite age slopes"
    else:
        return
    raise InputError("invalid_norming_group", f"Norms need {fault}.")
