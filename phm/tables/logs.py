"""Temperature logs, whose headers are sentences and whose rows hold events as well as readings."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.tables import clock
from phm.tables.cells import decimal_mark, equal_to, filled, is_text, refuse_errors, split_units, to_numbers, written
from phm.tables.columns import DURATION, TEMPERATURE, Match, Unit, words
from phm.tables.dates import SPREADSHEET_DAYS
from phm.tables.layout import Kind, footer, kind_of
from phm.tables.log_columns import DATE_WORDS, LogColumns, find_columns, time_unit, unit_in, unread_time
from phm.tables.reading import body_of
from phm.tables.sources import TableSource
from phm.tables.table import Table, TableOptions, list_rows

SHARE_SPLIT = 0.9  # of the readings are too long if their decimal commas were taken for delimiters
EPOCH_SECONDS = (6e8, 4.1e9)  # since 1970: from 1989 to 2099. LabVIEW's count from 1904 is in this range too
MAX_HOURS = 1e6  # from the middle of a log; a time further off is damaged
SAMPLED = 1000  # cells, to see how a column is written


@dataclass(frozen=True)
class Log:
    """A logger's readings: the time in hours and the temperature in °C.

    Rows that hold a temperature cell. `temp_c` is NaN where that is not a number.
    """

    label: str
    column: str
    rows: np.ndarray
    hours: FloatArray
    temp_c: FloatArray
    warnings: list[Notice]


def read_log(given: TableSource, options: TableOptions) -> Log:
    """The times and temperatures in a logger's file or a DataFrame.

    `options.columns` may name `time` and `temp`, each by its header or its number.
    """
    for name in options.columns.keys() - {"time", "temp"}:
        raise PhmError("invalid_option", f"--column {name}: a log has the columns time and temp")
    found = find_columns(given, options)
    source, probe = found.source, found.probes[0]
    cells = body_of(source, found.block.start, max(probe, *found.clock) + 1)
    places = {"time": found.clock[0], "temp": probe}
    matches = {name: Match(index, found.names[index] or f"{index + 1}", None, 0) for name, index in places.items()}
    table = Table(
        source.label, source.row_numbers(found.block.start, len(cells[0])), matches, {}, [], index=source.index
    )
    if len(found.probes) > 1:
        choice = f"Choose with --column temp={found.probes[1] + 1}."
        table.warn("other_probes", f"Of {len(found.probes)} temperatures, column {probe + 1} was read. {choice}")
    keep = _readings(table, cells, found)
    table = table.taking(keep)
    temp_c = _celsius(table, cells, keep, found, options)
    stamps = [cells[index][keep] for index in found.clock]
    del cells
    return Log(
        source.label, matches["temp"].header, table.rows, _hours(table, stamps, found, options), temp_c, table.warnings
    )


def _readings(table: Table, cells: list[np.ndarray], found: LogColumns) -> np.ndarray:
    """The rows that hold a reading. Others are events, a repeated heading, or the footer."""
    readings, times = cells[found.probes[0]], cells[found.clock[0]]
    keep, closing = filled(readings), footer(cells)
    for row in found.source.head[: found.block.start]:
        heading = "".join(row[found.probes[0] : found.probes[0] + 1]).strip()
        if heading in found.headings[found.probes[0]] and kind_of(heading) is Kind.TEXT:
            keep &= ~equal_to(readings, heading)
    keep &= ~closing
    if not keep.any():
        raise PhmError("invalid_table", f"{table.label}: column {table.matches['temp'].header!r} holds no readings")
    if (events := ~keep & (filled(times) | closing)).any():
        table.warn("rows_skipped", f"No reading on {list_rows(table.rows[events])}.")
    return keep


def _celsius(
    table: Table, cells: list[np.ndarray], keep: np.ndarray, found: LogColumns, options: TableOptions
) -> FloatArray:
    probe = found.probes[0]
    readings = cells[probe][keep]
    if _has_split_decimals(found):
        table.refuse(~cells[probe + 1][keep].astype(bool), "temp", "has lost its decimals")
        readings = readings + "," + cells[probe + 1][keep]
    readings, units = split_units(readings, TEMPERATURE)
    if found.unit_column is not None:
        codes, labels = pd.factorize(written(cells[found.unit_column][keep]))
        units = np.array([unit_in(label) for label in labels], dtype=object)[codes]
    # No temperature is in the thousands, so here 21,125 can only have a decimal comma.
    has_commas = is_text(readings) and "," in "".join(readings[:: max(1, len(readings) // SAMPLED)])
    decimal = options.decimal or ("," if has_commas else ".")
    values = to_numbers(table, "temp", readings, decimal, found.source.delimiter, text_is_missing=True)
    unread = np.isnan(values)
    refuse_errors(table.taking(unread), "temp", readings[unread])
    codes, named = pd.factorize(np.full(1, None) if units is None else units)
    usual: Unit | None = found.unit or (named[0] if len(named) == 1 else None)
    if usual is None and ((codes < 0) & ~unread).any():
        table.warn("unit_assumed", "The log names no unit, so °C was assumed.")
    scale, offset = np.array([(unit.scale, unit.offset) for unit in (*named, usual or TEMPERATURE["c"])])[codes].T
    return np.asarray(values * scale + offset)


def _has_split_decimals(found: LogColumns) -> bool:
    """Some loggers write decimal commas into a comma-separated file, so that 17,97 becomes two cells."""
    source, probe, start = found.source, found.probes[0], found.block.start
    width = max([len(row) for row in source.head[:start] if found.names[probe] in map(str.strip, row)][-1:], default=0)
    rows = [row for row in source.head[start:] if len(row) > probe and row[probe]]
    split = [
        len(row) > max(width, probe + 1) and row[probe].lstrip("-").isdigit() and row[probe + 1].isdigit()
        for row in rows
    ]
    if source.delimiter != "," or not width or not rows or np.mean(split) < SHARE_SPLIT:
        return False
    if probe != max(found.clock) + 1:
        message = f"{source.label}, row {start + 1}: decimal commas have shifted the columns; export it with semicolons"
        raise PhmError("invalid_table", message)
    return True


def _hours(table: Table, stamps: list[np.ndarray], found: LogColumns, options: TableOptions) -> FloatArray:
    kinds = [found.block.kinds[index] if index < len(found.block.kinds) else Kind.TEXT for index in found.clock]
    heading = found.headings[found.clock[-1]]
    if kinds == [Kind.DATE, Kind.CLOCK] and not set(words(heading)) & {"elapsed", "duration", "runtime"}:
        if not _has_times(stamps[0]):
            stamps = [written(stamps[0]) + " " + written(stamps[1])]
        hours = _of_dates(table, stamps[0])
    elif kinds[0] is Kind.DATE and (len(kinds) == 1 or _has_times(stamps[0])):
        hours = _of_dates(table, stamps[0])
    else:
        if kinds[-1] is Kind.NUMBER:
            hours = _of_numbers(table, stamps[-1], heading, found, options)
        else:
            hours = clock.durations(written(stamps[-1]), bool(re.search(r"(?i)(?<![h:m])(mm?|min):(ss?|sec)", heading)))
        if (
            len(kinds) > 1
            and np.nanmax(hours) <= 24
            and np.nanmax(days := _of_dates(table, stamps[0])) > np.nanmin(days)
        ):
            hours = hours + days if (np.diff(hours)[np.diff(days) > 0] <= 0).all() else hours  # the hour of each day
    if (unread := np.isnan(hours)).any():
        table.refuse(unread, "time", unread_time(str(written(stamps[0][unread][:1])[0])))
    table.refuse(np.abs(hours / 2 - np.median(hours) / 2) > MAX_HOURS / 2, "time", "is over a century from the others")
    return np.asarray(hours)


def _has_times(dates: np.ndarray) -> bool:
    return any(re.search(r"\d:\d", text) and not text.endswith(" 00:00:00") for text in written(dates[:SAMPLED]))


def _of_dates(table: Table, stamps: np.ndarray) -> FloatArray:
    if stamps.dtype.kind == "M":
        return np.asarray((stamps - stamps[np.argmax(filled(stamps))]) / np.timedelta64(1, "h"))
    found = clock.read_stamps(written(stamps))
    if found.mended:
        message = (
            "A spreadsheet seems to have converted some dates in the wrong order. They were read as the others are."
        )
        table.warn("dates_mended", message)
    return found.hours


def _of_numbers(table: Table, cells: np.ndarray, heading: str, found: LogColumns, options: TableOptions) -> FloatArray:
    """A count of some unit, a time since 1970 in any usual unit, or a spreadsheet's number of the day."""
    bare, units = split_units(cells, DURATION)
    numbers = to_numbers(table, "time", bare, options.decimal or decimal_mark([bare]), found.source.delimiter)
    unit, middle = time_unit(heading), float(np.nanmedian(numbers)) if not np.isnan(numbers).all() else 0.0
    if units is not None:
        return np.asarray(numbers * np.array([used.scale if (used := own or unit) else np.nan for own in units]))
    if unit is not None:
        return numbers * unit.scale
    for per_second in (1, 1e3, 1e6, 1e9):
        if EPOCH_SECONDS[0] <= middle / per_second <= EPOCH_SECONDS[1] and not re.fullmatch(
            r"20\d\d[01]\d[0-3]\d[0-2]\d", f"{middle:.0f}"
        ):
            return np.asarray((numbers - middle) / per_second / 3600)
    if set(words(heading)) & DATE_WORDS and SPREADSHEET_DAYS[0] <= middle < SPREADSHEET_DAYS[1]:
        return 24 * numbers
    table.refuse(
        np.arange(len(table.rows)) == 0,
        "time",
        "is a number; put its unit in the header, as time_s, or head it Date if it is a spreadsheet's day number",
    )
    return numbers
