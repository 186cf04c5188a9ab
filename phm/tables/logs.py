"""Temperature logs, whose headers are sentences and whose rows hold events as well as readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.tables.cells import decimal_mark, to_numbers
from phm.tables.clock import hours_of
from phm.tables.columns import DURATION, TEMPERATURE, Match, Unit, words
from phm.tables.reading import body_of
from phm.tables.sources import Source, sources
from phm.tables.table import Table, TableOptions, list_rows

TIME_WORDS = frozenset({"date", "time", "timestamp", "datetime", "elapsed", "hours", "minutes", "seconds", "days"})
TEMPERATURE_WORDS = frozenset(
    {"temp", "temperature", "thermocouple", "celsius", "fahrenheit", "kelvin", "degc", "degf"}
)
OTHER_WORDS = frozenset({"dew", "dewpt", "dewpoint", "alarm", "setpoint", "limit", "unit", "units"})
STAMP = re.compile(r"\d[^;|\t]*")  # a cell that holds another delimiter was split by the wrong one
SHARE_SPLIT = 0.9  # of the readings are too long if their decimal commas were taken for delimiters


@dataclass(frozen=True)
class Log:
    """Rows that hold a temperature cell. `temp_c` is NaN where that is not a number."""

    label: str
    column: str
    rows: np.ndarray
    hours: FloatArray
    temp_c: FloatArray
    warnings: list[Notice]


def read_log(path: Path, options: TableOptions) -> Log:
    """`options.columns` may name `time` and `temp`, each by its header or its number."""
    for name in options.columns.keys() - {"time", "temp"}:
        raise PhmError("invalid_option", f"--column {name}: a log has the columns time and temp")
    source, first, times, probes = _locate(path, options)
    headers, probe = source.head[first - 1], probes[0]
    cells = body_of(source, first)
    matches = {"time": Match(times[0], headers[times[0]], None, 0), "temp": Match(probe, headers[probe], None, 0)}
    rows, readings, warnings = np.arange(len(cells[0])) + first + 1, cells[probe], []
    if len(probes) > 1:
        message = (
            f"Of {len(probes)} temperatures, column {probe + 1} was read. Choose with --column temp={probes[1] + 1}."
        )
        warnings.append(Notice(code="other_probes", message=message))
    keep = readings.astype(bool) & (readings != headers[probe])
    if not keep.any():
        raise PhmError("invalid_table", f"{source.label}: column {headers[probe]!r} holds no readings")
    if (events := ~keep & cells[times[0]].astype(bool)).any():
        warnings.append(Notice(code="rows_skipped", message=f"No reading on {list_rows(rows[events])}."))
    table = Table(source.label, rows[keep], matches, {}, warnings)
    readings = readings[keep]
    if _has_split_decimals(source, first, probe, times):
        table.refuse(~cells[probe + 1][keep].astype(bool), "temp", "has lost its decimals")
        readings = readings + "," + cells[probe + 1][keep]
    # No temperature is in the thousands, so here 21,125 can only have a decimal comma.
    decimal = options.decimal or ("," if "," in "".join(readings[:: max(1, len(readings) // 1000)]) else ".")
    values = to_numbers(table, "temp", readings, decimal, source.delimiter, text_is_missing=True)
    units = [index for index, header in enumerate(headers) if words(header) in (["unit"], ["units"])]
    temp_c = _celsius(table, values, cells[units[0]][keep] if units else np.array([headers[probe]], dtype=object))
    stamps = [cells[index][keep] for index in times]
    del cells, readings
    return Log(
        source.label, headers[probe].strip(), table.rows, _hours(table, stamps, source, options), temp_c, warnings
    )


def _locate(path: Path, options: TableOptions) -> tuple[Source, int, list[int], list[int]]:
    """The first row that names a time and a temperature and has numbers below, and those columns."""
    for source in sources(path, options.sheet):
        for index, row in enumerate(source.head[:-1]):
            said = [set(words(re.sub(r"(?<=[A-Za-z])\d+", "", header))) for header in row]
            if any(header.strip()[:1].isdigit() for header in row):
                continue
            times = _chosen(row, options.columns.get("time")) or [i for i, s in enumerate(said) if s & TIME_WORDS]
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
    message = (
        f"{path}: no header names a time and a temperature. Name them with --column time=HEADER --column temp=HEADER"
    )
    raise PhmError("invalid_table", message)


def _chosen(row: Sequence[str], choice: str | None) -> list[int]:
    if choice is None:
        return []
    if choice.isdecimal():
        return [int(choice) - 1] if 1 <= int(choice) <= len(row) else []
    return [index for index, header in enumerate(row) if words(header) == words(choice)]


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


def _hours(table: Table, stamps: list[np.ndarray], source: Source, options: TableOptions) -> FloatArray:
    if len(stamps) == 1 and re.fullmatch(r"[\d ]+([.,]\d+)*([eE][-+]?\d+)?", stamps[0][0]):
        said = words(table.matches["time"].header)
        unit = next((DURATION[word] for word in reversed(said) if word in DURATION), None)
        if unit is None or unit.kind != "time":
            table.refuse(np.arange(len(table.rows)) == 0, "time", "is a number; put its unit in the header, as time_s")
        numbers = to_numbers(table, "time", stamps[0], options.decimal or decimal_mark(stamps), source.delimiter)
        hours = numbers * (unit.scale if unit else 1.0)
    else:
        hours = hours_of(stamps[0] if len(stamps) == 1 else stamps[0] + " " + stamps[1])
    table.refuse(np.isnan(hours), "time", "is not a date and time")
    return np.asarray(hours)
