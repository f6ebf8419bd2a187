"""From a measured cohort to a cascade model and its nested accuracy."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import JsonValue

from eegtriage.artifacts.types import Cleaning
from eegtriage.base.errors import InputError, ModelError
from eegtriage.features import FEATURE_VERSION, FEATURES
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.files import Model
from eegtriage.model.healthy import HealthyRange
from eegtriage.recording.types import FRONTAL_SITES, Recording
from eegtriage.training.cascade.assembly import discriminant, predictions
from eegtriage.training.cascade.details import describe
from eegtriage.training.cascade.exclusion import excluded_features
from eegtriage.training.cascade.folds import outer_folds
from eegtriage.training.cascade.measure import Measures, measure
from eegtriage.training.cascade.nesting import (
    Study,
    Without,
    fit_nested,
    held_out_baseline,
)
from eegtriage.training.cascade.norming import Norming, fit_healthy_range, widen_healthy_range
from eegtriage.training.cascade.optimistic import optimistic_predictions
from eegtriage.training.cascade.settings import CascadeSettings
from eegtriage.training.cohorts.checks import check_ages, check_classes, check_norming_group
from eegtriage.training.cohorts.cohort import Cohort, Entry
from eegtriage.training.trainer import Identity, Outcome, Predictions, Progress
from eegtriage.training.variogram import fit_reference


class CascadeTrainer:
    """The `Trainer` of the cascade.

    Norms are fitted on the cohort's norming group, unless `norms_from` supplies them.
    `age_slopes`, by feature name, replace fitted slopes where that group spans too few years.
    Features follow the newest definitions, or those of the model that lends its norms.
    """

    sites: tuple[str, ...] = FRONTAL_SITES

    def __init__(
        self,
        settings: CascadeSettings,
        *,
        norms_from: CascadeModel | None = None,
        age_slopes: Mapping[str, float] | None = None,
    ) -> None:
        if norms_from is not None and age_slopes is not None:
            raise InputError(
                "invalid_settings", "Another model's norms bring their own age slopes."
            )
        if norms_from is not None and settings.portable_only:
            portable = {feature.name for feature in FEATURES if feature.portable}
            if not portable.issuperset(norms_from.healthy.features):
                raise InputError(
                    "invalid_settings",
                    f"portable_only needs norms that were fitted with it, and {norms_from.name}'s "
                    "percentile uses features that do not carry across amplifiers.",
                )
        if norms_from is not None and norms_from.reference_free:
            # Such norms pool several references, so their monopolar part describes none.
            settings = settings.model_copy(update={"reference_free": True})
        elif norms_from is not None and settings.reference_free:
            raise InputError(
                "invalid_settings",
                f"reference_free needs norms that were fitted with it, unlike {norms_from.name}'s.",
            )
        self.settings = settings
        self._excluded = excluded_features(settings)
        self._norms_from = norms_from
        self._age_slopes = age_slopes
        self.feature_version = norms_from.feature_version if norms_from else FEATURE_VERSION

    @classmethod
    def for_model(cls, model: Model) -> Self:
        cascade = _as_cascade(model)
        portable = cascade.variogram is not None and cascade.variogram.normalise
        trainer = cls(
            CascadeSettings(portable_only=portable, reference_free=cascade.reference_free)
        )
        trainer.feature_version = model.feature_version
        return trainer

    @property
    def cache_key(self) -> str:
        surface = "normalised" if self.settings.portable_only else "raw"
        return f"cascade-{self.feature_version}-{surface}" + "-free" * self.settings.reference_free

    def check(self, entries: Sequence[Entry]) -> None:
        check_ages(entries)
        check_classes(entries, structural=True)
        if self._norms_from is None:
            check_norming_group(entries)

    def measure(self, recording: Recording, cleaning: Cleaning) -> Measures:
        return measure(
            recording,
            cleaning,
            normalise=self.settings.portable_only,
            reference_free=self.settings.reference_free,
            version=self.feature_version,
        )

    def restore(self, arrays: Mapping[str, Any]) -> Measures:
        return Measures(**arrays)

    def study(self, cohort: Cohort[Measures], seed: int) -> Study:
        """The cohort in folds, as `train` fits it."""
        self.check([sample.entry for sample in cohort.samples])
        norming = self._norming(cohort)
        folds = outer_folds(
            norming.categories, norming.members, norming.people, self.settings.folds, seed
        )
        return Study(norming.standardise, self._excluded, folds, self.settings, seed)

    def train(
        self, cohort: Cohort[Measures], identity: Identity, *, jobs: int, progress: Progress
    ) -> Outcome:
        study = self.study(cohort, identity.training.seed)
        table, folds = self._norming(cohort).standardise(), study.folds
        fitted = fit_nested(study, jobs, progress)

        def model_without(without: Without, **parts: Any) -> CascadeModel:
            for task, fits in fitted.items():
                parts[task.name] = discriminant(task, fits, folds, table, without)
            rest = cohort.subset(np.flatnonzero(~np.isin(folds, without)))
            return self._model(rest, identity, **parts)

        by_fold = [model_without((fold,)) for fold in range(folds.max() + 1)]
        unseen = {s.entry.subject: by_fold[k] for s, k in zip(cohort.samples, folds, strict=True)}
        nested = predictions([unseen[sample.entry.subject] for sample in cohort.samples], cohort)
        variogram = fit_reference(
            np.array([sample.data.surface for sample in cohort.samples]),
            table.categories > 1,
            table.people,
            normalise=self.settings.portable_only,
        )
        optimistic, baseline = {}, {}
        details: dict[str, dict[str, JsonValue]] = {}
        for task, fits in fitted.items():
            baseline[task.name] = held_out_baseline(fits, folds)
            optimistic[task.name] = optimistic_predictions(task, fits[()].scorer, table, study.seed)
            details |= describe(task, fits, table, folds)
        model = model_without((), variogram=variogram)
        return Outcome(model, nested, optimistic, details, baseline, unseen)

    def fit_norms_only(self, cohort: Cohort[Measures], identity: Identity) -> CascadeModel:
        """A model that gives z-scores and the percentile, from healthy recordings alone."""
        entries = [sample.entry for sample in cohort.samples]
        check_ages(entries)
        if self._norms_from is None:
            check_norming_group(entries)
        return self._model(cohort, identity)

    def predict(self, model: Model, cohort: Cohort[Measures]) -> Mapping[str, Predictions]:
        cascade = _as_cascade(model)
        check_ages([sample.entry for sample in cohort.samples])
        return predictions([cascade] * len(cohort.samples), cohort)

    def _model(self, cohort: Cohort[Measures], identity: Identity, **parts: Any) -> CascadeModel:
        norming = self._norming(cohort)
        return CascadeModel(
            **dict(identity) | {"feature_version": self.feature_version},
            reference_free=self.settings.reference_free,
            norms=norming.norms(),
            healthy=self._healthy_range(norming, cohort),
            **parts,
        )

    def _norming(self, cohort: Cohort[Measures]) -> Norming:
        given = None if self._norms_from is None else self._norms_from.norms
        return Norming.of(cohort, given, self._age_slopes)

    def _healthy_range(self, norming: Norming, cohort: Cohort[Measures]) -> HealthyRange:
        if self._norms_from is None:
            return fit_healthy_range(norming, cohort, self._excluded)
        return widen_healthy_range(self._norms_from.healthy, norming.standardise().z)


def _as_cascade(model: Model) -> CascadeModel:
    if not isinstance(model, CascadeModel):
        raise ModelError("wrong_method", f"{model.name} is a {model.method} model, not a cascade.")
    return model
