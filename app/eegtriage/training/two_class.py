"""Training and nested evaluation, the same for every two-class method."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np
from joblib import Parallel, delayed
from pydantic import Field, JsonValue
from threadpoolctl import threadpool_limits

from eegtriage.base.errors import ModelError
from eegtriage.base.values import BoolArray, FloatArray, Frozen, IntArray
from eegtriage.methods.linear import fit_ridge, spread
from eegtriage.model.calibration import Calibration
from eegtriage.model.files import Model
from eegtriage.model.two_class import Sites, TrainingRange, TwoClassModel
from eegtriage.training.calibration import fit_calibration
from eegtriage.training.cohorts.checks import check_classes
from eegtriage.training.cohorts.cohort import Cohort, Entry
from eegtriage.training.folds import person_folds
from eegtriage.training.trainer import Identity, Outcome, Predictions, Progress

TASK = "functional"
CALIBRATION_FOLDS = 3
"""Inside each outer fold. Each costs one more fit, and a calibration has only two parameters."""
RANGE_MARGIN = 1.5
"""Times the furthest training recording, which its own share of the mean and scale flatters."""
LEAST_LIMIT = 3.0
"""A small cohort cannot hold anyone further out than this, though healthy people are."""


class TwoClassSettings(Frozen):
    sites: Sites
    folds: int = Field(default=10, ge=2, le=100)
    """Of the nested evaluation."""


class Measured(NamedTuple):
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Cases:
    """What gets one verdict each: recordings, or for the SVM, visits with all their postures."""

    rows: IntArray
    """Each case's (first) sample in the cohort."""
    measured: Sequence[FloatArray]
    injured: BoolArray
    people: IntArray

    @classmethod
    def of(cls, cohort: Cohort[Any], rows: IntArray, measured: Sequence[FloatArray]) -> "Cases":
        return cls(rows, measured, cohort.categories[rows] > 1, cohort.people[rows])

    def subset(self, chosen: IntArray) -> "Cases":
        measured = [self.measured[index] for index in chosen]
        return Cases(self.rows[chosen], measured, self.injured[chosen], self.people[chosen])


@dataclass(frozen=True, eq=False)
class Fit:
    """What a method learned."""

    fields: Mapping[str, Any]
    """Its own fields of the model file."""
    details: Mapping[str, Mapping[str, JsonValue]] = field(default_factory=dict)
    left_out_scores: FloatArray | None = None
    """The paper's own estimate, whose choices were made on everyone."""


Settings = TypeVar("Settings", bound=TwoClassSettings)
Fitted = TypeVar("Fitted", bound=TwoClassModel)


