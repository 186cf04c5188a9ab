"""A batch's results as CSV, a row at a time."""

import csv
from typing import TextIO

from phm.errors import PhmError
from phm.measuring.batch import Outcome
from phm.schema import Indicator

DETAILS = {
    "phase": ("count", "area_fraction", "d10_um", "d50_um", "d90_um"),
    "imc": ("min_um", "max_um", "roughness_um", "cu3sn_um", "cu6sn5_um", "length_um", "tilt_deg"),
}
FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def as_text(cell: str) -> str:
    """A cell that a spreadsheet will not run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(FORMULA_MARKS) or cell[:1].isspace() else cell


def status(outcome: Outcome) -> str:
    if isinstance(outcome.result, PhmError):
        return "error"
    return "needs_review" if outcome.result.needs_review else "ok"


class ResultTable:
    def __init__(self, file: TextIO, indicator: Indicator) -> None:
        columns = ["file", "status", "value", "se", "unit", *DETAILS[indicator], "um_per_px", "scale_source"]
        # Text is always quoted, so that a spreadsheet that splits on semicolons cannot start a cell inside a name.
        self._writer = csv.DictWriter(
            file, [*columns, "warnings", "error"], extrasaction="ignore", quoting=csv.QUOTE_NONNUMERIC
        )
        self._writer.writeheader()

    def add(self, outcome: Outcome) -> None:
        result = outcome.result
        row: dict[str, object]
        if isinstance(result, PhmError):
            row = {"error": f"{result.code}: {result.message}"}
        else:
            row = result.model_dump() | {"warnings": " | ".join(f"{w.code}: {w.message}" for w in result.warnings)}
        row |= {"file": outcome.file, "status": status(outcome)}
        self._writer.writerow({key: as_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()})
