"""Cohorts: the units of a lot that have one age, day and pace, and so one urgency and one due date."""

import datetime
import time
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, func, select, update

from api.storage import bulk
from api.storage.tables import AnyRow, cohorts, lots
from phm.fleet.due_dates import GROUPS
from phm.fleet.lots.outlook import OVERDUE, Schedule
from phm.fleet.lots.population import Population, State

KEY = ["state", "age", "day", "pace", "name"]
_C = cohorts.c


def population(connection: Connection, lot: str) -> Population:
    """All of a lot's units."""
    return _population(bulk.frame_of(connection, select(*(_C[name] for name in KEY), _C["count"]).where(_C.lot == lot)))


def sizes(connection: Connection, lot: str) -> dict[State, int]:
    """How many of a lot's units are in each state."""
    rows = connection.execute(select(_C.state, func.sum(_C["count"])).where(_C.lot == lot).group_by(_C.state))
    return dict.fromkeys(State, 0) | {State(state): count for state, count in rows}


def by_urgency(connection: Connection, lot: str | None = None) -> dict[str, int]:
    """How many units in service are in each group, in one lot or in all."""
    query = select(_C.rank, func.sum(_C["count"])).where(_C.rank >= 0).group_by(_C.rank)
    rows = connection.execute(query if lot is None else query.where(_C.lot == lot))
    return dict.fromkeys(GROUPS, 0) | {GROUPS[rank]: count for rank, count in rows}


def reschedule(connection: Connection, lot: str, schedule: Schedule) -> float:
    """Give the lot's cohorts their urgency and due date by a new edition. Returns the sum of its units' ages."""
    rows = bulk.frame_of(connection, select(cohorts).where(_C.lot == lot))
    bulk.write(connection, cohorts, _scheduled(rows[rows["state"] == State.IN_SERVICE], schedule), replace=True)
    return float(rows["age"] @ rows["count"])


def move(
    connection: Connection, lot: AnyRow, schedule: Schedule, left: np.ndarray, joined: Population
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Move units from the cohorts with the numbers `left`, which is NaN for a new unit, to those that they now fit.

    Gives the `number` and `due_since` of the old cohort and of the new one, with a row for each unit.
    """
    wanted = pd.DataFrame(
        {name: pd.Series(getattr(joined, name), dtype=object if name == "name" else float) for name in KEY}
    )
    numbers, ages = np.unique(left[~np.isnan(left)]).astype(int).tolist(), np.unique(joined.age).tolist()
    own = select(cohorts).where(_C.lot == lot.name)
    found = [own.where(bulk.among(connection, _C.number, numbers)), own.where(bulk.among(connection, _C.age, ages))]
    known = pd.concat([bulk.frame_of(connection, each) for each in found]).drop_duplicates("number")
    new = wanted.drop_duplicates().merge(known[[*KEY, "number"]], how="left")
    new = new[new["number"].isna()].assign(
        lot=lot.name, count=0.0, rank=np.nan, due=np.nan, due_since=np.nan, owed=None
    )
    new["number"], new["updated"] = lot.cohorts + 1.0 + np.arange(len(new)), time.time()
    in_service = new["state"] == State.IN_SERVICE
    known = pd.concat([known, _scheduled(new[in_service], schedule), new[~in_service]]).set_index("number", drop=False)
    entered = wanted.merge(known[[*KEY, "number"]].reset_index(drop=True), how="left")["number"]
    gained = entered.value_counts()
    change = gained.sub(pd.Series(left).value_counts(), fill_value=0)
    changed = known.loc[change.index].assign(count=known["count"][change.index] + change, touched=time.time())
    changed.loc[changed.index.isin(gained.index) & changed["due_since"].notna(), "owed"] = ""
    bulk.write(connection, cohorts, changed[changed["count"] > 0], replace=True)
    emptied = changed.index[changed["count"] == 0].astype(int).tolist()
    connection.execute(delete(cohorts).where(_C.lot == lot.name, bulk.among(connection, _C.number, emptied)))
    connection.execute(update(lots).where(lots.c.name == lot.name).values(cohorts=lots.c.cohorts + len(new)))
    shown = known[["number", "due_since"]]
    return shown.reindex(left).reset_index(drop=True), shown.loc[entered].reset_index(drop=True)


def lot_falling_due(connection: Connection) -> str | None:
    """A lot of which time has made some units due that are not yet marked so."""
    name: str | None = connection.scalar(select(_C.lot).where(*_falling_due()).limit(1))
    return name


def mark_overdue(connection: Connection, lot: str) -> None:
    """Move up the lot's cohorts whose date has come. Their units' events are then owed."""
    now = time.time()
    values = {"rank": OVERDUE, "updated": now, "touched": now, "due_since": now, "owed": ""}
    connection.execute(update(cohorts).where(_C.lot == lot, *_falling_due()).values(values))


def _falling_due() -> tuple[Any, Any]:
    return _C.rank.in_(range(OVERDUE + 1, len(GROUPS))), _C.due <= datetime.date.today().toordinal()


def _scheduled(rows: pd.DataFrame, schedule: Schedule) -> pd.DataFrame:
    standing, now = schedule.standing(_population(rows), datetime.date.today()), time.time()
    required, was = standing.rank <= OVERDUE, rows["due_since"].notna().to_numpy()
    return rows.assign(
        rank=standing.rank.astype(float),
        due=standing.due,
        updated=now,
        touched=now,
        due_since=np.where(required, rows["due_since"].fillna(now), np.nan),
        owed=pd.Series(np.where(required & ~was, "", rows["owed"].where(required, None)), rows.index, dtype=object),
    )


def _population(rows: pd.DataFrame) -> Population:
    state, day, count = (rows[name].to_numpy(dtype=int) for name in ("state", "day", "count"))
    return Population(state, rows["age"].to_numpy(), day, rows["pace"].to_numpy(), count, rows["name"].to_numpy())
