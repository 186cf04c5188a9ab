"""Tables of lives, read into the fields of a request."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.lifedata.sample import Sample
from phm.calibration.saved_life import HIGHEST_C, LOWEST_C, MAX_LIFE, MIN_LIFE
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import suggest, validate
from phm.life.answers import Unit
from phm.life.from_tests import life_data as data
from phm.life.from_tests import life_stress as stress
from phm.tables import Column, Table, TableOptions, TableSource, note_table, read_table
from phm.tables import columns as units
from phm.tables.columns import CYCLE_COLUMNS, DURATION, TEMPERATURE, words
from phm.tables.lives import AGE_COLUMNS, OUTCOME_COLUMNS, USAGE_WORDS, age_columns, sample_in
from phm.tables.outcomes import with_outcomes

_RATES = {"cph": units.Unit("cycles an hour", "rate"), "hz": units.Unit("Hz", "rate", 3600.0)}
_RATES |= {"cpd": units.Unit("cycles a day", "rate", 1 / 24)}
# A swing has no offset: 100 K is 100 °C.
_SWINGS = {name: replace(unit, offset=0.0) for name, unit in TEMPERATURE.items()}
LIFE_COLUMNS = (*AGE_COLUMNS, *OUTCOME_COLUMNS)
DESIGN = Column("design", ("group", "variant", "leg", "condition"), numeric=False)
STRESS_COLUMNS = (
    Column("temp_c", ("temp", "temperature", "t mean", "mean temp", "degrees"), TEMPERATURE),
    Column("stress", ("voltage", "volts", "load", "strain", "strain range", "stress mpa", "stress level")),
    Column("delta_t_c", ("delta t", "dt", "\u03b4t", "swing", "temp range", "temperature range"), _SWINGS),
    Column("frequency", ("freq", "f", "cycles per hour", "frequency per hour", "frequency cycles h"), _RATES),
    Column("cycles_per_day", ("frequency per day", "frequency cycles day")),
)


@dataclass(frozen=True)
class Lives:
    """A life table as read: its columns, its failures and survivors, and whether ages are cycles or hours."""

    table: Table
    sample: Sample
    unit: Unit

    def columns(self, rows: np.ndarray) -> dict[str, list[Any]]:
        """These rows, as a request's `LifeData`."""
        sample = self.sample.rows(rows)
        if not sample.count.any():
            raise PhmError("invalid_table", f"{self.table.label}: every count is zero")
        upper = np.where(sample.failed, sample.upper.astype(object), np.array(None))
        counts = sample.count.astype(int).tolist()
        return {"cycles_lower": sample.lower.tolist(), "cycles_upper": upper.tolist(), "count": counts}

    def of_design(self, name: str | None) -> np.ndarray:
        """Which rows are of the design with this name, in any case. With no name, all are."""
        if name is None:
            return np.full(len(self.table.rows), True)
        rows = np.array([each.casefold() == name.casefold() for each in self.table.texts("design")])
        if not rows.any():
            hint = suggest(name, self.designs()[:20]) if "design" in self.table else "it has no column `design`"
            raise PhmError("invalid_option", f"{self.table.label}: no design is named {name!r}; {hint}")
        return rows

    def designs(self) -> list[str]:
        """The designs' names, in order of appearance. Names that differ only in case are one."""
        return list({name.casefold(): name for name in dict.fromkeys(self.table.texts("design"))}.values())


def _counts_by_frequency(table: Table) -> bool:
    """Whether it has a layout of Minitab's or JMP's, in which the frequency is a count of units."""
    match = table.matches.get("frequency")
    if match is None or match.chosen or "count" in table or words(match.header) not in (["freq"], ["frequency"]):
        return False
    headers = {"".join(words(each.header)) for each in table.matches.values()}
    stresses = {each.name for each in (*CYCLE_COLUMNS, *STRESS_COLUMNS)} & table.values.keys() - {"frequency"}
    return not stresses and bool({"start", "end"} <= headers or {"censor", "timeleft", "starttime"} & headers)


def _require_clear_frequency(table: Table, unsure: tuple[str, ...]) -> None:
    """JMP and Minitab call a count of units its frequency."""
    match = table.matches.get("frequency")
    if match and not match.chosen and "count" not in table and "".join(words(match.header)) in unsure:
        values = [f"{each:g}" if isinstance(each, float) else each for each in table.values["frequency"]]
        designs = table.texts("design")
        if len(set(zip(designs, values, strict=True))) > len(set(designs)) and all(map(str.isdecimal, values)):
            message = f"{table.label}: {match.header!r} could count units, or be the cycles an hour"
            raise PhmError("invalid_table", f"{message}. Say which, with --column count=HEADER or frequency=HEADER")


def read_lives(given: TableSource, more: Sequence[Column], options: TableOptions, max_rows: int, notes: Notes) -> Lives:
    """The failures and survivors in a table, with any of the `more` columns that it has."""
    table = read_table(given, (*LIFE_COLUMNS, *more), options, max_rows)
    if _counts_by_frequency(table):
        counted = replace(options, columns={**options.columns, "count": table.matches["frequency"].header})
        table = read_table(given, (*LIFE_COLUMNS, *more), counted, max_rows)
    if age_columns(table) != ["cycles_lower", "cycles_upper"]:  # there an empty end tells the survivors
        table = with_outcomes(table)
    sample, unit = sample_in(table, MIN_LIFE, MAX_LIFE)
    note_table(
        table,
        notes,
        "" if "count" in table else "Each row is one unit. If one counts them, give --column count=HEADER.",
    )
    said = {word for name in age_columns(table) for word in words(table.matches[name].header)}
    if usage := said & USAGE_WORDS:
        notes.warn("unit_assumed", f"The lives are in {min(usage)}. Wherever the result says cycles, read that.")
    elif unit is None and said & {"time", "times"}:
        notes.warn("unit_assumed", "The times were taken as cycles. For hours, head the column time_h.")
    return Lives(table, sample, "hours" if unit and unit.kind == "time" else "cycles")


