"""The first format. A released migration never changes."""

from alembic import op
from sqlalchemy import Column, Double, ForeignKey, Index, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "files",
        Column("id", Text, primary_key=True),
        Column("kind", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("sha256", Text, nullable=False),
        Column("sidecar_sha256", Text),
        Column("info", Text),
        Column("created", Double, nullable=False),
    )
    op.create_table(
        "calibrations", Column("sha256", Text, primary_key=True), Column("content", LargeBinary, nullable=False)
    )
    op.create_table(
        "calibration_names",
        Column("name", Text, primary_key=True),
        Column("sha256", Text, ForeignKey("calibrations.sha256"), nullable=False),
        Column("created", Double, nullable=False),
    )
    op.create_table(
        "assets",
        Column("name", Text, primary_key=True),
        Column("folded", Text, nullable=False),
        Column("submissions", Integer, nullable=False),
        Column("rank", Integer),
        Column("due", Double),
        Column("updated", Double, nullable=False),
        Column("summary", Text),
        Column("setup", Text),
        Index("assets_by_urgency", "rank", "due", "name", "folded"),
        Index("assets_by_update", "updated"),
    )
    op.create_table(
        "assessments",
        Column("id", Text, primary_key=True),
        Column("asset", Text, ForeignKey("assets.name")),
        Column("number", Integer),
        Column("status", Text, nullable=False),
        Column("created", Double, nullable=False),
        Column("updated", Double, nullable=False),
        Column("idempotency", Text, unique=True),
        Column("fingerprint", Text, nullable=False),
        Column("continues", Integer, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("lease", Text),
        Column("lease_until", Double, nullable=False),
        Column("request", Text, nullable=False),
        Column("assessed", Text),
        Column("calibration", Text, ForeignKey("calibrations.sha256")),
        Column("result", Text),
        Column("error", Text),
        Index("assessments_by_status", "status", "created"),
        Index("assessments_by_asset", "asset", "number", unique=True),
        Index("assessments_by_age", "created", "id"),
        Index("assessments_by_update", "updated"),
    )
    op.create_table(
        "inspections",
        Column("asset", Text, ForeignKey("assets.name"), primary_key=True),
        Column("position", Integer, primary_key=True),
        Column("readings", Text, nullable=False),
    )
    op.create_table(
        "evaluations",
        Column("id", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("created", Double, nullable=False),
        Column("idempotency", Text, unique=True),
        Column("fingerprint", Text, nullable=False),
        Column("table_sha256", Text, nullable=False),
        Column("fleet", Text, nullable=False),
        Column("result", Text, nullable=False),
        Index("evaluations_by_age", "created", "id"),
    )
    op.create_table("reports", Column("id", Text, primary_key=True), Column("gzip", LargeBinary, nullable=False))
    op.create_table(
        "keys",
        Column("id", Text, primary_key=True),
        Column("name", Text, nullable=False),
        Column("scope", Text, nullable=False),
        Column("sha256", Text, nullable=False, unique=True),
        Column("created", Double, nullable=False),
        Column("revoked", Double),
    )
    op.create_table(
        "sessions",
        Column("sha256", Text, primary_key=True),
        Column("key", Text, ForeignKey("keys.id"), nullable=False),
        Column("expires", Double, nullable=False),
    )
    op.create_table(
        "deliveries",
        Column("event", Text, primary_key=True),
        Column("target", Text, primary_key=True),
        Column("body", Text, nullable=False),
        Column("attempts", Integer, nullable=False),
        Column("next_at", Double, nullable=False),
        Index("deliveries_by_time", "next_at"),
    )
