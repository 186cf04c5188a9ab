"""A column's cells as numbers or as text.

A file's cells are text, in an array of objects. A DataFrame's may also be an array of floats or of dates.
"""

import contextlib
import datetime
import io
import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.missing import MISSING
from phm.tables.columns import Unit, words
from phm.tables.numbers import Decimal, decisive_mark, parse_number
from phm.tables.table import Table

EVIDENCE_CELLS = 20_000  # from each column, to settle the decimal mark and whether cells name their unit
MAX_QUANTITY = 60  # characters; a longer cell is no number with a unit
WITH_UNIT = re.compile(r"(.*\d)\s*((?:[°º˚\ufffd]\s*|deg\w*\.? )?[^\W\d_]+|[%℃℉])\s*")  # such as 33.7% or 125 °C
ERROR_CELL = re.compile(r"#[A-Z][A-Z/0_]+[!?]|Err:\d+")  # as spreadsheets show one, in any language
SPREAD = re.compile(r"±|\+/?-")
BOUND = re.compile(r"\s*(?:([<>≤≥])=?\s*(.*)|(.*\d)\s*\+\s*)")


def is_text(cells: np.ndarray) -> bool:
    """Whether the cells are text, and not a DataFrame's numbers or dates."""
    return cells.dtype.kind in "OU"


def filled(cells: np.ndarray) -> np.ndarray:
    """Which cells are not empty."""
    return cells.astype(bool) if is_text(cells) else np.asarray(~np.isnan(cells))


def equal_to(cells: np.ndarray, text: str) -> np.ndarray:
    """Which cells hold just this text."""
    return np.asarray(cells == text) if is_text(cells) else np.zeros(len(cells), dtype=bool)


def stored_text(cell: object) -> str:
    """A workbook's or DataFrame's cell as text. A number is written so that its point cannot pass for thousands."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        if np.isnan(cell):
            return ""
        return f"{cell:.0f}" if float(cell).is_integer() else re.sub(r"^(-?\d{1,3}\.\d{3})$", r"\g<1>0", str(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(cell).strip()


def written(cells: np.ndarray) -> np.ndarray:
    """The cells as the text that a CSV file would hold."""
    if is_text(cells):
        return cells
    codes, distinct = pd.factorize(cells)
    texts = pd.Index(distinct).astype(str) if cells.dtype.kind == "M" else map(str, distinct.tolist())
    return np.asarray(np.array([*(text.removesuffix(".0") for text in texts), ""], dtype=object)[codes])


def to_texts(cells: np.ndarray, verbatim: bool) -> np.ndarray:
    """The cells as trimmed text. Unless `verbatim`, odd spaces and full-width letters become plain ones."""
    codes, distinct = pd.factorize(written(cells))
    tidy = [text.strip() if verbatim else " ".join(unicodedata.normalize("NFKC", text).split()) for text in distinct]
    return np.asarray(np.array(tidy, dtype=object)[codes])


def decimal_mark(columns: list[np.ndarray]) -> Decimal | None:
    """The decimal mark, point or comma, that most cells prove. None if no cell proves either."""
    marks = [
        decisive_mark(text)
        for column in filter(is_text, columns)
        for text in _sample(column)[: EVIDENCE_CELLS // 10]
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
    """The cells as numbers, with NaN for an empty one. Any other text is an error, unless `text_is_missing`."""
    if cells.dtype.kind == "f":
        return cells
    cells = written(cells)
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


def refuse_errors(table: Table, name: str, cells: np.ndarray) -> None:
    """A spreadsheet's error, such as #REF!, is neither a value nor the lack of one."""
    if not (is_text(cells) and re.search("#|Err:", "".join(cells))):
        return
    if (wrong := np.array([bool(ERROR_CELL.fullmatch(text.strip())) for text in cells])).any():
        fault = f"holds a spreadsheet's error ({cells[wrong][0].strip()}); mend that cell, and save it again"
        table.refuse(wrong, name, fault)


def split_spreads(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Cells like `1.84 ± 0.12` as their two numbers. The second are None if no cell has one."""
    if not is_text(cells) or not SPREAD.search("\n".join(cells)):
        return cells, None
    parts = np.array([[*SPREAD.split(text, maxsplit=1), ""][:2] for text in cells], dtype=object)
    return parts[:, 0], parts[:, 1]


def split_bounds(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cells without their marks; and 1 where the truth lies above, as in `>3000` or `3000+`, and -1 where below."""
    sides = np.zeros(len(cells), dtype=int)
    if not is_text(cells) or not re.search(r"[<>≤≥]|\+\s*\n", "\n".join(cells) + "\n"):
        return cells, sides
    bare = cells.copy()
    for index, text in enumerate(cells):
        if found := BOUND.fullmatch(text[:MAX_QUANTITY]):
            bare[index], sides[index] = found[2] or found[3] or text, -1 if found[1] in ("<", "≤") else 1
    return bare, sides


def blanked(cells: np.ndarray, blanks: frozenset[str]) -> np.ndarray:
    """The cells with each of the words in `blanks` emptied."""
    if not blanks or not is_text(cells):
        return cells
    return np.where([text.strip().casefold() in blanks for text in cells], "", cells)


def _sample(cells: np.ndarray) -> np.ndarray:
    return np.asarray(pd.unique(cells[:: max(1, len(cells) // EVIDENCE_CELLS)]))


def split_units(cells: np.ndarray, units: Mapping[str, Unit]) -> tuple[np.ndarray, np.ndarray | None]:
    """Cells like `33.7%` or `125 °C` without their units, and each one's unit. That is None if no cell has one."""

    def split(text: str) -> tuple[str, Unit | None]:
        found = None if text[-1:].isdigit() or len(text) > MAX_QUANTITY else WITH_UNIT.fullmatch(text)
        unit = found and units.get("".join(words(found[2].lstrip("°º˚¡ø"))))
        return (found[1], unit) if found and unit else (text, None)

    if not units or not is_text(cells) or not any(split(text)[1] for text in _sample(cells)):
        return cells, None
    codes, distinct = pd.factorize(cells)
    parts = np.array([split(text) for text in distinct], dtype=object)[codes]
    return parts[:, 0], parts[:, 1]


def in_one_unit(table: Table, name: str, values: FloatArray, units: np.ndarray) -> tuple[FloatArray, Unit]:
    """Values whose cells name units, in that of the header, or else of the first such cell."""
    codes, named = pd.factorize(units)
    headed = table.matches[name].unit
    unit: Unit = headed or named[0]
    if headed is None or any(own != headed for own in named):  # `5000 S` among hours is a suspension
        any_unit = np.isnan(values) | ((values == 0) & (unit.kind != "temperature"))
        table.refuse((codes < 0) & ~any_unit, name, "has no unit, where other cells have; add it, or remove theirs")
    converted = values.copy()
    for code, own in enumerate(named):
        table.refuse((codes == code) & (own.kind != unit.kind), name, f"is in {own.name}, not in {unit.name}")
        if own != unit:
            converted[codes == code] = own.convert(values[codes == code], unit)
    return converted, unit
