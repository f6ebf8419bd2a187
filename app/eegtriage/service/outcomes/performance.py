"""Each model's running accuracy at this site."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa
from pydantic import BaseModel

from eegtriage.assessment.outcome import stamp
from eegtriage.assessment.result import ModelStamp
from eegtriage.base.values import BoolArray, Frozen
from eegtriage.model.base import Method
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments.urgency import LEVELS, UNFINISHED
from eegtriage.service.context import Service
from eegtriage.service.outcomes.labelled import labelled, person_of
from eegtriage.service.storage.tables import assessments

FEWEST = 10
"""People on a side. Ten right of ten still leaves an interval that reaches down to 72%."""
CAVEAT = (
    "Only patients with a recorded outcome count. Those who were scanned or followed up are not a "
    "fair sample of those tested, above all where the result helped to choose them: sensitivity "
    "then looks higher, and specificity lower, than it is."
)
_MOST_BANDS = 5

_c = assessments.c
_gone = assessments.alias()
_ENDED = sa.select(_c.model_sha256, _c.method, _c.patient_id, _c.recording_id, _c.urgency).where(
    _c.model_sha256.is_not(None),
    _c.urgency.not_in(UNFINISHED),
    # From the index, because the column itself lies behind the features.
    _c.id.not_in(sa.select(_gone.c.id).where(_gone.c.withdrawn_at.is_not(None))),
)


class Share(Frozen):
    """A count of people among others, with Wilson's 95% interval."""

    count: int
    of: int
    value: float | None
    """Null, like the interval, where there are too few."""
    low: float | None
    high: float | None


class ProbabilityBand(Frozen):
    """The people whose stated probability lay from `low` to `high`."""

    low: float
    high: float
    predicted: float
    """Their mean probability."""
    observed: Share


class SiteCalibration(Frozen):
    predicted: float
    """The mean stated probability. It assumes the model's prevalence, which may not be yours."""
    observed: Share
    brier: float
    """The mean squared error of the probabilities."""
    brier_of_prevalence: float
    """The same for always stating the observed share: the figure to beat."""
    bands: tuple[ProbabilityBand, ...]


class SiteAccuracy(Frozen):
    too_few: bool
    """Whether either side has fewer than `fewest` people."""
    sensitivity: Share
    specificity: Share
    calibration: SiteCalibration | None
    """Null where there are too few."""


class ModelPerformance(Frozen):
    """`patients` is the sum of `without_outcome`, `trained_on`, `inconclusive` and `counted`."""

    model: ModelStamp
    method: Method
    patients: int
    without_outcome: int
    trained_on: int
    """The model has seen a recording of theirs, so they would flatter it."""
    inconclusive: int
    """They have an outcome, and each of its assessments was inconclusive or failed."""
    inconclusive_injured: int
    """Of those, with an outcome of 2 or 3."""
    counted: int
    assessments: int
    inconclusive_assessments: int
    """Inconclusive or failed, with an outcome or without."""
    structural: SiteAccuracy | None
    """Category 3 against 1 and 2. Null where the model has given no such verdict."""
    functional: SiteAccuracy | None
    """Any injury: categories 2 and 3 against 1."""


class Performance(Frozen):
    items: tuple[ModelPerformance, ...]
    """The most used model first."""
    fewest: int = FEWEST
    caveat: str = CAVEAT


class _Verdict(BaseModel):
    positive: bool
    probability: float


class _Told(BaseModel):
    """The little of a stored result that counts here. Reading all of it takes far longer."""

    category: int | None
    structural: _Verdict | None
    functional: _Verdict | None
    classification: _Verdict | None


class _Patient(NamedTuple):
    outcome: int
    is_scored: bool
    verdicts: dict[str, _Verdict]


