"""The assessments whose outcome is known."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from eegtriage.base.values import Category
from eegtriage.service.assessments import events
from eegtriage.service.assessments.views import RECORDED, SUMMARIES, Row
from eegtriage.service.storage.tables import assessments, case_events

_c = assessments.c
_said = assessments.alias()
RECORDINGS_WITH_OUTCOME = (
    sa.select(_said.c.recording_id)
    .join_from(case_events, _said)
    .where(case_events.c.kind == "outcome")
)
_ROWS = SUMMARIES.where(
    _c.recording_id.in_(RECORDINGS_WITH_OUTCOME), _c.withdrawn_at.is_(None)
).order_by(RECORDED, _c.created_at.desc())


class Labelled(NamedTuple):
    row: Row
    category: Category
    entered_at: datetime


def person_of(patient_id: str | None, recording_id: str) -> str:
    """A recording without a patient's id counts as a person of its own."""
    return f"recording {recording_id}" if patient_id is None else f"patient {patient_id}"


def labelled(connection: sa.Connection) -> Iterator[Labelled]:
    """None is withdrawn. The earliest recording comes first, and of each its latest assessment."""
    outcomes = events.outcomes(connection)
    for row in connection.execute(_ROWS):
        outcome = outcomes.get((row.recording_id, row.patient_id))
        if outcome and outcome.category:
            yield Labelled(row, outcome.category, outcome.at)
