"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from eegtriage.assessment.result import Result
from eegtriage.base.values import Notice
from eegtriage.model.files import Model
from eegtriage.recording.types import Recording
from eegtriage.report.clinical import CaseEvent, ClinicalContext, context_notices, roughly


@dataclass(frozen=True)
class Earlier:
    """The result of one of the same patient's earlier recordings."""

    created_at: datetime
    result: Result
    recorded_at: str | None = None

    @property
    def about(self) -> datetime:
        """Its place in a history."""
        return roughly(self.recorded_at) if self.recorded_at else self.created_at.astimezone(UTC)


@dataclass(frozen=True, kw_only=True)
class Case:
    """A result and what surrounds it. A report shows what is given, and names what is missing."""

    result: Result
    """With its features, for the head maps and the contributions."""
    model: Model | None = None
    """The model that gave the result. Any other is ignored."""
    recording: Recording | None = None
    """As it was assessed, for the traces and the spectrum."""
    age: float | None = None
    patient_id: str | None = None
    patient_id_authority: str | None = None
    order_number: str | None = None
    assessment_id: str | None = None
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    """When it was assessed. Without a time zone, it is read as local time."""
    history: Sequence[Earlier] = ()
    companions: Sequence[Result] = ()
    """Other methods' results for the same recording."""
    recorded_at: str | None = None
    """When the EEG began, in ISO 8601, with an offset only where the zone is known."""
    recorded_at_source: str | None = None
    """`caller` or `file`."""
    context: ClinicalContext = field(default_factory=ClinicalContext)
    doubts: Sequence[Notice] = ()
    """Signs that it is filed under the wrong patient."""
    events: Sequence[CaseEvent] = ()
    """What people have said about it, oldest first."""
    refiled_from: str | None = None
    refiled_as: str | None = None

    @property
    def withdrawal(self) -> CaseEvent | None:
        return next((event for event in self.events if event.kind == "withdrawal"), None)

    @property
    def context_warnings(self) -> list[Notice]:
        return list(context_notices(self.context, self.age, self.recorded_at, self.result))
