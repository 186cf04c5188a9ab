"""Finding a table's header, columns and rows. No row is dropped in silence."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from phm.core.errors import PhmError
from phm.core.files import encoding_guessed
from phm.core.schema import Notice, suggest
from phm.tables.cells import (
    ERROR_CELL,
    blanked,
    decimal_mark,
    equal_to,
    filled,
    in_one_unit,
    is_text,
    refuse_errors,
    split_bounds,
    split_spreads,
    split_units,
    to_numbers,
    to_texts,
)
from phm.tables.columns import RESEMBLING, Column, Match, candidates, split_unit, words
from phm.tables.crosstabs import unfolded
from phm.tables.layout import Kind, footer, is_rule, kind_of
from phm.tables.sources import Source, TableSource, label_of, sources
from phm.tables.table import Table, TableOptions, list_rows

MAX_ROWS = 12_000_000  # bounds the memory that one table can take
MAX_UNIT_ROWS = 4  # and rules, between the header and the data


def read_table(
    given: TableSource,
    columns: Sequence[Column],
    options: TableOptions,
    max_rows: int = MAX_ROWS,
    *,
    crossed: bool = False,
) -> Table:
    """The wanted columns that a file or DataFrame has, as numbers or text.

    A header or a cell that could be read in two ways is an error that names its row and column. With `crossed`, the
    table may have its conditions across the top.
    """
    for name in options.columns.keys() - {column.name for column in columns}:
        raise PhmError("invalid_option", f"--column {name}: {suggest(name, [column.name for column in columns])}")
    warnings: list[Notice] = []
    source, first, headers, matches = _locate(given, columns, options, warnings, crossed)
    cells = body_of(source, first, len(headers))
    table = Table(source.label, source.row_numbers(first, len(cells[0])), matches, {}, warnings, index=source.index)
    numeric = [column.name for column in columns if column.numeric and column.name in matches]
    if not (numeric or any(column.required for column in columns)):
        expected = ", ".join(column.name for column in columns)
        raise PhmError(
            "invalid_table", f"{source.label}: no header was found among {expected}. Name one with --column NAME=HEADER"
        )
    keep = _data_rows(table, cells, len(headers), [*numeric, *matches][0])
    table = replace(table, rows=table.rows[keep])
    if not len(table.rows):
        raise PhmError("invalid_table", f"{source.label}: there are no rows under the header")
    if len(table.rows) > max_rows:
        raise PhmError("too_large", f"{source.label}: over the limit of {max_rows:,} rows for this table")
    wanted = {name: cells[match.index][keep] for name, match in matches.items()}
    by_name, bounds = {column.name: column for column in columns}, {}
    for name, column in list(wanted.items()):
        refuse_errors(table, name, column)
        if by_name[name].bounds:
            wanted[name], bounds[name] = split_bounds(column)
        elif (other := by_name[name].spread) and other not in matches:
            wanted[name], spreads = split_spreads(column)
            if spreads is not None:
                wanted[other], matches[other], numeric = spreads, matches[name], [*numeric, other]
    split = {name: split_units(blanked(wanted[name], by_name[name].blanks), by_name[name].units) for name in numeric}
    decimal = options.decimal or decimal_mark([bare for bare, _ in split.values()])
    values = {name: to_texts(column, by_name[name].verbatim) for name, column in wanted.items() if name not in split}
    for name, (bare, units) in split.items():
        values[name] = to_numbers(table, name, bare, decimal, source.delimiter)
        if units is not None:
            values[name], unit = in_one_unit(table, name, values[name], units)
            matches[name] = replace(matches[name], unit=unit)
    texts = (column for name, column in values.items() if name not in numeric)
    if source.guessed_encoding and not all("".join(pd.unique(column)).isascii() for column in texts):
        warnings.append(encoding_guessed(Path(source.label)))
    used = {match.index for match in matches.values()}
    named = ((index, text.strip() or f"column {index + 1}") for index, text in enumerate(headers) if index not in used)
    others = {
        text: partial(cells[index].__getitem__, keep) for index, text in named if filled(cells[index][keep]).any()
    }
    return replace(table, values=values, others=others, bounds=bounds)


def body_of(source: Source, first: int, width: int = 1) -> list[np.ndarray]:
    """At least `width` columns of the cells below the first `first` rows. An empty or oversized table is an error."""
    cells = source.body(first)
    if not cells or not len(cells[0]):
        raise PhmError("invalid_table", f"{source.label}: there are no rows under the header")
    if len(cells[0]) > MAX_ROWS:
        raise PhmError("too_large", f"{source.label}: over the limit of {MAX_ROWS:,} rows")
    return cells + [np.full(len(cells[0]), "", dtype=object)] * (width - len(cells))


def _locate(
    given: TableSource, columns: Sequence[Column], options: TableOptions, warnings: list[Notice], crossed: bool
) -> tuple[Source, int, list[str], dict[str, Match]]:
    """The reading of the file whose header matches most, the rows before its data, its headers and its columns."""
    needed = {column.name for column in columns if column.required} | options.columns.keys()
    tried = []
    for plain in sources(given, options.sheet):
        for source in filter(None, (plain, unfolded(plain, columns) if crossed else None)):
            for index, row in enumerate(source.head):
                found = _match(row, columns, options)
                surely = sum(matches[0].rank < RESEMBLING for matches in found.values())
                # A title may hold a column's word, but no number stands under it.
                fits = (
                    len(found)
                    if _stands_over_numbers(source.head[index + 1 : index + 2 + MAX_UNIT_ROWS], row)
                    else surely
                )
                tried.append(((len(needed & found.keys()), fits, surely, sum(map(bool, row))), source, index, found))
    if not tried:
        raise PhmError("invalid_table", f"{label_of(given)}: the file is empty")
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
    if source.delimiter is None and any(
        other.label != source.label and needed <= its.keys() for _, other, _, its in tried
    ):
        warnings.append(Notice(code="other_sheets", message=f"Only {source.label} was read. Choose with --sheet."))
    matches = {name: each[0] for name, each in found.items()}
    first = index + 1
    for row in source.head[first : first + MAX_UNIT_ROWS]:
        if not (_take_units([row], columns, matches) or is_rule(row) or _is_remark(row)):
            break
        first += 1
    return source, first, headers, matches


def _stands_over_numbers(below: Sequence[Sequence[str]], header: Sequence[str]) -> bool:
    width = max((index for index, cell in enumerate(header) if cell.strip()), default=0) + 1
    data = next((row for row in below if any(re.match(r"\W*\d", cell) for cell in row)), None)
    return (
        data is not None
        and not any(cell.strip() for cell in data[width:])
        and not any(kind_of(cell) is Kind.NUMBER for cell in header)
    )


def _is_remark(row: Sequence[str]) -> bool:
    """A line of a listing, between its header and its numbers."""
    return len(row) == 1 and row[0].startswith("# ") and is_rule([row[0][2:]])


def _match(row: Sequence[str], columns: Sequence[Column], options: TableOptions) -> dict[str, list[Match]]:
    """A header that the user has chosen for one column, or that is one's by name, is not offered to another."""
    chosen = {c.name: candidates(row, c, options.columns[c.name]) for c in columns if c.name in options.columns}
    taken = {match.index for matches in chosen.values() for match in matches}
    found = {
        c.name: chosen[c.name] if c.name in chosen else [m for m in candidates(row, c, None) if m.index not in taken]
        for c in columns
    }
    taken |= {match.index for matches in found.values() for match in matches if match.rank < RESEMBLING}
    for name, matches in found.items():
        found[name] = [match for match in matches if match.rank < RESEMBLING or match.index not in taken]
        taken |= {match.index for match in found[name][:1]}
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
            rest, unit = split_unit(parts, column.units)
            if any(part[0].isdigit() for part in rest) or (parts and unit is None and not bracketed):
                return 0
            if unit is not None:
                found[column.name] = replace(match, unit=unit, rank=0)
    matches |= found
    return int(bool(cells) and (bool(found) or bracketed))


