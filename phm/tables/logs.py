"""Temperature logs, whose headers are sentences and whose rows hold events as well as readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.tables.cells import decimal_mark, equal_to, filled, is_text, to_numbers, written
from phm.tables.clock import hours_of
from phm.tables.columns import DURATION, TEMPERATURE, Match, Unit, split_unit, words
from phm.tables.reading import body_of
from phm.tables.sources import Source, TableSource, label_of, sources
from phm.tables.table import Table, TableOptions, list_rows

# A header with one of these is a log's clock.
TIME_WORDS = frozenset({"date", "time", "timestamp", "datetime", "elapsed", "hours", "minutes", "seconds", "days"})
# A header with one of these is a probe, unless it also has one of OTHER_WORDS.
TEMPERATURE_WORDS = frozenset(
    {"temp", "temperature", "thermocouple", "celsius", "fahrenheit", "kelvin", "degc", "degf"}
)
OTHER_WORDS = frozenset({"dew", "dewpt", "dewpoint", "alarm", "setpoint", "limit", "unit", "units"})
STAMP = re.compile(r"\d[^;|\t]*")  # a cell that holds another delimiter was split by the wrong one
SHARE_SPLIT = 0.9  # of the readings are too long if their decimal commas were taken for delimiters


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
    source, first, times, probes = _locate(given, options)
    headers, probe = source.head[first - 1], probes[0]
    cells = body_of(source, first)
    matches = {"time": Match(times[0], headers[times[0]], None, 0), "temp": Match(probe, headers[probe], None, 0)}
    rows, readings, warnings = source.row_numbers(first, len(cells[0])), cells[probe], []
    if len(probes) > 1:
        message = (
            f"Of {len(probes)} temperatures, column {probe + 1} was read. Choose with --column temp={probes[1] + 1}."
        )
        warnings.append(Notice(code="other_probes", message=message))
    keep = filled(readings) & ~equal_to(readings, headers[probe])
    if not keep.any():
        raise PhmError("invalid_table", f"{source.label}: column {headers[probe]!r} holds no readings")
    if (events := ~keep & filled(cells[times[0]])).any():
        warnings.append(Notice(code="rows_skipped", message=f"No reading on {list_rows(rows[events])}."))
    table = Table(source.label, rows[keep], matches, {}, warnings, index=source.index)
    readings = readings[keep]
    if _has_split_decimals(source, first, probe, times):
        table.refuse(~cells[probe + 1][keep].astype(bool), "temp", "has lost its decimals")
        readings = readings + "," + cells[probe + 1][keep]
    # No temperature is in the thousands, so here 21,125 can only have a decimal comma.
    has_commas = is_text(readings) and "," in "".join(readings[:: max(1, len(readings) // 1000)])
    decimal = options.decimal or ("," if has_commas else ".")
    values = to_numbers(table, "temp", readings, decimal, source.delimiter, text_is_missing=True)
    units = [index for index, header in enumerate(headers) if words(header) in (["unit"], ["units"])]
    temp_c = _celsius(
        table, values, written(cells[units[0]][keep]) if units else np.array([headers[probe]], dtype=object)
    )
    stamps = [cells[index][keep] for index in times]
    if [column.dtype.kind for column in stamps] == ["M", "f"] and (unit := _time_unit(headers[times[1]])):
        stamps = [stamps[0] + pd.to_timedelta(stamps[1] * unit.scale, unit="h").to_numpy()]  # dates and timedeltas
    del cells, readings
    return Log(
        source.label, headers[probe].strip(), table.rows, _hours(table, stamps, source, options), temp_c, warnings
    )


def _locate(given: TableSource, options: TableOptions) -> tuple[Source, int, list[int], list[int]]:
    """The first row that names a time and a temperature and has numbers below, and those columns."""
    for source in sources(given, options.sheet):
        for index, row in enumerate(source.head[:-1]):
            said = [set(words(re.sub(r"(?<=[A-Za-z])\d+", "", header))) for header in row]
            are_labels = source.frame is not None and index == 0
            if not are_labels and any(header.strip()[:1].isdigit() for header in row):
                continue
            times = _chosen(row, options.columns.get("time")) or [i for i, s in enumerate(said) if s & TIME_WORDS]
            if are_labels and not times:
                times = [i for i, cells in enumerate(source.body(1)) if cells.dtype.kind == "M"]
            probes = _chosen(row, options.columns.get("temp")) or [
                i
                for i, s in enumerate(said)
                if (s & TEMPERATURE_WORDS or "°" in row[i] or (s == {"value"} and {"unit"} in said))
                and not s & OTHER_WORDS
                and i not in times
            ]
            named = all(_chosen(row, choice) for choice in options.columns.values())
            below = [cells for cells in source.head[index + 1 : index + 4] if times and len(cells) > times[0]]
            if named and times and probes and any(STAMP.fullmatch(cells[times[0]].strip()) for cells in below):
                apart = len(times) > 1 and said[times[0]] == {"date"} and "time" in said[times[1]]
                return source, index + 1, times[: 1 + apart], probes
    advice = "Name them with --column time=HEADER --column temp=HEADER"
    raise PhmError("invalid_table", f"{label_of(given)}: no header names a time and a temperature. {advice}")


def _chosen(row: Sequence[str], choice: str | None) -> list[int]:
    if choice is None:
        return []
    named = [index for index, header in enumerate(row) if words(header) == words(choice)]
    if choice.isdecimal() and not named:
        return [int(choice) - 1] if 1 <= int(choice) <= len(row) else []
    return named or [i for i, header in enumerate(row) if split_unit(words(header), DURATION)[0] == words(choice)]


def _has_split_decimals(source: Source, first: int, probe: int, times: list[int]) -> bool:
    """Some loggers write decimal commas into a comma-separated file, so that 17,97 becomes two cells."""
    headers = source.head[first - 1]
    rows = [row for row in source.head[first:] if len(row) > probe and row[probe]]
    split = [len(row) > len(headers) and row[probe].lstrip("-").isdigit() and row[probe + 1].isdigit() for row in rows]
    if source.delimiter != "," or not rows or np.mean(split) < SHARE_SPLIT:
        return False
    if probe != max(times) + 1:
        message = f"{source.label}, row {first + 1}: decimal commas have shifted the columns; export it with semicolons"
        raise PhmError("invalid_table", message)
    return True


def _celsius(table: Table, values: FloatArray, labels: np.ndarray) -> FloatArray:
    """`labels` name the unit: one for each reading, or a header for all."""
    codes, distinct = pd.factorize(labels)
    named = [_unit_in(label) for label in distinct]
    units = [unit or TEMPERATURE["c"] for unit in named]
    if not all(named):
        table.warnings.append(Notice(code="unit_assumed", message="The log names no unit, so °C was assumed."))
    scale, offset = np.array([(unit.scale, unit.offset) for unit in units])[codes].T
    return np.asarray(values * scale + offset)


def _unit_in(label: str) -> Unit | None:
    """A lone letter counts only last or after a degree sign: elsewhere it names a probe or a thermocouple's type."""
    marked = re.search(r"(?:[°º]|\bdeg\w*)\s*([cfk])\b", label, re.IGNORECASE)
    said = words(re.sub(r"(?i)type[ -]?k|k[ -]?type", "", label))
    options = [marked[1].lower()] if marked else [word for word in said if len(word) > 1] + said[-1:]
    return next((TEMPERATURE[word] for word in options if word in TEMPERATURE), None)


