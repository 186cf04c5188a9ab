"""A table of a lot's units, as asset registers export it."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.text import NAME_FAULT, printable, unfit_names
from phm.core.units import MAX_AGE
from phm.fleet.lots.population import Clock, State
from phm.tables import Column, Table, TableOptions, TableSource, read_table
from phm.tables.columns import DURATION, words
from phm.tables.dates import days_in
from phm.tables.outcomes import ANSWERS

MAX_UNITS = 5_000_000
MAX_CAUSE = 200  # characters
PACE_RANGE = (1e-4, 1e5)  # cycles a day, as in a case
UNSAID = -1  # in place of a state
_THINGS = ("asset", "serial", "unit", "equipment", "device", "item")
_NAMES = (
    *(f"{thing} {kind}" for thing in _THINGS for kind in ("id", "no", "number", "num", "nr", "tag")),
    *("serial", "sn", "s n", "unit", "equipment", "device", "tag", "asset name", "id", "name", "vin"),
)
_COUNTERS = (
    *(f"{kind} {name}".strip() for name in ("cycles", "cycle count") for kind in ("", "thermal", "total", "power")),
    *("cycle counter", "number of cycles", "no of cycles", "cycles to date", "cycles since new", "csn", "cycle"),
    *("counter", "meter reading"),
)
_STARTS = (
    "install",
    "installation",
    "in service",
    "commissioning",
    "commission",
    "start",
    "deployment",
    "service start",
)
_DAYS = {name: unit for name, unit in DURATION.items() if unit.kind == "time" and unit.scale >= 24}
_CYCLES = {name: unit for name, unit in DURATION.items() if unit.kind == "count"}


def _dated(*events: str) -> tuple[str, ...]:
    return tuple(
        name for event in events for name in (f"{event} date", f"date of {event}", f"date {event}", f"{event} on")
    )


COLUMNS = (
    Column("asset", _NAMES, required=True, numeric=False, verbatim=True),
    Column("cycles", _COUNTERS, _CYCLES),
    Column("days", ("days in service", "service days", "time in service"), _DAYS),
    Column("years", ("years in service", "service years"), _DAYS),
    Column("age", ("usage",), _DAYS | _CYCLES),
    Column("since", ("in service since", "installed", "commissioned", *_dated(*_STARTS, "installed")), numeric=False),
    Column("date", ("as of", "last reading", "last read", *_dated("reading", "read", "meter", "usage")), numeric=False),
    Column("status", ("state", "asset status", "unit status", "service status", "outcome", "condition"), numeric=False),
    Column("failed", ("is failed", "has failed", "failure"), numeric=False),
    Column("failed_on", _dated("failure", "failed", "fail"), numeric=False),
    Column("removed_on", _dated("removal", "removed", "retirement", "retired", "disposal"), numeric=False),
    Column("cause", ("reason", "failure cause", "removal reason", "failure mode"), numeric=False),
    Column("cycles_per_day", ("cycles a day", "cycles day", "daily cycles")),
    Column("lot", ("lot id", "lot no", "lot number"), numeric=False),
)
_STATES = {
    State.IN_SERVICE: "inservice active installed operating operational running inuse ok working deployed fielded live "
    "inoperation serviceable survived survivor alive",
    State.FAILED: "failed failure fail faulty defective broken dead",
    State.REMOVED: "removed retired scrapped decommissioned disposed sold lost withdrawn inactive suspended censored",
    State.SECTIONED: "sectioned sampled sample",
}
STATES = {word: state for state, known in _STATES.items() for word in known.split()} | {"": UNSAID}
OUTCOME_WORDS = frozenset({"status", "state", "failed", "failure", "fail", "removed", "censored", "censoring"})


@dataclass(frozen=True)
class UnitReports:
    """What a table or a request says of some units. NaN, empty text and `UNSAID` stand for what it leaves out.

    `age` is in the lot's unit. `days` are the days in service, `since` is the ordinal of the first, and `day` is that
    of the day for which the rest holds. `table` names the rows in errors.
    """

    table: Table
    unused: tuple[str, ...]
    asset: np.ndarray
    state: np.ndarray
    age: FloatArray
    days: FloatArray
    since: FloatArray
    day: FloatArray
    pace: FloatArray
    cause: np.ndarray

    def refuse(self, wrong: np.ndarray, problem: str, code: str = "invalid_table", **values: np.ndarray) -> None:
        """Raise an error that names the first row that is `wrong`. `problem` may name that row's `values` in braces."""
        if wrong.any():
            first = int(np.argmax(wrong))
            place = self.table.place(self.table.rows[first]) if self.table.matches else self.table.label
            text = problem.format(**{name: each[first] for name, each in values.items()})
            more = f" ({wrong.sum():,} rows in all)" * bool(wrong.sum() > 1)
            raise PhmError(code, f"{place}: {self.asset[first][:60]!r} {text}{more}")

    @classmethod
    def of_one(
        cls, asset: str, state: int = UNSAID, cause: str | None = None, **numbers: float | None
    ) -> "UnitReports":
        """One request about one unit. `numbers` may have its `age`, `days`, `day` and `pace`."""
        given = {name: np.array([numbers.get(name)], dtype=float) for name in ("age", "days", "since", "day", "pace")}
        texts = {
            name: np.array([text or ""], dtype=object)
            for name, text in (("asset", asset), ("cause", tidy_cause(cause or "")))
        }
        return cls(Table("request", np.ones(1, dtype=int), {}, {}, []), (), state=np.array([state]), **given, **texts)


