"""A cohort's z-scores and healthy range, from its own norming group or from another model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from eegtriage.base.values import BoolArray, FloatArray, IntArray
from eegtriage.features import NAMES, UNIVARIATE
from eegtriage.features.bipolar import slowing_weights
from eegtriage.features.norms import Norms, fit_norms
from eegtriage.model.healthy import HealthyRange, SpectrumRange, overall_deviation
from eegtriage.training.cascade.measure import Measures
from eegtriage.training.cascade.reduction import Table
from eegtriage.training.cohorts.cohort import Cohort

NORMING_PARTS = 5
"""The norming group is left out a fifth at a time: one at a time would dominate the run."""
NOVELTY_MARGIN = 1.5
"""One new person in n + 1 exceeds the largest of n deviations, so the limit lies well past it."""


@dataclass(frozen=True, eq=False)
class Norming:
    """A cohort's univariate features (rows, features), and where its norms come from."""

    values: FloatArray
    second_values: FloatArray
    ages: FloatArray
    categories: IntArray
    people: IntArray
    sites: IntArray
    """Where each was recorded, which stands for the amplifier."""
    members: BoolArray
    """The norming group's rows: none, where the norms are given."""
    given: Norms | None
    slopes: Mapping[str, float] | None

    @classmethod
    def of(
        cls, cohort: Cohort[Measures], given: Norms | None, slopes: Mapping[str, float] | None
    ) -> Self:
        return cls(
            np.array([sample.data.features for sample in cohort.samples]),
            np.array([sample.data.second_features for sample in cohort.samples]),
            cohort.ages,
            cohort.categories,
            cohort.people,
            np.unique([s.entry.site or "" for s in cohort.samples], return_inverse=True)[1],
            np.array([sample.entry.is_norming for sample in cohort.samples]) & (given is None),
            given,
            slopes,
        )

    def norms(self, training: BoolArray | bool = True) -> Norms:
        if self.given is not None:
            return self.given
        rows = self.members & training
        return fit_norms(
            self.values[rows],
            self.ages[rows],
            people=self.people[rows],
            slopes=self.slopes,
            sites=self.sites[rows],
        )

    def standardise(self, training: BoolArray | bool = True) -> Table:
        """Z-scores against the norms of the training rows.

        People lie closer to norms that they helped to fit, and the multivariate features measure
        just that distance: a discriminant would learn to call all strangers injured. So the
        norming group's multivariate z-scores come from norms fitted without them.
        """
        values = np.stack([self.values, self.second_values])
        z = self.norms(training).z_scores(values, self.ages)
        insiders = np.unique(self.people[self.members & training])
        for part in range(min(NORMING_PARTS, len(insiders))):
            rows = np.isin(self.people, insiders[part::NORMING_PARTS])
            fresh = self.norms(training & ~rows).z_scores(values[:, rows], self.ages[rows])
            z[:, rows, len(UNIVARIATE) :] = fresh[..., len(UNIVARIATE) :]
        return Table(z[0], z[1], self.categories, self.people)


def fit_healthy_range(
    norming: Norming, cohort: Cohort[Measures], excluded: BoolArray
) -> HealthyRange:
    """Multivariate features stay out: a low one means close to the norm, not far from it."""
    columns = np.flatnonzero(~excluded[: len(UNIVARIATE)])
    everyone = overall_deviation(norming.standardise().z[:, columns])
    direction = slowing_weights(excluded)
    deviations, slowings, spectra = [], [], []
    for person in np.unique(norming.people[norming.members]):
        others = norming.people != person
        rows = np.flatnonzero(norming.members & ~others)
        z = norming.norms(others).z_scores(norming.values[rows], norming.ages[rows])
        deviations.append(float(np.median(overall_deviation(z[:, columns]))))
        if direction is not None:
            slowings.append(float(np.median(z @ direction)))
        spectra.append(np.mean([cohort.samples[row].data.spectrum for row in rows], axis=0))
    low, median, high = np.percentile(spectra, [5, 50, 95], axis=0).tolist()
    return HealthyRange(
        features=tuple(NAMES[column] for column in columns),
        deviations=tuple(sorted(deviations)),
        novelty_limit=NOVELTY_MARGIN * max(*deviations, float(everyone.max())),
        spectrum=SpectrumRange(
            frequencies_hz=tuple(cohort.samples[0].data.frequencies_hz.tolist()),
            low=low,
            median=median,
            high=high,
        ),
        direction={}
        if direction is None
        else {NAMES[i]: direction[i] for i in direction.nonzero()[0]},
        slowings=tuple(sorted(slowings)),
    )


def widen_healthy_range(healthy: HealthyRange, z: FloatArray) -> HealthyRange:
    """Another model's range, in which this cohort's recordings are no longer novel."""
    columns = [NAMES.index(name) for name in healthy.features]
    limit = NOVELTY_MARGIN * float(overall_deviation(z[:, columns]).max())
    return HealthyRange(**dict(healthy) | {"novelty_limit": max(limit, healthy.novelty_limit)})