def _data_rows(table: Table, cells: list[np.ndarray], width: int, leading: str) -> np.ndarray:
    """Which rows hold data. Blank ones are passed over; repeated headers and notes are reported."""
    full = [filled(column) for column in cells]
    for extra in full[width:]:
        if extra.any():
            raise PhmError(
                "invalid_table",
                f"{table.label}, row {table.rows[extra][0]}: it has more cells than the header. "
                "If its numbers hold commas, save the table with semicolons or as Excel",
            )
    count = np.asarray(np.sum(full, axis=0, dtype=np.int16))
    repeated = equal_to(cells[table.matches[leading].index], table.matches[leading].header)
    notes = footer(cells)
    for index in np.flatnonzero((count == 1) & full[0]) if len(table.matches) > 1 and is_text(cells[0]) else ():
        # A lone name or number may be a row that was cut short. A sentence is a note.
        text = cells[0][index].strip()
        notes[index] |= not ERROR_CELL.fullmatch(text) and (
            text.startswith(("#", "*")) or len(text.split()) > 2 or ":" in text
        )
    if (skipped := repeated | notes).any():
        message = f"Skipped {list_rows(table.rows[skipped])} of {table.label}, as a note, a total or a repeated header."
        table.warnings.append(Notice(code="rows_skipped", message=message))
    return np.asarray((count > 0) & ~skipped)