def performance(service: Service, principal: Principal) -> Performance:
    """Each patient counts once for a model: by their earliest scored recording with an outcome."""
    from eegtriage.training.cohorts.fingerprints import recording_mark

    principal.require(Scope.READ)
    tested: dict[tuple[str, Method], list[tuple[str, int]]] = defaultdict(list)
    known: dict[tuple[str, Method], dict[str, _Patient]] = defaultdict(dict)
    marks: dict[str, set[str]] = defaultdict(set)
    with service.database.read() as connection:
        for row, outcome, _ in labelled(connection):
            person = person_of(row.patient_id, row.recording_id)
            marks[person].add(recording_mark(row.sha256))
            patients = known[row.model_sha256, row.method]
            is_settled = person in patients and patients[person].is_scored
            if row.urgency not in UNFINISHED and not is_settled:
                is_scored = LEVELS[row.urgency].status == "completed"
                verdicts = _verdicts(_Told.model_validate_json(row.result)) if is_scored else {}
                patients[person] = _Patient(outcome, is_scored, verdicts)
        for sha256, method, patient_id, recording_id, level in connection.execute(_ENDED):
            tested[sha256, method].append((person_of(patient_id, recording_id), level))
    audit.record(service.database, principal, "read", detail="performance")

    items = []
    for (sha256, method), rows in tested.items():
        model, everyone = service.catalog.stored(sha256), {person for person, _ in rows}
        patients = {p: each for p, each in known[sha256, method].items() if p in everyone}
        seen = set(model.training.fingerprints)
        fresh = [each for person, each in patients.items() if seen.isdisjoint(marks[person])]
        unscored = [each for each in fresh if not each.is_scored]
        items.append(
            ModelPerformance(
                model=stamp(model),
                method=method,
                patients=len(everyone),
                without_outcome=len(everyone) - len(patients),
                trained_on=len(patients) - len(fresh),
                inconclusive=len(unscored),
                inconclusive_injured=sum(each.outcome > 1 for each in unscored),
                counted=len(fresh) - len(unscored),
                assessments=len(rows),
                inconclusive_assessments=sum(LEVELS[u].status != "completed" for _, u in rows),
                structural=_accuracy(fresh, "structural", injured_from=3),
                functional=_accuracy(fresh, "functional", injured_from=2),
            )
        )
    return Performance(items=sorted(items, key=lambda item: -item.assessments))


def _verdicts(result: _Told) -> dict[str, _Verdict]:
    """As the clinician was told: any injury is found when the category says so."""
    verdicts = {}
    if structural := result.structural:
        verdicts["structural"] = structural
    if (injury := result.functional or result.classification) and result.category:
        probability = max(injury.probability, structural.probability if structural else 0)
        verdicts["functional"] = _Verdict(positive=result.category > 1, probability=probability)
    return verdicts


def _accuracy(patients: Sequence[_Patient], task: str, injured_from: int) -> SiteAccuracy | None:
    judged = [each for each in patients if task in each.verdicts]
    if not judged:
        return None
    truth = np.array([each.outcome >= injured_from for each in judged])
    positive = np.array([each.verdicts[task].positive for each in judged])
    probability = np.array([each.verdicts[task].probability for each in judged])
    too_few = min(truth.sum(), (~truth).sum()) < FEWEST
    # As many people in each band. Cutting at values keeps equal probabilities together.
    bands = min(_MOST_BANDS, max(1, len(judged) // FEWEST))
    band_of = np.searchsorted(np.quantile(probability, np.arange(1, bands) / bands), probability)
    calibration = SiteCalibration(
        predicted=probability.mean(),
        observed=_share(truth),
        brier=np.square(probability - truth).mean(),
        brier_of_prevalence=truth.var(),
        bands=[
            ProbabilityBand(
                low=probability[band_of == band].min(),
                high=probability[band_of == band].max(),
                predicted=probability[band_of == band].mean(),
                observed=_share(truth[band_of == band]),
            )
            for band in np.unique(band_of)
        ],
    )
    return SiteAccuracy(
        too_few=bool(too_few),
        sensitivity=_share(positive[truth]),
        specificity=_share(~positive[~truth]),
        calibration=None if too_few else calibration,
    )


def _share(hits: BoolArray) -> Share:
    # SciPy's statistics take a second to import, which the API's start is spared.
    from eegtriage.training.accuracy.intervals import proportion

    estimate = proportion(hits, np.arange(hits.size)) if hits.size >= FEWEST else None
    figures = estimate.model_dump() if estimate else dict.fromkeys(("value", "low", "high"))
    return Share(count=int(hits.sum()), of=hits.size, **figures)
