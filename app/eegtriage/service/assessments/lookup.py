"""Reading one assessment."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sqlalchemy as sa

from eegtriage.assessment.feature_table import FeatureValue
from eegtriage.service.access import audit
from eegtriage.service.access.principal import Principal, Scope
from eegtriage.service.assessments import packing
from eegtriage.service.assessments.urgency import FAILED, UNFINISHED, is_unfinished
from eegtriage.service.assessments.views import SUMMARIES, Assessment, Row, Source, reading, view
from eegtriage.service.context import Service
from eegtriage.service.problems import NoFeatures, NoResult, NotFinished, NotFound, RecordingMissing
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.tables import assessments, recordings

ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")

_ONE = SUMMARIES.add_columns(assessments.c.diffusion).where(assessments.c.id == sa.bindparam("id"))
_UNFINISHED = sa.select(assessments.c.id).where(
    assessments.c.id.in_(sa.bindparam("ids", expanding=True)),
    is_unfinished(assessments.c.urgency + 0),
)


def get(service: Service, principal: Principal, assessment_id: str) -> Assessment:
    principal.require(Scope.READ)
    row = find(service.database, assessment_id)
    audit.record(service.database, principal, "read", row.id)
    return view(service.database, row)


def get_features(
    service: Service, principal: Principal, assessment_id: str
) -> dict[str, FeatureValue]:
    row = open_result(service, principal, assessment_id, "features")
    features = packing.unpack(service.database, row.id)
    if not features:
        raise NoFeatures
    return dict(features)


def open_result(service: Service, principal: Principal, assessment_id: str, view_name: str) -> Row:
    """Let a caller at a view that needs a result."""
    principal.require(Scope.READ)
    row = find(service.database, assessment_id)
    if row.urgency in UNFINISHED:
        raise NotFinished
    if row.urgency == FAILED:
        raise NoResult
    audit.record(service.database, principal, "read", row.id, view_name)
    return row


def find(source: Source, assessment_id: str) -> Row:
    """Without a check of scope, or an audit record."""
    if ID.fullmatch(assessment_id.lower()):
        with reading(source) as connection:
            if row := connection.execute(_ONE, {"id": assessment_id.lower()}).first():
                return row
    raise NotFound


def locked(connection: sa.Connection, row: Row) -> Row:
    """The row as it now stands. Other changes to its recording wait for this transaction."""
    # An idle update, since SQLite takes no lock for a query.
    own = recordings.update().where(recordings.c.id == row.recording_id)
    connection.execute(own.values(parts=recordings.c.parts))
    return find(connection, row.id)


@contextmanager
def stored_files(service: Service, row: Row) -> Iterator[list[Path]]:
    with ExitStack() as stack:
        try:
            files = stack.enter_context(service.store.fetched(row.recording_id, row.parts))
        except FileNotFoundError:
            raise RecordingMissing from None
        yield files


def unfinished_among(database: Database, assessment_ids: Collection[str]) -> set[str]:
    with database.read() as connection:
        return set(connection.scalars(_UNFINISHED, {"ids": list(assessment_ids)}).all())
