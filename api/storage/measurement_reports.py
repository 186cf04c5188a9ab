"""Stored reports of measurements alone. Each keeps its case, and with that all that was drawn."""

import time
import uuid

from sqlalchemy import Connection, insert, select

from api.records import MeasurementReport, MeasurementReportEntry, moment
from api.storage.paging import page
from api.storage.queue import keep_report
from api.storage.tables import measurement_reports
from phm.cases.case import Fields

_M = measurement_reports.c
BRIEF = (_M.id, _M.asset, _M.created)


def store(connection: Connection, case: Fields, report: bytes) -> str:
    """Keep a case with its compressed report, and return their id."""
    identifier = uuid.uuid4().hex
    row = {"id": identifier, "asset": case.get("asset"), "created": time.time(), "measured": case}
    connection.execute(insert(measurement_reports).values(**row))
    keep_report(connection, identifier, report)
    return identifier


def find(connection: Connection, identifier: str) -> MeasurementReport | None:
    """A stored report's record, or None."""
    row = connection.execute(select(*BRIEF, _M.measured).where(_M.id == identifier)).first()
    if row is None:
        return None
    return MeasurementReport(id=row.id, asset=row.asset, created_at=moment(row.created), case=row.measured)


def listing(connection: Connection, cursor: str | None, limit: int) -> tuple[list[MeasurementReportEntry], str | None]:
    """One page of reports, newest first, and the cursor of the next page."""
    rows, following = page(connection, select(*BRIEF), (_M.created, _M.id), cursor, limit, descending=True)
    return [
        MeasurementReportEntry(id=row.id, asset=row.asset, created_at=moment(row.created)) for row in rows
    ], following
