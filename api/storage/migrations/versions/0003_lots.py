"""Lots with their units, and jobs of other kinds than assessments. A released migration never changes."""

from alembic import op
from sqlalchemy import Column, Double, ForeignKey, Index, Integer, LargeBinary, Text

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("assessments", Column("kind", Text, nullable=False, server_default="assessment"))
    op.add_column("assessments", Column("lot", Text))
    op.add_column("assessments", Column("turn", Integer))
    op.create_index("assessments_by_lot", "assessments", ["lot", "status"])
    op.create_table(
        "departures",
        Column("name", Text, primary_key=True),
        Column("lot", Text),
        Column("reason", Text, nullable=False),
        Column("updated", Double, nullable=False),
        Index("departures_by_update", "updated"),
    )
    op.execute(
        "INSERT INTO departures (name, reason, updated) SELECT name, 'deleted', updated FROM assets "
        "WHERE rank IS NULL AND name IN (SELECT asset FROM assessments WHERE status = 'done')"
    )
    op.create_table(
        "lots",
        Column("name", Text, primary_key=True),
        Column("created", Double, nullable=False),
        Column("updated", Double, nullable=False),
        Column("given", Text, nullable=False),
        Column("measured", Text, nullable=False),
        Column("doubts", Text, nullable=False),
        Column("turns", Integer, nullable=False),
        Column("changes", Integer, nullable=False),
        Column("cohorts", Integer, nullable=False),
        Column("edition", Text, nullable=False),
        Column("error", Text),
        Column("weighed", Double, nullable=False),
        Column("unweighed", Double, nullable=False),
    )
    op.create_table(
        "editions",
        Column("id", Text, ForeignKey("assessments.id"), primary_key=True),
        Column("lot", Text, nullable=False),
        Column("created", Double, nullable=False),
        Column("given", Text, nullable=False),
        Column("outlook", LargeBinary, nullable=False),
        Column("result", LargeBinary, nullable=False),
        Index("editions_by_lot", "lot", "created"),
    )
    op.create_table(
        "samples",
        Column("lot", Text, primary_key=True),
        Column("asset", Text, primary_key=True),
        Column("age", Double, primary_key=True),
        Column("readings", Text, nullable=False),
        Column("doubts", Text, nullable=False),
        Column("assessment", Text, ForeignKey("assessments.id"), nullable=False),
    )
    op.create_table(
        "cohorts",
        Column("lot", Text, primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("state", Integer, nullable=False),
        Column("age", Double, nullable=False),
        Column("day", Integer, nullable=False),
        Column("pace", Double, nullable=False),
        Column("name", Text, nullable=False),
        Column("count", Integer, nullable=False),
        Column("rank", Integer),
        Column("due", Double),
        Column("updated", Double, nullable=False),
        Column("touched", Double, nullable=False),
        Column("due_since", Double),
        Column("owed", Text),
        Index("cohorts_by_age", "lot", "age"),
        Index("cohorts_by_urgency", "rank", "due", "lot", "number", "count"),
    )
    op.create_table(
        "units",
        Column("name", Text, primary_key=True),
        Column("folded", Text, nullable=False),
        Column("lot", Text, nullable=False),
        Column("cohort", Integer, nullable=False),
        Column("state", Integer, nullable=False),
        Column("age", Double, nullable=False),
        Column("day", Integer, nullable=False),
        Column("pace", Double, nullable=False),
        Column("since", Integer, nullable=False),
        Column("ended", Integer, nullable=False),
        Column("counted", Integer, nullable=False),
        Column("cause", Text, nullable=False),
        Column("inspected", Integer, nullable=False),
        Column("reported", Double, nullable=False),
        Column("updated", Double, nullable=False),
        Column("announced", Double, nullable=False),
        Index("units_by_cohort", "lot", "cohort", "name"),
    )
    op.create_table(
        "usage",
        Column("asset", Text, primary_key=True),
        Column("age", Double, primary_key=True),
        Column("reported", Double, nullable=False),
        Column("superseded", Double, nullable=False),
    )
    op.create_table("usage_logs", Column("asset", Text, primary_key=True), Column("log", Text, primary_key=True))
