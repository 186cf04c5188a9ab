"""The sheets of an Excel or OpenDocument workbook, as rows of text.

The library that reads them gives an error cell as an empty one, and lays a sheet out whole in memory. So the
workbook's XML is looked at first.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from phm.core.errors import PhmError
from phm.tables.cells import stored_text

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 120_000_000  # a million rows of a time and a temperature
MAX_CELLS = 3_500_000  # from the first cell of a sheet to its furthest; each takes about 100 bytes
_VALUE_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br="([A-Z]{1,3})(\d{1,10})"[^<>]*+(?<!/)>')
_ERROR = re.compile(
    rb'(<(?:\w+:)?c\s[^<>]*?)\bt="e"([^<>]*+(?<!/)>(?:<(?:\w+:)?f\b[^<>]*+>(?:[^<>]*+</(?:\w+:)?f>)?)?<(?:\w+:)?v>)'
)
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*+><f\b[^<>]*+>[^<>]*+</f>(?:<v ?/>|<v></v>)?</c>')
_SHARED = re.compile(rb'\bt="s"[^<>]*+><(?:\w+:)?v>(\d{1,9})<')
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*?calcext:value-type="error"[^<>]*+>')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*+)>")


def sheets(path: Path, raw: bytes, sheet: str | None) -> Iterator[tuple[str, list[list[str]]]]:
    """Each sheet's name and rows. A hidden sheet is read only if it is named."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if len(raw) > MAX_BYTES:
        raise _too_large(path, f"{MAX_BYTES:,} bytes")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_checked(path, raw) if raw.startswith(b"PK") else raw))
        shown = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        names = shown if sheet is None else [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
        if not names:
            raise PhmError("invalid_table", f"{path}: no sheet is named {sheet!r}; it has {book.sheet_names}")
        for name in names:
            yield name, [[stored_text(cell) for cell in row] for row in book.get_sheet_by_name(name).to_python(False)]
    except (PhmError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise PhmError("invalid_table", f"{path}: the workbook is damaged ({error})") from None
    except BaseException as error:  # a panic in the library is no Exception
        fault = "is damaged, has a password, or has a date or a duration that is out of range"
        raise PhmError("invalid_table", f"{path}: the workbook {fault} ({str(error)[:100]})") from None


def _too_large(path: Path, limit: str) -> PhmError:
    advice = "Delete any stray cells far from the table, or save it as CSV"
    return PhmError("too_large", f"{path}: the workbook is over the limit of {limit}. {advice}")


def _checked(path: Path, raw: bytes) -> bytes:
    """The workbook with its error cells as text, once it is known to fit into memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        read = [
            each for each in archive.infolist() if each.filename.lower().endswith((".xml", ".rels", ".bin", "mimetype"))
        ]
        if sum(each.file_size for each in read) > MAX_UNPACKED_BYTES:
            raise _too_large(path, f"{MAX_UNPACKED_BYTES:,} bytes once it is unpacked")
        parts = {each.filename: archive.read(each) for each in read}
    strings = next((part for name, part in parts.items() if name.lower().endswith("sharedstrings.xml")), b"")
    lengths, changed = [len(each) for each in re.split(rb"</(?:\w+:)?si>", strings)], {}
    for name, part in parts.items():
        is_open_document = name == "content.xml"
        if is_open_document or b"sheetData" in part:
            if (_open_document_cells(part) if is_open_document else _cells(part)) > MAX_CELLS:
                raise _too_large(path, f"{MAX_CELLS:,} cells in a sheet")
            if _repeated_text(part, lengths) > MAX_UNPACKED_BYTES:
                raise _too_large(path, f"{MAX_UNPACKED_BYTES:,} bytes of text")
            if (mended := _with_errors_as_text(part)) != part:
                changed[name] = mended
    if not changed:
        return raw
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in (parts | changed).items():
            archive.writestr(name, part)
    return packed.getvalue()


def _cells(sheet: bytes) -> int:
    if (count := sheet.count(b"</c>") + sheet.count(b":c>")) > MAX_CELLS:
        return count
    rows, columns = 0, {b"A"}
    for match in _VALUE_CELL.finditer(sheet):
        columns.add(match[1])
        rows = max(rows, int(match[2]))
    furthest = max(columns, key=lambda letters: (len(letters), letters))
    return rows * sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(furthest)))


def _open_document_cells(content: bytes) -> int:
    """Those of its largest sheet. A row or a cell may stand for any number of copies."""
    most = rows = column = width = 0
    for tag, attributes in (match.groups() for match in _ODS_PART.finditer(content)):
        repeated = re.search(rb'-repeated="(\d{1,12})', attributes)
        count = int(repeated[1]) if repeated else 1
        if tag == b"table":
            rows = width = 0
        elif tag == b"table-row":
            rows, column = rows + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                width = max(width, column)
                most = max(most, rows * width)
    return most


def _repeated_text(sheet: bytes, lengths: list[int]) -> int:
    """At least the length of all the text that cells share, each of which gets its own copy."""
    if (bound := sheet.count(b't="s"') * max(lengths)) <= MAX_UNPACKED_BYTES:
        return bound
    return sum(lengths[min(int(match[1]), len(lengths) - 1)] for match in _SHARED.finditer(sheet))


def _with_errors_as_text(sheet: bytes) -> bytes:
    """`#N/A` gains a mark, since in a text file it only stands for no value. So does a formula with no saved result."""
    if b't="e"' in sheet:
        sheet = _ERROR.sub(rb'\1t="str"\2', sheet).replace(b"v>#N/A<", b"v>#N/A!<")
    if b"</f>" in sheet:
        sheet = _UNCALCULATED.sub(rb'<c r="\1" t="str"><v>#UNCALCULATED!</v></c>', sheet)
    if b'value-type="error"' in sheet:
        marked = b'office:value-type="string" office:string-value="#ERROR!"'
        sheet = _ODS_ERROR.sub(
            lambda cell: re.sub(rb'\soffice:[\w-]+="[^"]*"', b"", cell[0]).replace(
                b"calcext:value-type", marked + b" calcext:value-type"
            ),
            sheet,
        )
    return sheet
