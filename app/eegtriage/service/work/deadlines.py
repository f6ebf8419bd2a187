"""How long one try of a job may take, and the count of tries that took longer."""

import math
from contextlib import closing

import sqlalchemy as sa

from eegtriage.service.settings import Settings
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.queue import Queue
from eegtriage.service.storage.site_tables import overruns
from eegtriage.service.storage.tables import assessments

BASE_S = 60
"""Scoring takes under a second. This leaves room to compile a method's kernels on first use."""
BYTES_A_SECOND = 10**6
"""Reading and scoring are tens of times faster, so a compressed file and a slow store fit too."""
MAX_OVERRUNS = 2
"""The first may be the machine's fault."""


def limit_s(settings: Settings, size_bytes: int, overrun: int = 0) -> int:
    """Twice as long after an overrun."""
    fitting_s = math.ceil(BASE_S + size_bytes / BYTES_A_SECOND)
    return min(fitting_s << overrun, settings.job_timeout_s)


def note_overrun(database: Database, worker_id: str) -> None:
    """By the supervisor: the worker is dead, and may have hung inside compiled code."""
    with closing(Queue(database)) as queue:
        held = [job.workflow_id for job in queue.jobs("PENDING") if job.executor_id == worker_id]
    jobs = sa.select(assessments.c.id, sa.literal(worker_id)).where(assessments.c.id.in_(held))
    with database.write() as connection:
        connection.execute(overruns.insert().from_select(["assessment_id", "worker_id"], jobs))


def overruns_of(database: Database, assessment_id: str) -> int:
    query = sa.select(sa.func.count()).where(overruns.c.assessment_id == assessment_id)
    with database.read() as connection:
        return connection.execute(query).scalar_one()
