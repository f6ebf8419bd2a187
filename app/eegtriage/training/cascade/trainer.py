"""From a measured cohort to a cascade model and its nested accuracy."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import JsonValue

from eegtriage.artifacts.types import Cleaning
from eegtriage.base.errors import InputError, ModelError
from eegtriage.base.values import BoolArray, IntArray
from eegtriage.features import FEATURE_VERSION, FEATURES, NAMES
from eegtriage.features.norms import Norms
from eegtriage.model.cascade import CascadeModel
from eegtriage.model.discriminant import Discriminant
from eegtriage.model.files import Model
from eegtriage.model.healthy import HealthyRange
from eegtriage.recording.types import FRONTAL_SITES, Recording
from eegtriage.training.calibration import fit_calibration, threshold_for_sensitivity
from eegtriage.training.cascade.details import describe
from eegtriage.training.cascade.exclusion import excluded_features
from eegtriage.training.cascade.folds import outer_folds
from eegtriage.training.cascade.measure import Measures, measure
from eegtriage.training.cascade.nesting import (
    Fit,
    Study,
    fit_nested,
    held_out_baseline,
    held_out_views,
    nested_predictions,
)
from eegtriage.training.cascade.norming import Norming, fit_healthy_range, widen_healthy_range
from eegtriage.training.cascade.optimistic import optimistic_predictions
from eegtriage.training.cascade.settings import CascadeSettings, View
from eegtriage.training.cascade.tasks import Task, all_tasks
from eegtriage.training.cascade.views import weigh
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
            cleaning,
            recording.sites,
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
        norming = self._norming(cohort)
        table = norming.standardise()
        novel = self._held_out_novelty(cohort, study.folds)
        discriminants, nested, optimistic, baseline = {}, {}, {}, {}
        details: dict[str, dict[str, JsonValue]] = {}
        for task, fits in fit_nested(study, jobs, progress).items():
            final = fits[()]
            held_out = nested_predictions(task, fits, study.folds, table, novel)
            shares = weigh(held_out_views(fits, study.folds), held_out.truth, table.people)
            weights = dict(zip(final.views, shares.tolist(), strict=True))
            nested[task.name] = held_out
            baseline[task.name] = held_out_baseline(fits, study.folds)
            discriminants[task.name] = _discriminant(task, final, weights, held_out)
            optimistic[task.name] = optimistic_predictions(task, final.scorer, table, study.seed)
            details |= describe(task, fits, table, weights)
        model = CascadeModel(
            **self._identity(identity),
            norms=norming.norms(),
            healthy=self._healthy_range(norming, cohort),
            structural=discriminants.get("structural"),
            functional=discriminants.get("functional"),
            variogram=fit_reference(
                np.array([sample.data.surface for sample in cohort.samples]),
                table.categories > 1,
                table.people,
                normalise=self.settings.portable_only,
            ),
        )
        return Outcome(model, nested, optimistic, details, baseline)

    def fit_norms_only(self, cohort: Cohort[Measures], identity: Identity) -> CascadeModel:
        """A model that gives z-scores and the percentile, from healthy recordings alone."""
        entries = [sample.entry for sample in cohort.samples]
        check_ages(entries)
        if self._norms_from is None:
            check_norming_group(entries)
        norming = self._norming(cohort)
        return CascadeModel(
            **self._identity(identity),
            norms=norming.norms(),
            healthy=self._healthy_range(norming, cohort),
        )

    def predict(self, model: Model, cohort: Cohort[Measures]) -> Mapping[str, Predictions]:
        cascade = _as_cascade(model)
        check_ages([sample.entry for sample in cohort.samples])
        named = _named_z_scores(cascade.norms, cohort)
        novel = _novelty(cascade.healthy, named)
        predictions = {}
        discriminants = (cascade.structural, cascade.functional)
        for task, discriminant in zip(all_tasks(self.settings), discriminants, strict=True):
            if discriminant is not None:
                scores = np.array([discriminant.score(z) for z in named])
                predictions[task.name] = Predictions(
                    rows=np.arange(len(scores)),
                    truth=task.truth(cohort.categories),
                    score=scores,
                    probability=discriminant.calibration.probability(scores),
                    positive=scores >= discriminant.threshold,
                    novel=novel,
                )
        return predictions

    def _identity(self, identity: Identity) -> dict[str, Any]:
        return dict(identity) | {
            "feature_version": self.feature_version,
            "reference_free": self.settings.reference_free,
        }

    def _held_out_novelty(self, cohort: Cohort[Measures], folds: IntArray) -> BoolArray:
        """Whether each recording is unlike everything outside its fold."""
        novel = np.empty(len(folds), dtype=bool)
        for fold in np.unique(folds):
            rest, held = (cohort.subset(np.flatnonzero(s)) for s in (folds != fold, folds == fold))
            norming = self._norming(rest)
            healthy = self._healthy_range(norming, rest)
            novel[folds == fold] = _novelty(healthy, _named_z_scores(norming.norms(), held))
        return novel

    def _norming(self, cohort: Cohort[Measures]) -> Norming:
        given = None if self._norms_from is None else self._norms_from.norms
        return Norming.of(cohort, given, self._age_slopes)

    def _healthy_range(self, norming: Norming, cohort: Cohort[Measures]) -> HealthyRange:
        if self._norms_from is None:
            return fit_healthy_range(norming, cohort, self._excluded)
        return widen_healthy_range(self._norms_from.healthy, norming.standardise().z)


def _discriminant(
    task: Task, fit: Fit, weights: Mapping[View, float], held_out: Predictions
) -> Discriminant:
    scores, truth = held_out.score, held_out.truth
    # Alone, the quadratic keeps its own unit, the log-likelihood ratio.
    scale = 1.0 if fit.lines else fit.scorer.scale
    linear = np.zeros(len(NAMES))
    for view, line in fit.lines.items():
        linear += weights[view] * line.weights
    return Discriminant(
        members=fit.scorer.quadratics(NAMES),
        quadratic_weight=weights.get("quadratic", 0) * scale / fit.scorer.scale,
        linear={NAMES[column]: linear[column] for column in np.flatnonzero(linear)},
        intercept=sum(weights[view] * line.intercept for view, line in fit.lines.items()),
        scale=scale,
        threshold=threshold_for_sensitivity(scores, truth, task.sensitivity),
        calibration=fit_calibration(scores, truth, task.prevalence),
        negative_scores=tuple(np.sort(scores[~truth]).tolist()),
        positive_scores=tuple(np.sort(scores[truth]).tolist()),
    )


def _named_z_scores(norms: Norms, cohort: Cohort[Measures]) -> list[dict[str, float]]:
    values = np.array([sample.data.features for sample in cohort.samples])
    return [dict(zip(NAMES, z, strict=True)) for z in norms.z_scores(values, cohort.ages).tolist()]


def _novelty(healthy: HealthyRange, named: Sequence[Mapping[str, float]]) -> BoolArray:
    return np.array([healthy.deviation(z) > healthy.novelty_limit for z in named])


def _as_cascade(model: Model) -> CascadeModel:
    if not isinstance(model, CascadeModel):
        raise ModelError("wrong_method", f"{model.name} is a {model.method} model, not a cascade.")
    return model
