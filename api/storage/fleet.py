"""Assets that have a history of their own: each one's current case and latest verdict."""

import datetime
import time
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from api.records import Asset, Summary, moment
from api.storage import departures, outbox
from api.storage.database import insert_new
from api.storage.tables import AnyRow, assets, inspections
from phm.cases.case import Fields
from phm.cases.result import Urgency
from phm.core.schema import Notice
from phm.fleet.due_dates import DEFAULT_RISK, GROUPS, UNDATED, due_at, maintenance_required

SWEEP_ROWS = 200
LISTED = (assets.c.name, assets.c.rank, assets.c.due, assets.c.updated, assets.c.summary)


def next_number(connection: Connection, name: str) -> int:
    """A submission's place among its asset's. The row stays locked until the transaction ends."""
    insert_new(connection, assets, name=name, folded=name.casefold(), submissions=0, updated=time.time())
    counted = update(assets).where(assets.c.name == name).values(submissions=assets.c.submissions + 1)
    return int(connection.execute(counted.returning(assets.c.submissions)).scalar_one())


def exists(connection: Connection, name: str) -> bool:
    """Whether it is in the fleet."""
    return _summary(connection, name) is not None


def case_of(connection: Connection, name: str) -> Fields | None:
    """An asset's case with all its inspections, or None if there is no such asset."""
    setup = connection.scalar(select(assets.c.setup).where(assets.c.name == name))
    query = select(inspections.c.readings).where(inspections.c.asset == name).order_by(inspections.c.position)
    return None if setup is None else setup | {"inspections": list(connection.scalars(query))}


def counted_from(connection: Connection, name: str) -> datetime.date | None:
    """The day from which an asset's due date is counted, if it has one."""
    summary = _summary(connection, name)
    return summary.outlook.counted_from if summary and summary.outlook else None


def store(connection: Connection, name: str, case: Fields, summary: Summary, added: list[float] | None) -> Asset:
    """`added` has the times of an addition, and is None for a whole case. Inspections that failed stay owed."""
    old = _summary(connection, name, lock=True)
    if old and added is not None and (missing := [each for each in old.missing if each not in added]):
        summary = summary.model_copy(update={"error": old.error, "missing": missing})
    setup = {key: value for key, value in case.items() if key != "inspections"}
    asset = _write(connection, name, summary, setup=setup)
    departures.forget(connection, [name])
    connection.execute(delete(inspections).where(inspections.c.asset == name))
    rows = [{"asset": name, "position": index, "readings": each} for index, each in enumerate(case["inspections"])]
    connection.execute(insert(inspections), rows)
    return asset


def note_failure(connection: Connection, name: str, error: Notice, added: list[float] | None) -> None:
    """Note on an asset that its latest assessment failed, and which inspections are therefore missing."""
    if (old := _summary(connection, name, lock=True)) is not None:
        missing = sorted({*old.missing, *(added or ())})
        _write(connection, name, old.model_copy(update={"error": error, "missing": missing}))


def retire(connection: Connection, name: str) -> None:
    """Out of the fleet, with its history ended. Its assessments stay."""
    emptied = dict.fromkeys(("rank", "due", "summary", "setup"))
    connection.execute(update(assets).where(assets.c.name == name).values(**emptied, updated=time.time()))
    connection.execute(delete(inspections).where(inspections.c.asset == name))
    departures.note(connection, [name], None, ["deleted"])


def _summary(connection: Connection, name: str, lock: bool = False) -> Summary | None:
    query = select(assets.c.summary).where(assets.c.name == name)
    stored = connection.scalar(query.with_for_update() if lock else query)
    return None if stored is None else Summary.model_validate(stored)


def has_fallen_due(connection: Connection) -> bool:
    """Whether time has made any asset due that is not yet marked so."""
    return connection.execute(_falling_due().limit(1)).first() is not None


def mark_overdue(connection: Connection, addresses: Sequence[str]) -> None:
    """Move up the assets whose date has come, so that pollers and listeners hear of it."""
    for row in connection.execute(_falling_due().limit(SWEEP_ROWS).with_for_update(skip_locked=True)).all():
        asset = _write(connection, row.name, Summary.model_validate(row.summary))
        outbox.announce(connection, addresses, "asset.due", asset.model_dump(mode="json"))


def find(connection: Connection, name: str, risk: float) -> Asset | None:
    """An asset with its due date at this risk of failure, or None if it has not been assessed."""
    row = connection.execute(select(*LISTED).where(assets.c.name == name, assets.c.rank.is_not(None))).first()
    return None if row is None else listed(row, risk)


def _falling_due() -> Any:
    waiting = list(range(GROUPS.index("overdue") + 1, len(GROUPS)))
    return select(*LISTED).where(assets.c.rank.in_(waiting), assets.c.due <= datetime.date.today().toordinal())


def _write(connection: Connection, name: str, summary: Summary, **more: Any) -> Asset:
    now = time.time()
    asset = _as_asset(name, summary, now, DEFAULT_RISK)
    due = UNDATED + (asset.due.cycles if asset.due else 0.0)
    if asset.due and asset.due.date:
        due = asset.due.date.toordinal()
    values = {
        "rank": GROUPS.index(asset.urgency),
        "due": due,
        "updated": now,
        "summary": summary.model_dump(mode="json"),
    }
    connection.execute(update(assets).where(assets.c.name == name).values(**values, **more))
    return asset


def _doubted(summary: Summary) -> Urgency:
    """The urgency, raised if an inspection could not be assessed."""
    return "review" if summary.error and summary.urgency != "urgent" else summary.urgency


def listed(row: AnyRow, risk: float) -> Asset:
    """The asset in a row of `LISTED`."""
    return _as_asset(row.name, Summary.model_validate(row.summary), row.updated, risk)


def _as_asset(name: str, summary: Summary, updated: float, risk: float) -> Asset:
    due, urgency = due_at(summary.outlook, risk) if summary.outlook else None, _doubted(summary)
    required = maintenance_required(urgency, due, datetime.date.today())
    return Asset(
        **{key: value for key, value in summary if key not in ("outlook", "missing")}
        | {"urgency": "overdue" if required and urgency != "urgent" else urgency},
        asset=name,
        due=due,
        maintenance_required=required,
        updated_at=moment(updated),
    )