def read_units(given: TableSource, options: TableOptions, lot: str, clock: Clock, notes: Notes) -> UnitReports:
    """Each unit's row. Rows of other lots, and exact repeats, are left out."""
    table = _of_lot(read_table(given, COLUMNS, options, MAX_UNITS), lot)
    table.refuse(np.array(unfit_names(table.texts("asset"))), "asset", NAME_FAULT)
    table = _without_repeats(table)
    dates = days_in(table, ("since", "date", "failed_on", "removed_on"))
    state = _states(table, dates)
    ended = np.where(state == State.FAILED, np.fmin(dates["failed_on"], dates["removed_on"]), dates["removed_on"])
    day = np.where(np.isnan(ended), dates["date"], ended)
    table.refuse(day < dates["since"], "since", "is after the row's other date")
    pace = table.optional("cycles_per_day") if clock.unit == "cycles" else np.full(len(day), np.nan)
    table.refuse((pace < PACE_RANGE[0]) | (pace > PACE_RANGE[1]), "cycles_per_day", "must be above zero, or empty")
    codes, causes = pd.factorize(table.texts("cause"))
    cause = np.array([tidy_cause(text) for text in causes], dtype=object)[codes]
    age, days = _ages(table, clock)
    notes.take(Notes(table.warnings))
    return UnitReports(
        replace(table, values={}, others={}),
        table.unused,
        table.texts("asset"),
        state,
        age,
        days,
        dates["since"],
        day,
        pace,
        cause,
    )


def _of_lot(table: Table, lot: str) -> Table:
    """A whole register may hold several lots. A column that never names this one is about something else."""
    codes, names = pd.factorize(table.texts("lot"))
    own = np.array([words(name) == words(lot) for name in names])[codes]
    other = ~own & (table.texts("lot") != "")
    if not (own.any() and other.any()):
        if len(names) > 1 and not own.any():
            table.warn(
                "other_lots", f"The column of lots never names {lot!r}, so all the rows were taken as its units."
            )
        return table
    table.warn("other_lots", f"{other.sum():,} rows name another lot than {lot!r}, and were left out.")
    return table.taking(~other)


def _without_repeats(table: Table) -> Table:
    again = pd.Index(table.texts("asset")).duplicated()
    if not again.any():
        return table
    differs = again & ~pd.DataFrame(dict(table.values)).duplicated().to_numpy()
    table.refuse(differs, "asset", "is on an earlier row too, with other values; keep one of them")
    table.warn("rows_skipped", f"{again.sum():,} rows repeat an earlier one, and count once.")
    return table.taking(~again)


def _states(table: Table, dates: dict[str, FloatArray]) -> np.ndarray:
    if not any(name in table for name in ("status", "failed", "failed_on", "removed_on")):
        for header in (header for header in table.unused if OUTCOME_WORDS & set(words(header))):
            message = f"{table.label}: {header[:60]!r} may tell which units have failed, and cannot be passed over"
            raise PhmError("invalid_table", f"{message}. Name it `status` (--column status=HEADER), or remove it")
    codes, said = pd.factorize(table.texts("status"))
    known = np.array([STATES.get("".join(words(text))) for text in said], dtype=float)[codes]
    if (odd := np.isnan(known)).any():
        table.refuse(odd, "status", f"{said[codes[odd][0]][:30]!r} is not one of in service, failed and removed")
    codes, said = pd.factorize(table.texts("failed"))
    answers = ANSWERS | {"": False, "x": True}
    answer = np.array([answers.get("".join(words(text))) for text in said], dtype=float)[codes]
    table.refuse(np.isnan(answer), "failed", "is neither yes nor no")
    state = known.astype(int)
    for name, sign, meant in (
        ("failed", answer == 1, State.FAILED),
        ("failed_on", ~np.isnan(dates["failed_on"]), State.FAILED),
        ("removed_on", ~np.isnan(dates["removed_on"]), State.REMOVED),
    ):
        table.refuse(sign & (state == State.IN_SERVICE), name, "is filled in, but the unit's status is in service")
        state = np.where(sign & ((state == UNSAID) | (meant == State.FAILED)), meant, state)
    return state


def _ages(table: Table, clock: Clock) -> tuple[FloatArray, FloatArray]:
    """The age in the lot's own unit, and the days in service."""
    found = {"cycles": np.full(len(table.rows), np.nan), "days": np.full(len(table.rows), np.nan)}
    for name in (name for name in ("age", "years", "days", "cycles") if name in table):
        unit = table.matches[name].unit or DURATION[clock.unit if name == "age" else name]
        kind = "cycles" if unit.kind == "count" else "days"
        values = unit.convert(table.optional(name), DURATION[kind])
        table.refuse((values < 0) | (values > MAX_AGE), name, f"an age must be from 0 to {MAX_AGE:g}")
        found[kind] = np.where(np.isnan(values), found[kind], values)
    return found[clock.unit], found["days"]


def tidy_cause(text: str) -> str:
    """On one line, and short."""
    return " ".join(printable(text).split())[:MAX_CAUSE]


def ordinal(date: datetime.date | None) -> int | None:
    """The number of a day, if there is one."""
    return None if date is None else date.toordinal()
