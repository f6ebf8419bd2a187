"""Gauges of what nobody has acknowledged yet."""

from collections.abc import Iterator

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily, Metric

from eegtriage.service.assessments.listing import IS_OPEN
from eegtriage.service.assessments.urgency import LEVELS
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import assessments, now

_ALARMS = {level for level, s in LEVELS.items() if s.category in (2, 3) or s.needs_review}
_UNSCORED = {level for level, s in LEVELS.items() if s.status in ("inconclusive", "failed")}
_c = assessments.c
_OPEN = (
    sa.select(_c.urgency, sa.func.count(), sa.func.min(_c.created_at))
    .where(IS_OPEN, _c.urgency.in_(_ALARMS | _UNSCORED))
    .group_by(_c.urgency)
)


def gauges(database: Database) -> Iterator[Metric]:
    with database.read() as connection:
        rows = connection.execute(_OPEN).all()
    yield GaugeMetricFamily(
        "eegtriage_unseen_alarms",
        "Open assessments with an injury pattern or a call for expert review.",
        sum(count for level, count, _ in rows if level in _ALARMS),
    )
    for name, levels, what in (
        ("alarm", _ALARMS, "alarm"),
        ("unscored", _UNSCORED, "inconclusive or failed assessment"),
    ):
        waits_s = [(now() - oldest).total_seconds() for level, _, oldest in rows if level in levels]
        yield GaugeMetricFamily(
            f"eegtriage_oldest_unseen_{name}_seconds",
            f"Time since the upload of the oldest open {what}; 0 if there is none.",
            max(waits_s, default=0),
        )
