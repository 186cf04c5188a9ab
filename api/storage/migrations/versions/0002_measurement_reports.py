"""Reports of measurements alone, each with its case. A released migration never changes."""

from alembic import op
from sqlalchemy import Column, Double, Index, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "measurement_reports",
        Column("id", Text, primary_key=True),
        Column("asset", Text),
        Column("created", Double, nullable=False),
        Column("measured", Text, nullable=False),
        Index("measurement_reports_by_age", "created", "id"),
    )
