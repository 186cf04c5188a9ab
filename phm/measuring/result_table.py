"""A batch's results as CSV, a row at a time."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from phm.core.errors import PhmError
from phm.core.files import replacing
from phm.core.text import as_text
from phm.measuring.batch import Outcome
from phm.measuring.results import ImageMeasurement, StrainMeasurement

Result = ImageMeasurement | StrainMeasurement | PhmError


def status(outcome: Outcome) -> str:
    """How an image fared: `ok`, `needs_review` or `error`."""
    return _status(outcome.result)


def _status(result: Result) -> str:
    if isinstance(result, PhmError):
        return "error"
    return "needs_review" if result.needs_review else "ok"


@contextmanager
def writing_table(path: Path, details: Sequence[str]) -> Iterator["ResultTable"]:
    """A CSV table to add results to, with `details` as further columns. It replaces `path` only once complete."""
    # Excel needs the byte-order mark to read names as UTF-8.
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        yield ResultTable(file, details)


class ResultTable:
    """A CSV file with a row for each image: its status, value, standard error and warnings."""

    def __init__(self, file: TextIO, details: Sequence[str]) -> None:
        columns = ["file", "status", "value", "se", *details]
        # Text is always quoted, so that a spreadsheet that splits on semicolons cannot start a cell inside a name.
        self._writer = csv.DictWriter(
            file, [*columns, "warnings", "error"], extrasaction="ignore", quoting=csv.QUOTE_NONNUMERIC
        )
        self._writer.writeheader()

    def add(self, file: str, result: Result, **more: object) -> None:
        """Write one image's row. `more` holds cells that the result itself lacks."""
        row: dict[str, object]
        if isinstance(result, PhmError):
            row = {"error": f"{result.code}: {result.message}"}
        else:
            row = result.model_dump() | {"warnings": " | ".join(f"{w.code}: {w.message}" for w in result.warnings)}
        row |= {"file": file, "status": _status(result)} | more
        self._writer.writerow({key: as_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()})
