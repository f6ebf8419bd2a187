"""Reading what people said about assessments. `acts` writes it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Literal, TypeAlias

import sqlalchemy as sa

from eegtriage.report.clinical import CaseEvent
from eegtriage.service.storage.tables import assessments, case_events

Kind: TypeAlias = Literal["acknowledgement", "withdrawal", "outcome"]
Filing: TypeAlias = tuple[str, str | None]
"""A recording's id and a patient's. An outcome belongs to this pair, whichever model scored it."""

_EVENTS = (
    sa.select(case_events, assessments.c.recording_id, assessments.c.patient_id)
    .join_from(case_events, assessments)
    .order_by(case_events.c.id)
)
_OF_RECORDINGS = _EVENTS.where(assessments.c.recording_id.in_(sa.bindparam("ids", expanding=True)))


def of_recordings(
    connection: sa.Connection, recording_ids: Collection[str]
) -> dict[Filing, list[CaseEvent]]:
    """Oldest first."""
    return _by_filing(connection.execute(_OF_RECORDINGS, {"ids": list(recording_ids)}).mappings())


def outcomes(connection: sa.Connection) -> dict[Filing, CaseEvent]:
    """Every outcome that stands."""
    rows = connection.execute(_EVENTS.where(case_events.c.kind == "outcome")).mappings()
    latest = {filing: outcome_among(events) for filing, events in _by_filing(rows).items()}
    return {filing: event for filing, event in latest.items() if event}


def outcome_among(events: list[CaseEvent]) -> CaseEvent | None:
    """The latest counts, also when it takes the outcome back."""
    latest = next((event for event in reversed(events) if event.kind == "outcome"), None)
    return latest if latest and latest.category else None


def first_among(events: list[CaseEvent], kind: Kind) -> CaseEvent | None:
    return next((event for event in events if event.kind == kind), None)


def _by_filing(rows: Iterable[sa.RowMapping]) -> dict[Filing, list[CaseEvent]]:
    found = defaultdict(list)
    for row in rows:
        is_withdrawal = row.kind == "withdrawal"
        found[row.recording_id, row.patient_id].append(
            CaseEvent(
                kind=row.kind,
                assessment_id=row.assessment_id,
                by=row.actor,
                at=row.at,
                note=None if is_withdrawal else row.text,
                reason=row.text if is_withdrawal else None,
                category=row.category,
            )
        )
    return found