def read_test(given: TableSource, options: TableOptions, notes: Notes) -> Lives:
    """A table of one test. Its stresses are read only to see that they do not vary."""
    traps = [replace(column, numeric=False) for column in STRESS_COLUMNS]
    lives = read_lives(given, (DESIGN, *CYCLE_COLUMNS, *traps), options, data.MAX_ROWS, notes)
    _require_clear_frequency(lives.table, ("freq", "frequency", "f"))
    return lives


def fields_of(lives: Lives, design: str | None, notes: Notes) -> dict[str, Any]:
    """A design's `data` and `unit`, and the cycle if its rows state one."""
    table, rows = lives.table, lives.of_design(design)
    fields: dict[str, Any] = {"data": lives.columns(rows), "unit": lives.unit}
    cycle = {column.name: _level(table, column.name)[rows] for column in CYCLE_COLUMNS if column.name in table}
    cycle = {name: np.unique(values[~np.isnan(values)]) for name, values in cycle.items()}
    others = {
        each.name: set(map(str.casefold, table.texts(each.name)[rows])) - {""} for each in (DESIGN, *STRESS_COLUMNS)
    }
    if varied := [table.matches[name].header for name, values in (cycle | others).items() if len(values) > 1]:
        advice = "Choose a design with --design, or fit conditions together with `phm life alt`."
        notes.warn("mixed_conditions", f"The rows differ in {' and '.join(varied)}, but were pooled. {advice}")
    elif "t_min_c" not in cycle or "t_max_c" not in cycle:
        cycle = {name: values for name, values in cycle.items() if name == "cycle_hours"}
    return fields | {name: float(values[0]) for name, values in cycle.items() if len(values) and not varied}


def read_conditions(given: TableSource, options: TableOptions, notes: Notes) -> dict[str, Any]:
    """The `groups` and `unit` of a life-stress fit."""
    lives = read_lives(given, (DESIGN, *CYCLE_COLUMNS, *STRESS_COLUMNS), options, data.MAX_ROWS, notes)
    table = lives.table
    _require_clear_frequency(table, ("freq",))
    levels = {each.name: _level(table, each.name) for each in (*CYCLE_COLUMNS, *STRESS_COLUMNS) if each.name in table}
    for name, values in levels.items():
        table.refuse(np.isnan(values), name, "has no value; fill it in or remove the row")
    if not levels:
        names = "temp_c, stress, delta_t_c, t_min_c with t_max_c, or cycle_hours"
        raise PhmError("invalid_table", f"{table.label}: no column is a stress. Name one with --column, among {names}")
    if "frequency" in table and table.matches["frequency"].unit is None:
        notes.assume("The table's frequency is in cycles an hour.")
    distinct, group = np.unique(np.column_stack(list(levels.values())), axis=0, return_inverse=True)
    if len(distinct) > stress.MAX_CONDITIONS:
        raise PhmError("too_large", f"{table.label}: over the limit of {stress.MAX_CONDITIONS} different conditions")
    groups = []
    for index, row in enumerate(distinct.tolist()):
        rows = group.ravel() == index
        if lives.sample.count[rows].any():
            place = table.place(table.rows[rows][0])
            condition = validate(stress.Stresses, as_hours(dict(zip(levels, row, strict=True))), "invalid_table", place)
            groups.append({"condition": condition, "data": lives.columns(rows)})
        if len(set(table.texts("design")[rows])) > 1:
            notes.warn("mixed_conditions", f"Rows that differ in {table.matches['design'].header} were pooled.")
    return {"groups": groups, "unit": lives.unit}


def as_hours(levels: dict[str, float]) -> dict[str, float]:
    """With a frequency, by the hour or by the day, as a cycle's length. A stated length comes first."""
    levels = dict(levels)
    for name, hours in (("frequency", 1.0), ("cycles_per_day", 24.0)):
        if (rate := levels.pop(name, None)) is not None:
            levels.setdefault("cycle_hours", hours / rate if rate else np.inf)
    return levels


def _level(table: Table, name: str) -> np.ndarray:
    """A stress column in its base unit, with NaN where it is empty."""
    if name in ("temp_c", "t_min_c", "t_max_c"):
        values = table.optional(name, TEMPERATURE["c"]).round(6)
        wrong = (values < LOWEST_C) | (values > HIGHEST_C)
        table.refuse(wrong, name, f"must be from {LOWEST_C:g} to {HIGHEST_C:g} °C; for kelvin, end the header in _k")
        return values
    unit = {"delta_t_c": _SWINGS["c"], "cycle_hours": DURATION["h"], "frequency": _RATES["cph"]}.get(name)
    values = table.optional(name, unit)
    table.refuse(values <= 0, name, "must be above zero")
    return values