def _time_unit(header: str) -> Unit | None:
    unit = next((DURATION[word] for word in reversed(words(header)) if word in DURATION), None)
    return unit if unit and unit.kind == "time" else None


def _hours(table: Table, stamps: list[np.ndarray], source: Source, options: TableOptions) -> FloatArray:
    kind = stamps[0].dtype.kind if len(stamps) == 1 else None
    if kind == "M":
        hours = (stamps[0] - stamps[0][np.argmax(filled(stamps[0]))]) / np.timedelta64(1, "h")
    elif kind == "f" or (kind and re.fullmatch(r"[\d ]+([.,]\d+)*([eE][-+]?\d+)?", stamps[0][0])):
        unit = _time_unit(table.matches["time"].header)
        if unit is None:
            table.refuse(np.arange(len(table.rows)) == 0, "time", "is a number; put its unit in the header, as time_s")
        numbers = to_numbers(table, "time", stamps[0], options.decimal or decimal_mark(stamps), source.delimiter)
        hours = numbers * (unit.scale if unit else 1.0)
    else:
        hours = hours_of(stamps[0] if len(stamps) == 1 else written(stamps[0]) + " " + written(stamps[1]))
    table.refuse(np.isnan(hours), "time", "is not a date and time")
    return np.asarray(hours)
