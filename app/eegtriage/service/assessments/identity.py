"""Signs that a recording is filed under the wrong patient.

They are worked out on each reading, so both assessments show one, and a withdrawal ends it.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from eegtriage.assessment import Request
from eegtriage.base.values import Notice
from eegtriage.recording.dates import DAYS_A_YEAR
from eegtriage.service.storage.tables import assessments, recordings, signal_marks

CODES = SAME_SIGNAL, AGES_DISAGREE = "same_signal_other_patient", "ages_disagree"
AGE_SLACK_YEARS = 1.5
"""An age in whole years is up to one too low, or half a year too high where it was rounded."""
_VISITS = 50
"""A bound on the assessments looked through, for each one shown."""

_c = assessments.c
_own, _twin, _other = signal_marks.alias(), signal_marks.alias(), assessments.alias()
_TWINS = sa.select(
    _c.id,
    sa.select(_other.c.id)
    .join_from(_own, _twin, _own.c.mark == _twin.c.mark)
    .join(_other, _other.c.recording_id == _twin.c.recording_id)
    .where(_own.c.recording_id == _c.recording_id, _other.c.patient_id != _c.patient_id)
    .where(_other.c.withdrawn_at.is_(None))
    .limit(1)
    .scalar_subquery(),
).where(_c.id.in_(sa.bindparam("ids", expanding=True)))
_VISITS_OF = (
    sa.select(_c.id, _c.patient_id, _c.request, _c.recorded_about)
    .add_columns(recordings.c.created_at.label("uploaded_at"))
    .join_from(assessments, recordings)
    .where(_c.patient_id.in_(sa.bindparam("patients", expanding=True)), _c.withdrawn_at.is_(None))
    .order_by(_c.created_at.desc())
    .limit(sa.bindparam("most", type_=sa.Integer))
)


def doubts(connection: sa.Connection, rows: Sequence[Any]) -> dict[str, list[Notice]]:
    """By assessment, for rows of `views.SUMMARIES`. They name no other patient."""
    found: dict[str, list[Notice]] = defaultdict(list)
    rows = [row for row in rows if row.patient_id is not None and row.withdrawn_at is None]
    if not rows:
        return found
    for own_id, twin_id in connection.execute(_TWINS, {"ids": [row.id for row in rows]}):
        if twin_id:
            found[own_id].append(_same_signal(twin_id))
    births = defaultdict(list)
    asked = {"patients": list({row.patient_id for row in rows}), "most": _VISITS * len(rows)}
    for visit in connection.execute(_VISITS_OF, asked):
        if born := _born(visit):
            births[visit.patient_id].append((born, visit.id))
    for row in rows:
        if (born := _born(row)) and (others := births[row.patient_id]):
            gap, other_id = max((abs(born - other), other_id) for other, other_id in others)
            if (years := gap.days / DAYS_A_YEAR) > AGE_SLACK_YEARS:
                found[row.id].append(_ages_disagree(other_id, years))
    return found


def _born(row: Any) -> datetime | None:
    age = Request.model_validate_json(row.request).age
    recorded: datetime = row.recorded_about or row.uploaded_at
    return None if age is None else recorded - timedelta(days=age * DAYS_A_YEAR)


def _same_signal(other_id: str) -> Notice:
    return Notice(
        code=SAME_SIGNAL,
        message=f"The same EEG is also filed under another patient, in assessment {other_id}. "
        "It cannot be from both: find out whose it is, and withdraw the other.",
    )


def _ages_disagree(other_id: str, years: float) -> Notice:
    return Notice(
        code=AGES_DISAGREE,
        message=f"This age and that in the same patient's assessment {other_id} cannot both be "
        f"true: allowing for the time between them, they are {years:.0f} years apart. Check the "
        "patient id, the age and the time of recording of each.",
    )
