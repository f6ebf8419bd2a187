"""Training the SVM of Cao et al. 2008 on a cohort's visits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, JsonValue, model_validator

from eegtriage.artifacts.types import Cleaning
from eegtriage.base.errors import InputError
from eegtriage.methods.svm.estimators import MAX_FEATURES, Kernel, Ranking, SelectingSVM
from eegtriage.model.files import Model
from eegtriage.model.two_class import Sites
from eegtriage.plugins.svm.model import Postures, SvmModel, feature_names, measure
from eegtriage.plugins.svm.visits import listed_postures, visits
from eegtriage.recording.types import SITES_10_20, Recording
from eegtriage.training.cohorts.checks import check_classes
from eegtriage.training.cohorts.cohort import Cohort, Entry
from eegtriage.training.trainer import Identity, Outcome, Progress
from eegtriage.training.two_class import (
    TASK,
    Cases,
    Fit,
    Measured,
    TwoClassSettings,
    TwoClassTrainer,
)

AVERAGED_SITES = 3
"""Against their own mean, one site is flat and two are each other's mirror."""
MEASURING = {"coherence", "average_reference"}
"""The settings that shape a recording's features. The model keeps them."""


class SvmSettings(TwoClassSettings):
    """The [svm] table."""

    sites: Sites = SITES_10_20
    postures: Postures = ()
    """Those to use, in the order that files will be given. The default is the manifest's."""
    coherence: bool = True
    """Offer each pair of sites' coherence beside the paper's powers."""
    average_reference: bool = True
    """Take the sites' mean from each, which removes what the ears add to all. Not in the paper."""
    ranking: Ranking = "none"
    """The paper selects features, by `mrmr` or `t_test`."""
    kernel: Kernel = "gaussian"
    max_features: int = Field(default=MAX_FEATURES, ge=1, le=500)
    """How many of the prefilter's survivors are ranked."""

    @model_validator(mode="before")
    @classmethod
    def _follow_other_keys(cls, given: Any) -> Any:
        """A cap on the ranked features asks for a ranking, and a mean takes enough sites."""
        if not isinstance(given, dict):
            return given
        implied: dict[str, object] = {"ranking": "mrmr"} if "max_features" in given else {}
        if isinstance(sites := given.get("sites"), list | tuple) and len(sites) < AVERAGED_SITES:
            if given.get("average_reference"):
                raise ValueError(f"average_reference needs {AVERAGED_SITES} sites or more")
            implied["average_reference"] = False
        return implied | given


class SvmTrainer(TwoClassTrainer[SvmSettings, SvmModel]):
    model_type = SvmModel

    @classmethod
    def for_model(cls, model: Model) -> Self:
        own = cls.own(model)
        return cls(SvmSettings(**own.model_dump(include={"sites", "postures", *MEASURING})))

    @property
    def cache_key(self) -> str:
        return f"svm {self.settings.model_dump_json(include={'sites', *MEASURING})}"

    def measure(self, recording: Recording, cleaning: Cleaning) -> Measured:
        return Measured(measure(cleaning.epochs_uv, **self.settings.model_dump(include=MEASURING)))

    def check(self, entries: Sequence[Entry]) -> None:
        super().check(entries)
        postures = self.settings.postures or listed_postures(entries)
        complete = [entries[rows[0]] for rows in visits(entries, postures)]
        who = f"people with every posture ({', '.join(postures)})"
        check_classes(complete, structural=False, who=who)

    def cases(self, cohort: Cohort[Measured]) -> Cases:
        joined = visits([sample.entry for sample in cohort.samples], self.settings.postures)
        if not joined:
            wanted = ", ".join(self.settings.postures)
            raise InputError("invalid_postures", f"Nobody has every posture ({wanted}).")
        values = [np.array([cohort.samples[row].data.values for row in rows]) for rows in joined]
        return Cases.of(cohort, np.array(joined)[:, 0], values)

    def train(
        self, cohort: Cohort[Measured], identity: Identity, *, jobs: int, progress: Progress
    ) -> Outcome:
        if not self.settings.postures:
            # A posture whose every recording was left out must not vanish from the model unseen.
            entries = [each.entry for each in cohort.samples]
            postures = listed_postures(entries + [each.entry for each in cohort.left_out])
            settled = SvmTrainer(self.settings.model_copy(update={"postures": postures}))
            return settled.train(cohort, identity, jobs=jobs, progress=progress)
        outcome = super().train(cohort, identity, jobs=jobs, progress=progress)
        nested = outcome.nested[TASK]
        found = (nested.positive & nested.truth).sum()
        used = len(nested.rows) * len(self.settings.postures)
        summary: dict[str, JsonValue] = {
            "Postures, in file order": ", ".join(self.settings.postures),
            "Visits": len(nested.rows),
            "Recordings outside a complete visit": len(cohort.samples) - used,
            "Nested accuracy": _share((nested.positive == nested.truth).sum(), len(nested.rows)),
            "Nested sensitivity": _share(found, nested.truth.sum()),
            "Nested selectivity": _share(found, nested.positive.sum()),
        }
        return replace(outcome, details={"SVM": summary, **outcome.details})

    def fit(self, cases: Cases, seed: int) -> Fit:
        settings = self.settings
        svm = SelectingSVM(settings.ranking, settings.kernel, settings.max_features, seed)
        svm.fit([values.ravel() for values in cases.measured], cases.injured, cases.people)
        names = feature_names(settings.postures, self.sites, settings.coherence)
        fields = {
            "postures": settings.postures,
            **settings.model_dump(include=MEASURING),
            "features": [names[column] for column in svm.selected_],
            "width": svm.width_,
            "support_vectors": svm.support_vectors_.tolist(),
            "coefficients": svm.dual_coef_.tolist(),
            "intercept": svm.intercept_,
        }
        if settings.ranking == "none":
            return Fit(fields, {"Features": {"Measured, and all kept": len(names)}})
        stages: dict[str, JsonValue] = {
            "Measured": len(names),
            "With the groups' intervals apart": svm.prefiltered_[0],
            "Also correlated with the label": svm.prefiltered_[1],
            "Subset with the least leave-one-out error": int(svm.errors_.argmin()) + 1,
            "After the backward wrapper": len(svm.selected_),
            "C": svm.penalty_,
            "Kernel width": "linear" if svm.width_ is None else svm.width_,
        }
        ranks: dict[str, JsonValue] = {
            names[column]: rank
            for rank, column in enumerate(svm.ranking_, 1)
            if column in svm.selected_
        }
        details = {"Feature selection": stages, "Selected features, by rank": ranks}
        return Fit(fields, details, svm.left_out_scores_)


def _share(part: int, whole: int) -> float | None:
    return round(float(part / whole), 3) if whole else None
