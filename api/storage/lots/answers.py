"""Units as assets: their figures from their lot's latest edition, and the events that say they are due."""

import datetime
import time
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Select, select, update

from api.records import Asset, moment
from api.storage import outbox
from api.storage.lots import cohorts as cohort_rows
from api.storage.lots.editions import lot_row, schedule_of
from api.storage.tables import AnyRow, cohorts, lots, units
from phm.core.intervals import Interval
from phm.core.schema import Notice
from phm.fleet.due_dates import DEFAULT_RISK
from phm.fleet.lots import wording
from phm.fleet.lots.population import Population, State
from phm.fleet.lots.result import UnitResult

EVENTS_AT_ONCE = 200
_U, _C = units.c, cohorts.c
JOINED: Select[*tuple[Any, ...]] = select(
    *(_U.name, _U.lot, _U.cohort, _U.age, _U.cause, _U.updated, _U.announced),
    *(_C.state, _C.day, _C.pace, _C.rank, _C.due, _C.due_since),
    *(_C.age.label("cohort_age"), _C.name.label("own"), _C.updated.label("figured")),
).join_from(cohorts, units, (_U.lot == _C.lot) & (_U.cohort == _C.number))
"""A unit's row with its cohort's, as the functions here take it."""


def find(connection: Connection, name: str, risk: float) -> Asset | None:
    """A unit of any lot, whether or not it is in service."""
    return next(iter(as_assets(connection, connection.execute(JOINED.where(_U.name == name)).all(), risk)), None)


def as_assets(connection: Connection, rows: Sequence[AnyRow], risk: float) -> list[Asset]:
    """In the order of the rows, with their due dates at this risk."""
    if not rows:
        return []
    query = select(lots.c.name, lots.c.edition, lots.c.updated, lots.c.error).where(
        lots.c.name.in_({row.lot for row in rows})
    )
    heads, found = {head.name: head for head in connection.execute(query)}, {}
    for lot, group in groupby(sorted(rows, key=lambda row: row.lot), lambda row: row.lot):
        head, own = heads[lot], list(group)
        outlook = (schedule := schedule_of(connection, head.edition)).outlook
        shared = {"assessment": head.edition, "assessed_at": moment(head.updated), "elapsed": 0.0, "lot": lot}
        for row, result in zip(own, results(connection, head.edition, own, risk), strict=True):
            age, unit = row.age if row.state == State.IN_SERVICE else max(row.age, row.cohort_age), schedule.clock.unit
            if row.state == State.IN_SERVICE:
                figures = {
                    name: getattr(result, name)
                    for name in ("urgency", "maintenance_required", "rul", "rul_days", "due")
                }
                figures |= {"warnings": outlook.warnings, "advice": wording.unit_advice(result)}
                figures["summary"] = wording.unit_summary(result, unit, outlook.confidence, row.own in schedule.known)
            else:
                figures = _ended(row, age, unit)
            found[row.name] = Asset(
                **shared,
                **figures,
                asset=row.name,
                status=State(row.state).label,
                equivalent=Interval.of(unit, [age] * 3),
                error=head.error and Notice(**head.error),
                updated_at=moment(max(row.updated, row.figured)),
            )
    return [found[row.name] for row in rows]


def results(connection: Connection, edition: str, rows: Sequence[AnyRow], risk: float) -> list[UnitResult]:
    """The figures of some units of one lot."""
    entries = Population.of([(row.state, row.cohort_age, row.day, row.pace, 1, row.own) for row in rows])
    found = schedule_of(connection, edition).results(entries, datetime.date.today(), risk)
    return [each.model_copy(update={"asset": row.name, "age": row.age}) for each, row in zip(found, rows, strict=True)]


def _ended(row: AnyRow, age: float, unit: str) -> dict[str, Any]:
    what = {State.FAILED: "failed", State.REMOVED: "was removed", State.SECTIONED: "was sectioned"}[row.state]
    summary = f"The unit {what} at {np.round(age):,.0f} {unit}, on {datetime.date.fromordinal(row.day)}."
    texts = {"summary": summary + f" Cause: {row.cause}" * bool(row.cause), "advice": "It is out of service."}
    return (
        dict.fromkeys(("rul", "rul_days", "due"))
        | texts
        | {"urgency": "unknown", "maintenance_required": False, "warnings": []}
    )


def announce(connection: Connection, rows: Sequence[AnyRow], addresses: Sequence[str]) -> None:
    """Send `asset.due` for those of the units that need maintenance, and have not been said to."""
    owed = [row for row in rows if row.due_since is not None and row.announced < row.due_since]
    if addresses and owed:
        for asset in as_assets(connection, owed, DEFAULT_RISK):
            outbox.announce(connection, addresses, "asset.due", asset.model_dump(mode="json"))
        now = max(time.time(), *(row.due_since for row in owed))  # another server's clock may be ahead
        connection.execute(update(units).where(_U.name.in_([row.name for row in owed])).values(announced=now))


def announce_unit(connection: Connection, name: str, addresses: Sequence[str]) -> None:
    """The same for one unit."""
    announce(connection, connection.execute(JOINED.where(_U.name == name)).all(), addresses)


def lot_to_sweep(connection: Connection) -> str | None:
    """A lot with units that have fallen due, or whose events are owed."""
    owing = select(_C.lot).where(_C.rank.in_((0, 1)), _C.owed.is_not(None)).limit(1)
    return cohort_rows.lot_falling_due(connection) or connection.scalar(owing)


def sweep(connection: Connection, addresses: Sequence[str]) -> None:
    """Mark one lot's units that have fallen due, and send some of the events that it owes."""
    if (lot := lot_to_sweep(connection)) is None:
        return
    lot_row(connection, lot, lock=True)
    cohort_rows.mark_overdue(connection, lot)
    owing = (_C.lot == lot) & _C.owed.is_not(None)
    if not addresses:
        connection.execute(update(cohorts).where(owing).values(owed=None))
        return
    room = EVENTS_AT_ONCE
    for number, after in connection.execute(select(_C.number, _C.owed).where(owing).limit(room)).all():
        query = JOINED.where(_U.lot == lot, _U.cohort == number, _U.name > after).order_by(_U.name).limit(room)
        announce(connection, rows := connection.execute(query).all(), addresses)
        room -= len(rows)
        reached = None if room else rows[-1].name
        connection.execute(update(cohorts).where(_C.lot == lot, _C.number == number).values(owed=reached))
        if not room:
            return
