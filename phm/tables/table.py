"""Finding a table's columns and turning its cells into numbers. No row is dropped in silence."""

import contextlib
import io
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.errors import PhmError
from phm.files import encoding_guessed
from phm.schema import Notice, suggest
from phm.tables.columns import Column, Match, Unit, candidates, words
from phm.tables.numbers import Decimal, decisive_mark, parse_number
from phm.tables.sources import Source, sources

MAX_ROWS = 12_000_000
EVIDENCE_CELLS = 20_000  # from each column, to settle the decimal mark
SUMMARIES, SUMMARY_ROWS = frozenset({"total", "totals", "grandtotal", "sum", "mean", "average"}), 3
MISSING = frozenset({"", "-", "\u2013", "na", "n/a", "#n/a", "nan", "null", "none"})


@dataclass(frozen=True)
class TableOptions:
    """`columns` maps a wanted column to the header that holds it."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: Decimal | None = None
    sheet: str | None = None

    @classmethod
    def of(cls, columns: Mapping[str, str], decimal: str | None, sheet: str | None) -> "TableOptions":
        """With the decimal mark by its name, `point` or `comma`."""
        return cls(columns, None if decimal is None else "." if decimal == "point" else ",", sheet)


@dataclass(frozen=True)
class Table:
    """`rows` are row numbers as an editor shows them. An empty cell is NaN, or empty text."""

    label: str
    rows: np.ndarray
    matches: Mapping[str, Match]
    values: Mapping[str, np.ndarray]
    warnings: list[Notice]
    unused: tuple[str, ...] = ()  # headers

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def numbers(self, name: str, unit: Unit | None = None) -> FloatArray:
        """A column that has no gaps, in `unit` if both that and the column's own unit are known."""
        self.refuse(np.isnan(self.values[name]), name, "has no value; fill it in or remove the row")
        return self.optional(name, unit)

    def texts(self, name: str) -> np.ndarray:
        """A column of text, which is empty if the table lacks it."""
        return self.values[name] if name in self else np.full(len(self.rows), "", dtype=object)

    def optional(self, name: str, unit: Unit | None = None) -> FloatArray:
        """A column of numbers with NaN for an empty cell, and throughout if the table lacks it."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        values, own = self.values[name], self.matches[name].unit
        if own is None or unit is None or own == unit:
            return values
        if own.kind != unit.kind:
            message = f"{self.label}: {self.matches[name].header!r} is in {own.name}, where {unit.name} are needed"
            raise PhmError("invalid_table", message)
        return np.asarray((values * own.scale + own.offset - unit.offset) / unit.scale)

    def refuse(self, wrong: np.ndarray, name: str, problem: str) -> None:
        """Raise an error that names the first row that is `wrong`, if any is."""
        if wrong.any():
            more = f" ({wrong.sum():,} rows in all)" if wrong.sum() > 1 else ""
            header = self.matches[name].header if name in self.matches else name
            place = f"{self.label}, row {self.rows[wrong].min()}, column {header!r}"
            raise PhmError("invalid_table", f"{place}: {problem}{more}")


def list_rows(rows: np.ndarray) -> str:
    shown = ", ".join(map(str, np.sort(rows)[:5]))
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}" + (f" and {len(rows) - 5:,} more" * (len(rows) > 5))


def read_table(path: Path, columns: Sequence[Column], options: TableOptions, max_rows: int = MAX_ROWS) -> Table:
    """Read the wanted columns that the file has. Ambiguity is an error that names the row and column."""
    for name in options.columns.keys() - {column.name for column in columns}:
        raise PhmError("invalid_option", f"--column {name}: {suggest(name, [column.name for column in columns])}")
    warnings: list[Notice] = []
    source, first, headers, matches = _locate(path, columns, options, warnings)
    cells = body_of(source, first)
    table = Table(source.label, np.arange(len(cells[0])) + first + 1, matches, {}, warnings)
    numeric = [column.name for column in columns if column.numeric and column.name in matches]
    if not numeric:
        expected = ", ".join(column.name for column in columns)
        raise PhmError("invalid_table", f"{source.label}: no header was found. Its columns are among {expected}")
    keep = _data_rows(table, cells, len(source.head[first - 1]), numeric)
    table = Table(source.label, table.rows[keep], matches, {}, warnings)
    if not len(table.rows):
        raise PhmError("invalid_table", f"{source.label}: there are no rows under the header")
    if len(table.rows) > max_rows:
        raise PhmError("too_large", f"{source.label}: over the limit of {max_rows:,} rows for this table")
    wanted = {name: cells[match.index][keep] for name, match in matches.items()}
    decimal = options.decimal or decimal_mark([wanted[name] for name in numeric])
    verbatim = {column.name for column in columns if column.verbatim}
    values = {
        name: to_numbers(table, name, column, decimal, source.delimiter)
        if name in numeric
        else _texts(column, name in verbatim)
        for name, column in wanted.items()
    }
    texts = (column for name, column in values.items() if name not in numeric)
    if source.guessed_encoding and not all("".join(pd.unique(column)).isascii() for column in texts):
        warnings.append(encoding_guessed(path))
    used = {match.index for match in matches.values()}
    unused = tuple(text.strip() for index, text in enumerate(headers) if index not in used and text.strip())
    return Table(table.label, table.rows, matches, values, warnings, unused)


def body_of(source: Source, first: int) -> list[np.ndarray]:
    cells = source.body(first)
    if not cells or not len(cells[0]):
        raise PhmError("invalid_table", f"{source.label}: there are no rows under the header")
    if len(cells[0]) > MAX_ROWS:
        raise PhmError("too_large", f"{source.label}: over the limit of {MAX_ROWS:,} rows")
    return cells


def _locate(
    path: Path, columns: Sequence[Column], options: TableOptions, warnings: list[Notice]
) -> tuple[Source, int, list[str], dict[str, Match]]:
    """The reading of the file whose header matches most, the rows before its data, its headers and its columns."""
    needed = {column.name for column in columns if column.required} | options.columns.keys()
    tried = []
    for source in sources(path, options.sheet):
        for index, row in enumerate(source.head):
            found = _match(row, columns, options)
            tried.append(((len(needed & found.keys()), len(found), sum(map(bool, row))), source, index, found))
    if not tried:
        raise PhmError("invalid_table", f"{path}: the file is empty")
    _, source, index, found = max(tried, key=lambda each: each[0])
    headers = source.head[index]
    for name in sorted(needed - found.keys()):
        seen = ", ".join(repr(header[:30]) for header in headers[:12] if header)
        raise PhmError(
            "invalid_table",
            f"{source.label}: no column is {options.columns.get(name, name)!r} among {seen}. "
            f"Name it with --column {name}=HEADER",
        )
    for name, options_found in found.items():
        if len(options_found) > 1 and options_found[0].rank == options_found[1].rank:
            raise PhmError(
                "invalid_table",
                f"{source.label}: both {options_found[0].header!r} and {options_found[1].header!r} could be "
                f"{name}. Give them different names, and choose with --column {name}=HEADER",
            )
    if source.delimiter is None and any(other is not source and needed <= its.keys() for _, other, _, its in tried):
        warnings.append(Notice(code="other_sheets", message=f"Only {source.label} was read. Choose with --sheet."))
    matches = {name: each[0] for name, each in found.items()}
    return source, index + 1 + _take_units(source.head[index + 1 : index + 2], columns, matches), headers, matches


def _match(row: Sequence[str], columns: Sequence[Column], options: TableOptions) -> dict[str, list[Match]]:
    """A header that the user has chosen for one column is not offered to another."""
    chosen = {c.name: candidates(row, c, options.columns[c.name]) for c in columns if c.name in options.columns}
    taken = {match.index for matches in chosen.values() for match in matches}
    found = {
        c.name: chosen[c.name] if c.name in chosen else [m for m in candidates(row, c, None) if m.index not in taken]
        for c in columns
    }
    return {name: matches for name, matches in found.items() if matches}


def _take_units(below: list[list[str]], columns: Sequence[Column], matches: dict[str, Match]) -> int:
    """If the row under the header holds units, note them and return 1."""
    cells = [cell.strip() for row in below for cell in row if cell.strip()]
    bracketed = all(cell[0] + cell[-1] in ("()", "[]") or not words(cell) for cell in cells)
    found = {}
    for column in columns:
        match = matches.get(column.name)
        if cells and match and column.numeric and match.index < len(below[0]):
            parts = words(below[0][match.index])
            if any(part[0].isdigit() for part in parts) or (parts and parts[-1] not in column.units and not bracketed):
                return 0
            if parts and parts[-1] in column.units:
                found[column.name] = Match(match.index, match.header, column.units[parts[-1]], 0)
    matches |= found
    return int(bool(cells) and (bool(found) or bracketed))


def _data_rows(table: Table, cells: list[np.ndarray], width: int, numeric: list[str]) -> np.ndarray:
    """Which rows hold data. Blank ones are passed over; repeated headers and notes are reported."""
    filled = [column.astype(bool) for column in cells]
    for extra in filled[width:]:
        if extra.any():
            raise PhmError(
                "invalid_table",
                f"{table.label}, row {table.rows[extra][0]}: it has more cells than the header. "
                "If its numbers hold commas, save the table with semicolons or as Excel",
            )
    count = np.asarray(np.sum(filled, axis=0, dtype=np.int16))
    repeated = cells[table.matches[numeric[0]].index] == table.matches[numeric[0]].header
    notes = np.zeros(len(count), dtype=bool)
    for index in np.flatnonzero((count == 1) & filled[0]) if len(table.matches) > 1 else ():
        # A lone name or number may be a row that was cut short. A sentence is a note.
        text = cells[0][index].strip()
        notes[index] = text.startswith(("#", "*")) or len(text.split()) > 2 or ":" in text
    for index in np.flatnonzero(count)[-SUMMARY_ROWS:]:
        notes[index] |= "".join(words(cells[0][index])) in SUMMARIES
    if (skipped := repeated | notes).any():
        message = f"Skipped {list_rows(table.rows[skipped])} of {table.label}, as a note, a total or a repeated header."
        table.warnings.append(Notice(code="rows_skipped", message=message))
    return np.asarray((count > 0) & ~skipped)


def _texts(cells: np.ndarray, verbatim: bool) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    tidy = [text.strip() if verbatim else " ".join(unicodedata.normalize("NFKC", text).split()) for text in distinct]
    return np.asarray(np.array(tidy, dtype=object)[codes])


def decimal_mark(columns: list[np.ndarray]) -> Decimal | None:
    """The mark that most cells prove, if any does."""
    marks = [
        decisive_mark(text)
        for column in columns
        for text in pd.unique(column[:: max(1, len(column) // EVIDENCE_CELLS)])[: EVIDENCE_CELLS // 10]
        if "," in text or "." in text
    ]
    points, commas = marks.count("."), marks.count(",")
    return None if points == commas == 0 else "." if points >= commas else ","


def to_numbers(
    table: Table,
    name: str,
    cells: np.ndarray,
    decimal: Decimal | None,
    delimiter: str | None,
    text_is_missing: bool = False,
) -> FloatArray:
    # Only where commas part the cells is a point a decimal point beyond doubt.
    plain = decimal == "." or (decimal is None and delimiter == ",")
    # A logger repeats a few thousand readings, which are quicker to read once each.
    repeats = len(cells) > 10 * EVIDENCE_CELLS and len(pd.unique(cells[:EVIDENCE_CELLS])) < EVIDENCE_CELLS / 2
    codes, distinct = pd.factorize(cells) if repeats else (np.arange(len(cells)), cells)
    lines = "\n".join(distinct)
    if plain or "." not in lines:
        lines = lines.replace(",", ".") if decimal == "," else lines
        with contextlib.suppress(ValueError):  # some cell needs a closer look
            quick = np.loadtxt(io.StringIO(f"0\n{lines}"), delimiter=";", comments=None, ndmin=1)[1:]
            if quick.shape == distinct.shape and np.isfinite(quick).all():
                return np.asarray(quick[codes])
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct), np.nan)
    for index, text in enumerate(distinct):
        if text.strip().casefold() in MISSING:
            continue
        readings = {parse_number(text, mark) for mark in ((decimal,) if decimal else (".", ","))} - {None}
        if len(readings) > 1 and plain and "," not in text:
            readings = {parse_number(text, ".")}
        if text_is_missing and not readings and decisive_mark(text) is None:
            continue
        if len(readings) != 1:
            doubt = "could have a decimal or a thousands mark; say which with --decimal point or --decimal comma"
            fault = "is not a number" + (
                f" with {decimal!r} as the decimal mark" if decimal and decisive_mark(text) else ""
            )
            table.refuse(codes == index, name, f"{text[:40]!r} {doubt if readings else fault}")
        values[index] = readings.pop()
    return np.asarray(values[codes])
