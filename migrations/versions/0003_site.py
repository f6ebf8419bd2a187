"""Deliveries, people's sessions, and what the service's processes tell each other."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _of_assessment() -> sa.Column[str]:
    link = sa.ForeignKey("assessments.id", ondelete="CASCADE")
    return sa.Column("assessment_id", sa.Text(), link, nullable=False)


def upgrade() -> None:
    op.create_table(
        "deliveries",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        sa.Column("id", sa.Text(), nullable=False),
        _of_assessment(),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("queued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("last_attempt_at", sa.DateTime(timezone=True)),
        sa.Column("next_attempt_at", sa.DateTime(timezone=True)),
        sa.Column("job_id", sa.Text()),
        sa.Column("error", sa.Text()),
    )
    op.create_index("deliveries_by_id", "deliveries", ["id"], unique=True)
    op.create_index("deliveries_by_assessment", "deliveries", ["assessment_id", "number"])
    op.create_index("deliveries_by_job", "deliveries", ["job_id"])
    op.create_index("deliveries_by_status", "deliveries", ["status", "number"])
    op.create_table(
        "deployment",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("value", sa.Text(), nullable=False),
    )
    op.create_table(
        "overruns",
        _of_assessment(),
        sa.Column("worker_id", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("assessment_id", "worker_id"),
    )
    op.create_table(
        "unready_workers",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("seen_at_s", sa.Double(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
    )
    op.create_table(
        "person_sessions",
        sa.Column("token_sha256", sa.Text(), primary_key=True),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("display_name", sa.Text(), nullable=False),
        sa.Column("scopes", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
    )
