"""What people know about a case beside its EEG. None of it changes a result."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from pydantic import Field

from eegtriage.assessment.result import Result
from eegtriage.base.text import listed
from eegtriage.base.values import Category, Frozen, Notice

Sex: TypeAlias = Literal["female", "male", "other", "unknown"]

STUDIED_AGES = (15, 80)
LOWEST_STUDIED_GCS = 9
"""The inclusion criteria of Prichep et al. 2012, who set no limit on the time since injury."""

QUESTIONS = {
    "loss_of_consciousness": "Loss of consciousness",
    "amnesia": "Amnesia",
    "sedation_or_intoxication": "Sedation or intoxication",
    "anticoagulants": "Anticoagulants",
}
"""The fields of the context that are answered with yes or no."""
OUTCOMES: dict[Category, str] = {
    1: "No brain injury",
    2: "Functional injury only, such as concussion",
    3: "Structural injury on CT",
}
WITHDRAWN = "Withdrawn: do not use this result"
TIME_SOURCES = {"caller": "as entered", "file": "file's clock"}


class ClinicalContext(Frozen):
    """Null means not known, which is not the same as no."""

    injured_at: str | None = None
    """The time of injury: ISO 8601 with an offset, or a date."""
    gcs: int | None = Field(default=None, ge=3, le=15)
    """The Glasgow Coma Scale's total."""
    loss_of_consciousness: bool | None = None
    amnesia: bool | None = None
    sedation_or_intoxication: bool | None = None
    """Sedatives, opioids, alcohol or other drugs that acted during the recording."""
    anticoagulants: bool | None = None
    sex: Sex | None = None


class CaseEvent(Frozen):
    """One thing that someone did to a case. It is never changed."""

    kind: str
    """acknowledgement, withdrawal or outcome."""
    assessment_id: str
    """Where it was entered. An outcome also holds for the recording's rescores."""
    by: str
    """key:NAME or oidc:SUBJECT."""
    at: datetime
    note: str | None = None
    """Of an acknowledgement or an outcome."""
    reason: str | None = None
    """Of a withdrawal."""
    category: Category | None = None
    """Of an outcome. Null takes the outcome back."""


def is_zoned(moment: str) -> bool:
    return datetime.fromisoformat(moment).tzinfo is not None


def roughly(moment: str) -> datetime:
    """To order times by. One without a zone may be a day off, so never show this."""
    time = datetime.fromisoformat(moment)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def in_words(moment: str) -> str:
    """On the clock that it was given by."""
    time = datetime.fromisoformat(moment)
    if "T" not in moment:
        return moment
    if time.tzinfo is None:
        return f"{time:%Y-%m-%d %H:%M}, zone unknown"
    return f"{time:%Y-%m-%d %H:%M} {time.tzname()}"


def hours_since_injury(context: ClinicalContext, recorded_at: str | None) -> float | None:
    """Only where both times are exact."""
    injured_at = context.injured_at
    if injured_at and recorded_at and is_zoned(injured_at) and is_zoned(recorded_at):
        return (roughly(recorded_at) - roughly(injured_at)).total_seconds() / 3600
    return None


def context_notices(
    context: ClinicalContext, age: float | None, recorded_at: str | None, result: Result | None
) -> Iterator[Notice]:
    youngest, oldest = STUDIED_AGES
    departures = []
    if age is not None and not youngest <= int(age) <= oldest:
        departures.append(f"is aged {age:.3g}")
    if context.gcs is not None and context.gcs < LOWEST_STUDIED_GCS:
        departures.append(f"has a Glasgow Coma Scale of {context.gcs}")
    if departures:
        yield Notice(
            code="outside_studied_population",
            message=f"This patient {listed(departures)}. The method was studied in people aged "
            f"{youngest} to {oldest} with a Glasgow Coma Scale of {LOWEST_STUDIED_GCS} or more, "
            "so the result may not apply. Do not let it delay a scan or treatment.",
        )
    if context.sedation_or_intoxication:
        is_abnormal = result and (
            result.category in (2, 3) or result.needs_review or result.flagged
        )
        effect = "could explain this finding" if is_abnormal else "can mimic or mask an injury"
        yield Notice(
            code="possible_drug_effect",
            message=f"Sedation or intoxication changes the EEG, and {effect}. An injury may be "
            "present as well: do not put the patient's state down to a drug on this evidence.",
        )
    if context.anticoagulants:
        yield Notice(
            code="on_anticoagulants",
            message="The patient takes anticoagulants. That raises the risk of a bleed, also a "
            "late one, whatever the EEG shows. The score takes no account of it.",
        )
    if (hours_since_injury(context, recorded_at) or 0) < 0:
        yield Notice(
            code="recorded_before_injury",
            message="By the times given, this EEG was recorded before the injury, and so says "
            "nothing about it. Check both times, and that this is the right file.",
        )