class TwoClassTrainer(ABC, Generic[Settings, Fitted]):
    """A `Trainer` but for `measure`, `cache_key` and `for_model`. A method adds `fit`."""

    model_type: ClassVar[type[TwoClassModel]]

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def fit(self, cases: Cases, seed: int) -> Fit: ...

    @property
    def sites(self) -> tuple[str, ...]:
        return self.settings.sites

    def restore(self, arrays: Mapping[str, Any]) -> Measured:
        return Measured(arrays["values"])

    def check(self, entries: Sequence[Entry]) -> None:
        check_classes(entries, structural=False)

    def cases(self, cohort: Cohort[Measured]) -> Cases:
        measured = [sample.data.values for sample in cohort.samples]
        return Cases.of(cohort, np.arange(len(measured)), measured)

    def train(
        self, cohort: Cohort[Measured], identity: Identity, *, jobs: int, progress: Progress
    ) -> Outcome:
        self.check([sample.entry for sample in cohort.samples])
        cases = self.cases(cohort)
        folds = person_folds(
            cases.injured, cases.people, self.settings.folds, identity.training.seed
        )
        scores, probabilities, novel, baseline = np.empty((4, len(cases.rows)))
        outcomes = Parallel(jobs, return_as="generator")(
            delayed(self._held_out)(cases.subset(inside), cases.subset(held), identity)
            for inside, held in folds
        )
        progress("Nested folds", 0, len(folds))
        for done, (outcome, (_, held)) in enumerate(zip(outcomes, folds, strict=True), 1):
            scores[held], probabilities[held], novel[held], baseline[held] = outcome
            progress("Nested folds", done, len(folds))

        fit = self.fit(cases, identity.training.seed)
        model = self._model(cases, identity, fit, fit_calibration(scores, cases.injured))
        optimistic = {}
        if (left_out := fit.left_out_scores) is not None:
            chances = model.calibration.probability(left_out)
            paper = self._predictions(cases, left_out, chances, np.zeros(len(chances), bool))
            optimistic[TASK] = {"leave_one_out": paper}
        nested = {TASK: self._predictions(cases, scores, probabilities, novel > 0)}
        return Outcome(model, nested, optimistic, fit.details, {TASK: baseline})

    def predict(self, model: Model, cohort: Cohort[Measured]) -> Mapping[str, Predictions]:
        fitted = self.own(model)
        cases = self.cases(cohort)
        scores = _scores(fitted, cases)
        chances = fitted.calibration.probability(scores)
        return {TASK: self._predictions(cases, scores, chances, _novel(fitted, cases))}

    @classmethod
    def own(cls, model: Model) -> Fitted:
        if not isinstance(model, cls.model_type):
            raise ModelError("wrong_method", f"The model is for the method {model.method}.")
        return cast(Fitted, model)

    def _held_out(self, inside: Cases, held: Cases, identity: Identity) -> FloatArray:
        """Of `held`, from fits that never saw it: scores, probabilities, novelty, the baseline."""
        seed = identity.training.seed
        unused = Calibration(slope=0, intercept=0, prevalence=0.5)

        def fitted(cases: Cases) -> TwoClassModel:
            return self._model(cases, identity, self.fit(cases, seed), unused)

        with threadpool_limits(1):
            inner = np.empty(len(inside.rows))
            for rest, out in person_folds(inside.injured, inside.people, CALIBRATION_FOLDS, seed):
                inner[out] = _scores(fitted(inside.subset(rest)), inside.subset(out))
            model = fitted(inside)
            outer = _scores(model, held)
            baseline = fit_ridge(self._profiles(inside), inside.injured)(self._profiles(held))
        chances = fit_calibration(inner, inside.injured).probability(outer)
        return np.array([outer, chances, _novel(model, held), baseline])

    def _model(
        self, cases: Cases, identity: Identity, fit: Fit, calibration: Calibration
    ) -> TwoClassModel:
        return self.model_type(
            **dict(identity),
            **fit.fields,
            sites=self.sites,
            calibration=calibration,
            training_range=fit_range(self._profiles(cases)),
        )

    def _profiles(self, cases: Cases) -> FloatArray:
        return np.array([self.model_type.profile(each) for each in cases.measured])

    def _predictions(
        self, cases: Cases, scores: FloatArray, chances: FloatArray, novel: BoolArray
    ) -> Predictions:
        positive = scores >= self.model_type.threshold
        return Predictions(cases.rows, cases.injured, scores, chances, positive, novel)


def fit_range(profiles: FloatArray) -> TrainingRange:
    mean, scale = profiles.mean(axis=0), spread(profiles)
    furthest = np.sqrt(np.mean(((profiles - mean) / scale) ** 2, axis=1)).max()
    limit = max(LEAST_LIMIT, RANGE_MARGIN * furthest)
    return TrainingRange(mean=mean.tolist(), scale=scale.tolist(), limit=limit)


def _scores(model: TwoClassModel, cases: Cases) -> FloatArray:
    return np.array([model.score(each) for each in cases.measured])


def _novel(model: TwoClassModel, cases: Cases) -> BoolArray:
    return np.array([model.is_novel(each) for each in cases.measured])
