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
    Column("kind", Text, nullable=False, server_default="assessment"),  # one of `queue.Kind`
    Column("lot", Text),
    Column("turn", Integer),  # its place among its lot's
    Index("assessments_by_lot", "lot", "status"),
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
departures = Table(
    "departures",  # assets that have left the fleet, so that a poll hears of it
    metadata,
    Column("name", Text, primary_key=True),
    Column("lot", Text),
    Column("reason", Text, nullable=False),
    Column("updated", Double, nullable=False),
    Index("departures_by_update", "updated"),
)

# A lot's tables. Whoever changes them holds the lock on the lot's row. The large ones have no foreign keys, which
# would be checked a million times in an import. Days are ordinals.
lots = Table(
    "lots",
    metadata,
    Column("name", Text, primary_key=True),
    Column("created", Double, nullable=False),
    Column("updated", Double, nullable=False),
    Column("given", Json, nullable=False),  # its fields as they were sent
    Column("measured", Json, nullable=False),  # the same with its images as numbers
    Column("doubts", Json, nullable=False),  # about those images
    Column("turns", Integer, nullable=False),  # the number of its jobs
    Column("changes", Integer, nullable=False),  # the number of changes to its units and samples
    Column("cohorts", Integer, nullable=False),  # the last number that a cohort was given
    Column("edition", Text, nullable=False),
    Column("error", Json),
    Column("weighed", Double, nullable=False),  # the sum of its units' ages at that edition
    Column("unweighed", Double, nullable=False),  # the age that was reported since
)
editions = Table(
    "editions",  # every answer that a lot has had, by the job that made it
    metadata,
    Column("id", Text, ForeignKey("assessments.id"), primary_key=True),
    Column("lot", Text, nullable=False),
    Column("created", Double, nullable=False),
    Column("given", Json, nullable=False),
    Column("outlook", LargeBinary, nullable=False),  # a `LotOutlook`, as compressed JSON
    Column("result", LargeBinary, nullable=False),  # a `LotAssessment`, likewise
    Index("editions_by_lot", "lot", "created"),
)
samples = Table(
    "samples",
    metadata,
    Column("lot", Text, primary_key=True),
    Column("asset", Text, primary_key=True),
    Column("age", Double, primary_key=True),
    Column("readings", Json, nullable=False),  # a `Sample`, in numbers
    Column("doubts", Json, nullable=False),
    Column("assessment", Text, ForeignKey("assessments.id"), nullable=False),
)
cohorts = Table(
    "cohorts",  # units that share their figures. A new edition rewrites these rows, and not the units'
    metadata,
    Column("lot", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("state", Integer, nullable=False),  # this and the next five are a `Population`
    Column("age", Double, nullable=False),
    Column("day", Integer, nullable=False),
    Column("pace", Double, nullable=False),
    Column("name", Text, nullable=False),
    Column("count", Integer, nullable=False),
    Column("rank", Integer),  # as in `assets`; null out of service
    Column("due", Double),
    Column("updated", Double, nullable=False),  # when its figures changed
    Column("touched", Double, nullable=False),  # when they or any of its units did
    Column("due_since", Double),  # since when it has needed maintenance
    Column("owed", Text),  # its units whose names follow this one may still need their event
    Index("cohorts_by_age", "lot", "age"),
    Index("cohorts_by_urgency", "rank", "due", "lot", "number", "count"),
)
units = Table(
    "units",
    metadata,
    Column("name", Text, primary_key=True),
    Column("folded", Text, nullable=False),
    Column("lot", Text, nullable=False),
    Column("cohort", Integer, nullable=False),
    Column("state", Integer, nullable=False),  # this and the next seven are as in `phm.fleet.lots.register`
    Column("age", Double, nullable=False),
    Column("day", Integer, nullable=False),
    Column("pace", Double, nullable=False),
    Column("since", Integer, nullable=False),
    Column("ended", Integer, nullable=False),
    Column("counted", Integer, nullable=False),
    Column("cause", Text, nullable=False),
    Column("inspected", Integer, nullable=False),  # 1 if it was read and stayed in service: it has a cohort to itself
    Column("reported", Double, nullable=False),  # when the service learnt of this age or state
    Column("updated", Double, nullable=False),
    Column("announced", Double, nullable=False),  # when it was last said to be due, or 0
    Index("units_by_cohort", "lot", "cohort", "name"),
)
usage = Table(
    "usage",  # earlier ages of units, with the time for which the service answered by each
    metadata,
    Column("asset", Text, primary_key=True),
    Column("age", Double, primary_key=True),
    Column("reported", Double, nullable=False),
    Column("superseded", Double, nullable=False),
)
usage_logs = Table(
    "usage_logs", metadata, Column("asset", Text, primary_key=True), Column("log", Text, primary_key=True)
)
