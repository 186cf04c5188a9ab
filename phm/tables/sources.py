"""The cells of a text file, a workbook or a DataFrame, and the first rows, among which is the header."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phm.core.errors import PhmError
from phm.core.files import decode, read_bytes
from phm.tables.cells import stored_text, written
from phm.tables.dataframes import headed_columns, row_numbers

MAX_TEXT_BYTES = 600_000_000  # a file is read into memory whole
MAX_WORKBOOK_BYTES = 50_000_000  # lower, since a workbook is compressed
HEADER_SEARCH_ROWS = 100  # loggers write their settings above the header
HEAD_BYTES = 1 << 18  # of the file's start, in which those rows are sought
DELIMITERS = (",", ";", "\t", "|")
WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # the first bytes of .xlsx or .ods, and of .xls

FRAME_LABEL = "DataFrame"  # stands where a file's name would

TableSource = Path | pd.DataFrame


@dataclass(frozen=True)
class Source:
    """One way to read a table. `body(n)` gives the columns of cells below the first `n` rows."""

    label: str
    head: list[list[str]]
    body: Callable[[int], list[np.ndarray]]
    delimiter: str | None
    guessed_encoding: bool = False
    frame: pd.DataFrame | None = None

    def row_numbers(self, skipped: int, count: int) -> np.ndarray:
        """The numbers of the `count` rows of `body(skipped)`, as an editor or the DataFrame shows them."""
        return np.arange(count) + skipped + 1 if self.frame is None else row_numbers(self.frame)[skipped - 1 :]

    @property
    def index(self) -> pd.Index | None:
        """A DataFrame's index, if its rows are known by names or times and not by numbers."""
        return None if self.frame is None or self.frame.index.dtype.kind in "iu" else self.frame.index


def label_of(table: TableSource) -> str:
    """What messages call the table."""
    return FRAME_LABEL if isinstance(table, pd.DataFrame) else str(table)


def folder_of(table: TableSource) -> Path:
    """The folder in which the files that the table names are sought: its own, or the working one for a DataFrame."""
    return Path() if isinstance(table, pd.DataFrame) else table.parent


def sources(table: TableSource, sheet: str | None) -> Iterator[Source]:
    """The ways to read a table: each sheet of a workbook, a text file under each delimiter, or a DataFrame's one."""
    return iter([_of_frame(table)]) if isinstance(table, pd.DataFrame) else _of_file(table, sheet)


def _of_frame(frame: pd.DataFrame) -> Source:
    if frame.empty:
        raise PhmError("invalid_table", f"{FRAME_LABEL}: it has no {'columns' if len(frame) else 'rows'}")
    headers, columns = zip(*headed_columns(frame), strict=True)
    top = zip(*(written(column[: HEADER_SEARCH_ROWS - 1]) for column in columns), strict=True)

    def body(skipped: int) -> list[np.ndarray]:
        return [column[skipped - 1 :] for column in columns]

    return Source(FRAME_LABEL, [list(headers), *map(list, top)], body, ",", frame=frame)


def _of_file(path: Path, sheet: str | None) -> Iterator[Source]:
    raw = read_bytes(path, MAX_TEXT_BYTES)
    if raw.startswith(WORKBOOK_MAGIC):
        yield from _sheets(path, raw, sheet)
        return
    text, guessed = decode(raw)
    if "\0" in text:
        raise PhmError("invalid_table", f"{path}: not a CSV, TSV or Excel table")
    if not text.strip():
        raise PhmError("invalid_table", f"{path}: the file is empty")
    content = text.rstrip("\x1a").encode().replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    del raw, text
    content = content.replace("\xa0".encode(), b" ")
    for delimiter in DELIMITERS:
        try:
            yield _delimited(path, content, delimiter, guessed)
        except csv.Error:
            continue  # under this delimiter, a quote seems never to close


def _delimited(path: Path, content: bytes, delimiter: str, guessed: bool) -> Source:
    lines = io.StringIO(content[:HEAD_BYTES].decode(errors="ignore"), newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    head, ends = [], [0]
    for row in itertools.islice(reader, HEADER_SEARCH_ROWS):
        head.append(row)
        ends.append(len(lines.getvalue()[: lines.tell()].encode()))

    def body(skipped: int) -> list[np.ndarray]:
        # One column more than the widest row seen, and a first line of that width: pandas then
        # neither takes a long first row for an index nor cuts a later one short in silence.
        width = max(map(len, head)) + 1
        stream = io.BytesIO((delimiter * (width - 1) + "\n").encode() + content[ends[skipped] :])
        try:
            frame = pd.read_csv(
                stream,
                sep=delimiter,
                header=None,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            found = re.search(r"(line|row) (\d+)", str(error))
            row = "" if found is None else f", row {int(found[2]) + skipped - (found[1] == 'line')}"
            fault = "a quote is never closed" if "EOF" in str(error) else "it has more cells than the header"
            raise PhmError("invalid_table", f"{path}{row}: {fault}") from None
        return [frame[column].to_numpy()[1:] for column in frame.columns]

    return Source(str(path), head, body, delimiter, guessed)


def _sheets(path: Path, raw: bytes, sheet: str | None) -> Iterator[Source]:
    from python_calamine import CalamineError, CalamineWorkbook

    if len(raw) > MAX_WORKBOOK_BYTES:
        raise PhmError("too_large", f"{path}: over the limit of {MAX_WORKBOOK_BYTES:,} bytes; save it as CSV")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if sheet is None or name.casefold() == sheet.casefold()]
        if not names:
            raise PhmError("invalid_table", f"{path}: no sheet is named {sheet!r}; it has {book.sheet_names}")
        for name in names:
            rows = [[stored_text(cell) for cell in row] for row in book.get_sheet_by_name(name).to_python(False)]

            def body(skipped: int, rows: list[list[str]] = rows) -> list[np.ndarray]:
                return list(np.array(rows, dtype=object)[skipped:].T)

            yield Source(f"{path}, sheet {name}", rows[:HEADER_SEARCH_ROWS], body, None)
    except CalamineError as error:
        raise PhmError("invalid_table", f"{path}: the workbook is damaged or has a password ({error})") from None
