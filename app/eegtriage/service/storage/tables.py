"""The tables as this release expects them. A change here needs a script in migrations/."""

from datetime import UTC, datetime

import sqlalchemy as sa


class UtcTime(sa.TypeDecorator[datetime]):
    """Aware in Python on both databases; SQLite itself keeps no zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def now() -> datetime:
    return datetime.now(UTC)


metadata = sa.MetaData()

# By hash and for ever, so that any worker, and any later report, has the model that was chosen.
models = sa.Table(
    "models",
    metadata,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# The names that go with an assessment's packed features, stored once.
feature_sets = sa.Table(
    "feature_sets",
    metadata,
    sa.Column("sha256", sa.Text, primary_key=True),
    sa.Column("names", sa.Text, nullable=False),
)

recordings = sa.Table(
    "recordings",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("parts", sa.Integer, nullable=False),
    sa.Column("size_bytes", sa.BigInteger, nullable=False),
    sa.Index("recordings_by_time", "created_at"),
)

# Files that may be in the store without a row in `recordings`: on their way in, or doomed.
loose_recordings = sa.Table(
    "loose_recordings",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("parts", sa.Integer, nullable=False),
    sa.Column("doomed", sa.Boolean, nullable=False),
)


def _walk_where(name: str, condition: str) -> sa.Index:
    where = sa.text(condition)
    return sa.Index(name, "urgency", "created_at", "id", sqlite_where=where, postgresql_where=where)


assessments = sa.Table(
    "assessments",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("finished_at", UtcTime),
    sa.Column("urgency", sa.Integer, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False, server_default="0"),
    sa.Column("method", sa.Text, nullable=False),
    sa.Column("patient_id", sa.Text),
    sa.Column("recording_id", sa.Text, sa.ForeignKey("recordings.id"), nullable=False),
    sa.Column("rescore_of", sa.Text),
    sa.Column("model_sha256", sa.Text, sa.ForeignKey("models.sha256")),
    sa.Column("submitted_by", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("idempotency_sha256", sa.Text),
    sa.Column("payload_sha256", sa.Text),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("error", sa.Text),
    sa.Column("result", sa.Text),
    # SQLite reads past these bulky columns to reach later ones: keep those out of long scans.
    sa.Column("feature_set", sa.Text, sa.ForeignKey("feature_sets.sha256")),
    sa.Column("diffusion", sa.Text),
    sa.Column("features", sa.LargeBinary),
    # ISO 8601, as exactly as it is known, and the nearest instant to sort by.
    sa.Column("recorded_at", sa.Text),
    sa.Column("recorded_about", UtcTime),
    sa.Column("recorded_at_source", sa.Text),
    sa.Column("time_zone", sa.Text),
    sa.Column("context", sa.Text),
    sa.Column("refiled_from", sa.Text),
    sa.Column("order_number", sa.Text),
    sa.Column("patient_id_authority", sa.Text),
    # For the indexes. `case_events` has who and why.
    sa.Column("acknowledged_at", UtcTime),
    sa.Column("withdrawn_at", UtcTime),
    _walk_where("assessments_open", "acknowledged_at IS NULL AND withdrawn_at IS NULL"),
    _walk_where("assessments_withdrawn", "withdrawn_at IS NOT NULL"),
    sa.Index("assessments_by_time", "created_at", "id"),
    sa.Index("assessments_by_urgency", "urgency", "created_at", "id"),
    sa.Index("assessments_by_method", "method", "urgency", "created_at", "id"),
    sa.Index("assessments_by_patient", "patient_id", "created_at", "id"),
    sa.Index("assessments_by_recording", "recording_id", "created_at", "id"),
    sa.Index("assessments_by_idempotency_key", "idempotency_sha256", unique=True),
)

# Acknowledgements, withdrawals and outcomes. Rows are added, and go only with their assessment.
case_events = sa.Table(
    "case_events",
    metadata,
    sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column(
        "assessment_id",
        sa.Text,
        sa.ForeignKey("assessments.id", ondelete="CASCADE"),
        nullable=False,
    ),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("category", sa.Integer),
    sa.Column("text", sa.Text),
    sa.Index("case_events_by_assessment", "assessment_id", "id"),
)

# Two recordings that share a mark hold the same signal. The upload's hash is one of the marks.
signal_marks = sa.Table(
    "signal_marks",
    metadata,
    sa.Column(
        "recording_id",
        sa.Text,
        sa.ForeignKey("recordings.id", ondelete="CASCADE"),
        primary_key=True,
    ),
    sa.Column("mark", sa.Text, primary_key=True),
    sa.Index("signal_marks_by_mark", "mark", "recording_id"),
)

# Random keys of this site, each made on first use.
site_secrets = sa.Table(
    "site_secrets",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("secret", sa.LargeBinary, nullable=False),
)

# Running totals of the workers' outcomes, which deletions and restarts do not reset.
tallies = sa.Table(
    "tallies",
    metadata,
    sa.Column("method", sa.Text, primary_key=True),
    sa.Column("urgency", sa.Integer, primary_key=True),
    sa.Column("within_ms", sa.BigInteger, primary_key=True),
    sa.Column("jobs", sa.BigInteger, nullable=False),
    sa.Column("retries", sa.BigInteger, nullable=False),
    sa.Column("total_s", sa.Double, nullable=False),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at_s", sa.Double, nullable=False),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("scopes", sa.Text, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revoked_at", UtcTime),
    sa.Index("api_keys_by_hash", "sha256", unique=True),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("token_sha256", sa.Text, primary_key=True),
    sa.Column("key_id", sa.Text, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False),
)

audit_events = sa.Table(
    "audit_events",
    metadata,
    sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("assessment_id", sa.Text),
    sa.Column("detail", sa.Text),
    sa.Column("request_id", sa.Text),
    sa.Index("audit_by_assessment", "assessment_id", "id"),
    sa.Index("audit_by_actor", "actor", "id"),
)
