"""Cases: the time of recording, clinical context, and what people say about an assessment."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Nullable and without defaults, so that neither database rewrites a stored row.
    for name in (
        *("recorded_at", "recorded_at_source", "time_zone", "context", "refiled_from"),
        *("order_number", "patient_id_authority"),
    ):
        op.add_column("assessments", sa.Column(name, sa.Text()))
    for name in ("recorded_about", "acknowledged_at", "withdrawn_at"):
        op.add_column("assessments", sa.Column(name, sa.DateTime(timezone=True)))
    # A doubtful category 1 now has a place of its own in the work list. Its result is untouched.
    op.execute(
        "UPDATE assessments SET urgency = 35 WHERE urgency = 10 AND "
        """(result LIKE '%"low_confidence"%' OR result LIKE '%"unlike_training"%')"""
    )
    for name, where in (
        ("assessments_open", "acknowledged_at IS NULL AND withdrawn_at IS NULL"),
        ("assessments_withdrawn", "withdrawn_at IS NOT NULL"),
    ):
        op.create_index(
            name,
            "assessments",
            ["urgency", "created_at", "id"],
            sqlite_where=sa.text(where),
            postgresql_where=sa.text(where),
        )

    op.create_table(
        "case_events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("assessment_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("category", sa.Integer()),
        sa.Column("text", sa.Text()),
        sa.ForeignKeyConstraint(["assessment_id"], ["assessments.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("case_events_by_assessment", "case_events", ["assessment_id", "id"])

    op.create_table(
        "signal_marks",
        sa.Column("recording_id", sa.Text(), nullable=False),
        sa.Column("mark", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["recording_id"], ["recordings.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("recording_id", "mark"),
    )
    op.execute("INSERT INTO signal_marks (recording_id, mark) SELECT id, sha256 FROM recordings")
    op.create_index("signal_marks_by_mark", "signal_marks", ["mark", "recording_id"])

    op.create_table(
        "site_secrets",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("secret", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
