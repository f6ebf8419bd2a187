"""The tables that tie the service to its site: deliveries, people's sessions, what is shared.

A change here needs a script in migrations/.
"""

import sqlalchemy as sa

from eegtriage.service.storage.tables import UtcTime, assessments, metadata


def _of_assessment() -> sa.Column[str]:
    link = sa.ForeignKey(assessments.c.id, ondelete="CASCADE")
    return sa.Column("assessment_id", sa.Text, link, nullable=False)


deliveries = sa.Table(
    "deliveries",
    metadata,
    # Orders the deliveries of one assessment, whatever the machines' clocks say.
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    _of_assessment(),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("event", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    # When it was queued, or last sent again by hand. The days of retries count from here.
    sa.Column("queued_at", UtcTime, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("last_attempt_at", UtcTime),
    sa.Column("next_attempt_at", UtcTime),
    # The one job that may make the next attempt. Null unless it is pending.
    sa.Column("job_id", sa.Text),
    sa.Column("error", sa.Text),
    sa.Index("deliveries_by_id", "id", unique=True),
    sa.Index("deliveries_by_assessment", "assessment_id", "number"),
    sa.Index("deliveries_by_job", "job_id"),
    sa.Index("deliveries_by_status", "status", "number"),
)

# What the API was last started with, for the processes that must agree with it.
deployment = sa.Table(
    "deployment",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

# Tries of a job that were ended at their time limit.
overruns = sa.Table(
    "overruns",
    metadata,
    _of_assessment(),
    sa.Column("worker_id", sa.Text, nullable=False),
    sa.PrimaryKeyConstraint("assessment_id", "worker_id"),
)

unready_workers = sa.Table(
    "unready_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at_s", sa.Double, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
)

# Sessions that the identity provider opened. Those of keys are in `sessions`.
person_sessions = sa.Table(
    "person_sessions",
    metadata,
    sa.Column("token_sha256", sa.Text, primary_key=True),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("display_name", sa.Text, nullable=False),
    sa.Column("scopes", sa.Text, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)
