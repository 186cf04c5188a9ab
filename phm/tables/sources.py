"""The cells of a text file, a workbook or a DataFrame, and the first rows, among which is the header."""

import contextlib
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
from phm.tables.cells import written
from phm.tables.dataframes import headed_columns, row_numbers
from phm.tables.listings import as_tab_separated
from phm.tables.workbooks import sheets

MAX_TEXT_BYTES = 600_000_000  # a file is read into memory whole
MAX_COLUMNS = 5000
# Short rows are padded to the widest. A file may come to twice as many cells as it has bytes, and to this many in any
# case.
MIN_CELL_LIMIT = 5_000_000
HEADER_SEARCH_ROWS = 200  # loggers write their settings above the header
HEAD_BYTES = 1 << 18  # of the file's start, in which those rows are sought
MANY_EMPTY = 32  # cells at the end of a row, as a spreadsheet writes if a far column was ever touched
OTHER_SCRIPTS = ("cp932", "gb18030", "cp949", "big5", "cp1251")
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
    rows: np.ndarray | None = None  # the numbers of the rows below the first, if they are not simply counted

    def row_numbers(self, skipped: int, count: int) -> np.ndarray:
        """The numbers of the `count` rows of `body(skipped)`, as an editor or the DataFrame shows them."""
        return np.arange(count) + skipped + 1 if self.rows is None else self.rows[skipped - 1 :]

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

    return Source(FRAME_LABEL, [list(headers), *map(list, top)], body, ",", frame=frame, rows=row_numbers(frame))


def _of_file(path: Path, sheet: str | None) -> Iterator[Source]:
    raw = read_bytes(path, MAX_TEXT_BYTES)
    if raw.startswith(WORKBOOK_MAGIC):
        yield from (_of_sheet(f"{path}, sheet {name}", rows) for name, rows in sheets(path, raw, sheet))
        return
    text, guessed = _decoded(raw)
    if "\0" in (text := text.rstrip("\x1a\0")):
        raise PhmError("invalid_table", f"{path}: not a CSV, TSV or Excel table")
    if not text.strip():
        raise PhmError("invalid_table", f"{path}: the file is empty")
    content = text.encode(errors="replace").replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    del raw, text
    content, parted = content.replace("\xa0".encode(), b" "), False
    for delimiter in DELIMITERS:
        try:
            yield (source := _delimited(path, _without_empty_ends(content, delimiter), delimiter, guessed))
        except csv.Error:
            continue  # under this delimiter, a quote seems never to close
        parted |= sum(len(row) > 1 for row in source.head) > sum(len(row) == 1 for row in source.head)
    if not parted and (listing := as_tab_separated(content.decode())):
        with contextlib.suppress(csv.Error):
            yield _delimited(path, listing.encode(), "\t", guessed)


def _decoded(raw: bytes) -> tuple[str, bool]:
    """Western text has its accents one at a time. Runs of such bytes are of another script, which a library tells."""
    text, guessed = decode(raw)
    if guessed and re.search(rb"[\x80-\xff]{4}|\x81\x8e|\xa1[\xc9\xe6]", raw[:HEAD_BYTES]):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in raw[:HEAD_BYTES].splitlines()[:-1] if not line.isascii())
        readings = [str(each.encoding) for each in from_bytes(foreign, cp_isolation=list(OTHER_SCRIPTS), threshold=1.0)]
        # On a few words it cannot tell the scripts apart, but the sign for degrees Celsius can.
        readings.sort(key=lambda encoding: "℃" not in foreign.decode(encoding, "replace"))
        return raw.decode(readings[0], "replace") if readings else text, True
    return text, guessed


def _without_empty_ends(content: bytes, delimiter: str) -> bytes:
    if (run := delimiter.encode() * MANY_EMPTY) not in content:
        return content
    mark = re.escape(run[:1])
    return re.sub(rb"(?<!%b)%b{%d,}+(?=\n|\Z)" % (mark, mark, MANY_EMPTY), b"", content)


def _delimited(path: Path, content: bytes, delimiter: str, guessed: bool) -> Source:
    lines = io.StringIO(start := content[:HEAD_BYTES].decode(errors="ignore"), newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    head: list[list[str]] = []
    ends = [0]
    for row in itertools.islice(reader, HEADER_SEARCH_ROWS):
        if len(row) > MAX_COLUMNS:
            raise PhmError("too_large", f"{path}, row {len(head) + 1}: over the limit of {MAX_COLUMNS:,} columns")
        head.append(row)
        ends.append(len(start[: lines.tell()].encode()))

    def body(skipped: int) -> list[np.ndarray]:
        # One column more than the widest row seen, and a first line of that width: pandas then
        # neither takes a long first row for an index nor cuts a later one short in silence.
        width = max(map(len, head)) + 1
        if width * content.count(b"\n") > max(2 * len(content), MIN_CELL_LIMIT):
            message = (
                f"its widest row has {width - 1:,} cells, and most rows far fewer. Delete the columns "
                "that are not needed"
            )
            raise PhmError("too_large", f"{path}: {message}")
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


def _of_sheet(label: str, rows: list[list[str]]) -> Source:
    if rows and len(rows[0]) > MAX_COLUMNS:
        raise PhmError("too_large", f"{label}: over the limit of {MAX_COLUMNS:,} columns")
    return Source(
        label, rows[:HEADER_SEARCH_ROWS], lambda skipped: list(np.array(rows, dtype=object)[skipped:].T), None
    )
