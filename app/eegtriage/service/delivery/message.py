"""What is delivered, and what each kind of destination must be able to do."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any, Protocol, Self

import httpx
import sqlalchemy as sa

from eegtriage.base.text import printable
from eegtriage.report import clinical, wording
from eegtriage.report.fhir import Json, entry_without_result, fhir_bundle
from eegtriage.service.assessments.cases import load_case
from eegtriage.service.assessments.lookup import find
from eegtriage.service.assessments.views import Assessment, view
from eegtriage.service.context import Service
from eegtriage.service.delivery.outbox import WITHDRAWN
from eegtriage.service.outbound import CallFailed, status_cause
from eegtriage.service.storage.tables import now

NO_RESULT = "The recording could not be scored, so nothing has been ruled out."
TEST_TEXT = "A test message from eegtriage. It is about no patient."
_WORDS_CHARACTERS = 500


@dataclass(frozen=True)
class Message:
    id: str
    """The same in every attempt."""
    event: str
    at: datetime
    assessment: Assessment
    """Without its withdrawal, unless that is the event."""
    entries: list[Json]
    """As FHIR resources, the DiagnosticReport first. Empty for a webhook, which needs none."""

    @classmethod
    def load(cls, service: Service, delivery: sa.Row[Any]) -> Self:
        assessment = view(service.database, find(service.database, delivery.assessment_id))
        if delivery.event != WITHDRAWN:
            assessment = assessment.model_copy(update={"withdrawal": None})
        entries = [] if delivery.destination == "webhook" else _entries(service, assessment)
        return cls(delivery.id, delivery.event, delivery.created_at, assessment, entries)


def _entries(service: Service, assessment: Assessment) -> list[Json]:
    withdrawal, error = assessment.withdrawal, assessment.error
    if assessment.result is not None:
        case = load_case(service, assessment.id, with_signal=False)
        return list(fhir_bundle(case if withdrawal else replace(case, events=()))["entry"])
    lines = [
        *([f"{clinical.WITHDRAWN}. Reason: {withdrawal.reason}"] if withdrawal else []),
        *([f"No result. {NO_RESULT}", error.message] if error else []),
        wording.INTENDED_USE,
    ]
    entry = entry_without_result(
        assessment.id,
        [wording.visible(" ".join(line.split())) for line in lines],
        is_withdrawn=withdrawal is not None,
        patient_id=assessment.patient_id,
        patient_id_authority=assessment.patient_id_authority,
        order_number=assessment.order_number,
    )
    return [entry]


class Destination(Protocol):
    """Each method raises CallFailed."""

    def send(self, message: Message) -> None: ...

    def send_test(self) -> None:
        """A message about no patient."""

    def check(self) -> None:
        """See that it can be reached, and send nothing."""


class Refused(CallFailed):
    """The destination answered, and did not take the message."""

    def __init__(
        self, cause: str, words: str = "", *, is_final: bool = False, retry_after_s: float = 0
    ) -> None:
        super().__init__(cause)
        self.words = printable(words).strip()[:_WORDS_CHARACTERS]
        """Its own. They may name the patient, so they are stored and never logged."""
        self.is_final = is_final
        """The same message can never succeed, until someone changes something."""
        self.retry_after_s = retry_after_s

    @classmethod
    def of(cls, reply: httpx.Response, words: str, final: tuple[int, ...]) -> Self:
        return cls(
            status_cause(reply),
            words,
            is_final=reply.status_code in final,
            retry_after_s=_seconds(reply.headers.get("retry-after", "")),
        )


def in_full(error: CallFailed) -> str:
    """With the destination's own words, for an administrator and never for the log."""
    return f"{error} {error.words}".strip() if isinstance(error, Refused) else str(error)


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        return int(retry_after[:9])
    with suppress(ValueError, TypeError, OverflowError):
        return (parsedate_to_datetime(retry_after) - now()).total_seconds()
    return 0
