"""A lot's units: registering them, and recording their usage and their outcomes."""

import datetime
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, select, update

from api.storage import bulk, departures
from api.storage.lots import cohorts
from api.storage.lots.editions import lot_row, schedule_of
from api.storage.tables import AnyRow, assets, lots, samples, units, usage, usage_logs
from phm.core.notes import Notes
from phm.fleet.lots import register
from phm.fleet.lots.population import State
from phm.fleet.lots.unit_table import UnitReports

USAGE_STEP = 0.02  # in ln age. One earlier age is kept in each such step, so that daily reports do not fill the disk
LOOKUP = 100_000  # names at a time
LABELS = np.array([each.label for each in State], dtype=object)
_U = units.c


@dataclass(frozen=True)
class Change:
    """The numbers of units that some reports added, changed and left as they were."""

    added: int
    updated: int
    unchanged: int


def lot_of(connection: Connection, name: str) -> str | None:
    """The lot of the unit with this name, or None if no lot has it."""
    lot: str | None = connection.scalar(select(_U.lot).where(_U.name == name))
    return lot


def unit_row(connection: Connection, name: str) -> AnyRow | None:
    """A unit as it is stored."""
    return connection.execute(select(units).where(_U.name == name)).first()


def record(connection: Connection, lot: str, said: UnitReports, notes: Notes, *, inspected: bool = False) -> Change:
    """Apply all the reports, or refuse them all. With `inspected`, these units get figures of their own."""
    row, now = lot_row(connection, lot, lock=True), time.time()
    schedule, old = schedule_of(connection, row.edition), _known(connection, lot, said)
    new = register.updated(old, said, schedule.clock, datetime.date.today(), notes)
    new["inspected"] = np.maximum(old["inspected"].fillna(0), inspected)
    is_new, differs = old["state"].isna(), (new != old[new.columns]).any(axis=1).to_numpy()
    change = Change(int(is_new.sum()), int((differs & ~is_new).sum()), int((~differs).sum()))
    if not differs.any():
        return change
    order = np.flatnonzero(differs)[np.argsort(said.asset[differs], kind="stable")]  # the index fills quickest in order
    old, new = (each.iloc[order].reset_index(drop=True) for each in (old, new))
    names, is_new = said.asset[order], old["state"].isna()
    own = np.where((new["inspected"] == 1) & (new["state"] == State.IN_SERVICE), names, "")
    left, joined = cohorts.move(
        connection, row, schedule, old["cohort"].to_numpy(), register.population_of(new, own, schedule.clock)
    )
    ends, served = new["state"] != old["state"], old["state"] == State.IN_SERVICE
    new = new.assign(
        name=pd.Series(names, dtype=object),
        folded=pd.Series([name.casefold() for name in names], dtype=object),
        lot=lot,
        cohort=joined["number"],
        reported=np.where(is_new | ends | (served & (new["age"] != old["age"])), now, old["reported"]),
        updated=now,
        # A unit that was said to be due, and still is, needs no second event.
        announced=np.where((old["announced"] >= left["due_since"]) & joined["due_since"].notna(), time.time(), 0.0),
    )
    bulk.write(connection, units, new[is_new], replace=False)
    bulk.write(connection, units, new[~is_new], replace=True)
    steps = [np.floor(np.log1p(each["age"]) / USAGE_STEP) for each in (old, new)]
    earlier = old.assign(asset=new["name"], superseded=now)[served & (ends | (steps[0] != steps[1]))]
    bulk.write(connection, usage, earlier, replace=True)
    gone = new[ends & ~is_new]
    departures.note(connection, gone["name"].tolist(), lot, LABELS[gone["state"]].tolist())
    for names_of_new in _batches(names[is_new]):
        departures.forget(connection, names_of_new)
    aged = float((new["age"] - old["age"])[served].abs().sum())
    counted = {"changes": lots.c.changes + 1, "unweighed": lots.c.unweighed + aged}
    connection.execute(update(lots).where(lots.c.name == lot).values(counted))
    return change


def _batches(names: np.ndarray) -> list[list[str]]:
    return [names[first : first + LOOKUP].tolist() for first in range(0, len(names), LOOKUP)]


def _known(connection: Connection, lot: str, said: UnitReports) -> pd.DataFrame:
    """A row for each report, of NaN for a new unit. A name that the fleet has outside this lot is refused."""
    columns = [_U[name] for name in ("name", "lot", "cohort", "inspected", "reported", "announced", *register.FIELDS)]
    parts = []
    alone: list[str] = []
    for names in _batches(said.asset):
        parts.append(bulk.frame_of(connection, select(*columns).where(bulk.among(connection, _U.name, names))))
        alone += connection.scalars(
            select(assets.c.name).where(assets.c.rank >= 0, bulk.among(connection, assets.c.name, names))
        )
    known = pd.concat(parts).set_index("name").reindex(said.asset).reset_index(drop=True)
    elsewhere = (known["lot"].notna() & (known["lot"] != lot)).to_numpy()
    said.refuse(
        elsewhere, "is a unit of the lot {lot!r}; delete it there first", "conflict", lot=known["lot"].to_numpy()
    )
    problem = "is an asset with a history of its own; delete that first, or give the unit another name"
    said.refuse(pd.Index(said.asset, dtype=object).isin(alone), problem, "conflict")
    return known


def remove(connection: Connection, unit: AnyRow) -> None:
    """Take out a unit that was entered by mistake, with all that it said of its lot."""
    row = lot_row(connection, unit.lot, lock=True)
    if (found := unit_row(connection, unit.name)) is None:
        return
    nobody = register.population_of(
        register.unknown_units(0), np.zeros(0, dtype=object), (schedule := schedule_of(connection, row.edition)).clock
    )
    cohorts.move(connection, row, schedule, np.array([float(found.cohort)]), nobody)
    for table, name in (
        (units, _U.name),
        (usage, usage.c.asset),
        (usage_logs, usage_logs.c.asset),
        (samples, samples.c.asset),
    ):
        connection.execute(delete(table).where(name == unit.name))
    departures.note(connection, [unit.name], unit.lot, ["deleted"])
    connection.execute(update(lots).where(lots.c.name == unit.lot).values(changes=lots.c.changes + 1))
