"""The tables as this release has them. Any change needs a migration. Times are seconds since 1970, in UTC."""

import json
from typing import Any

from sqlalchemy import (
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    Table,
    Text,
    TypeDecorator,
)

AnyRow = Row[*tuple[Any, ...]]


class Json(TypeDecorator[Any]):
    """JSON as ASCII text, which holds every string in every database. PostgreSQL's own type refuses some."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        """A value as compact JSON text, for the database."""
        return None if value is None else json.dumps(value, allow_nan=False, separators=(",", ":"))

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        """The database's JSON text as a value."""
        return None if value is None else json.loads(value)


metadata = MetaData()

files = Table(
    "files",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("sidecar_sha256", Text),
    Column("info", Json),
    Column("created", Double, nullable=False),
)
calibrations = Table(
    "calibrations", metadata, Column("sha256", Text, primary_key=True), Column("content", LargeBinary, nullable=False)
)
calibration_names = Table(
    "calibration_names",
    metadata,
    Column("name", Text, primary_key=True),
    Column("sha256", Text, ForeignKey("calibrations.sha256"), nullable=False),
    Column("created", Double, nullable=False),
)
assets = Table(
    "assets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("folded", Text, nullable=False),  # the name without case, for searches
    Column("submissions", Integer, nullable=False),
    Column("rank", Integer),  # by urgency; null until an assessment is done
    Column("due", Double),  # orders assets of one rank: the due date's ordinal, or with no date more than any
    Column("updated", Double, nullable=False),
    Column("summary", Json),
    Column("setup", Json),  # the current case without its inspections
    Index("assets_by_urgency", "rank", "due", "name", "folded"),  # the last lets a search run on the index alone
    Index("assets_by_update", "updated"),
)
assessments = Table(
    "assessments",
    metadata,
    Column("id", Text, primary_key=True),
    Column("asset", Text, ForeignKey("assets.name")),
    Column("number", Integer),  # its place among its asset's
    Column("status", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("updated", Double, nullable=False),
    Column("idempotency", Text, unique=True),
    Column("fingerprint", Text, nullable=False),
    Column("continues", Integer, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("lease", Text),
    Column("lease_until", Double, nullable=False),
    Column("request", Json, nullable=False),
    Column("assessed", Json),  # the whole case
    Column("calibration", Text, ForeignKey("calibrations.sha256")),
    Column("result", Json),
    Column("error", Json),
    Index("assessments_by_status", "status", "created"),
    Index("assessments_by_asset", "asset", "number", unique=True),
    Index("assessments_by_age", "created", "id"),
    Index("assessments_by_update", "updated"),
)
inspections = Table(
    "inspections",
    metadata,
    Column("asset", Text, ForeignKey("assets.name"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("readings", Json, nullable=False),
)
evaluations = Table(
    "evaluations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("idempotency", Text, unique=True),
    Column("fingerprint", Text, nullable=False),
    Column("table_sha256", Text, nullable=False),
    Column("fleet", Json, nullable=False),
    Column("result", Json, nullable=False),
    Index("evaluations_by_age", "created", "id"),
)
measurement_reports = Table(
    "measurement_reports",
    metadata,
    Column("id", Text, primary_key=True),
    Column("asset", Text),  # only a name: no asset joins the fleet by its measurements alone
    Column("created", Double, nullable=False),
    Column("measured", Json, nullable=False),  # the whole case
    Index("measurement_reports_by_age", "created", "id"),
)
reports = Table(
    "reports",
    metadata,
    Column("id", Text, primary_key=True),  # that of an assessment, an evaluation or a report of measurements
    Column("gzip", LargeBinary, nullable=False),
)
keys = Table(
    "keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("scope", Text, nullable=False),
    Column("sha256", Text, nullable=False, unique=True),
    Column("created", Double, nullable=False),
    Column("revoked", Double),
)
sessions = Table(
    "sessions",
    metadata,
    Column("sha256", Text, primary_key=True),
    Column("key", Text, ForeignKey("keys.id"), nullable=False),
    Column("expires", Double, nullable=False),
)
deliveries = Table(
    "deliveries",
    metadata,
    Column("event", Text, primary_key=True),
    Column("target", Text, primary_key=True),  # the address's hash, since an address can hold a secret
    Column("body", Json, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_at", Double, nullable=False),
    Index("deliveries_by_time", "next_at"),
)
