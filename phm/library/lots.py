"""`phm.assess_lot`: the life of a lot, its units by urgency, and the failures to expect."""

import csv
import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from phm.calibration import find_calibration
from phm.cases.case import load_as
from phm.core.files import locate, replacing, require_output, require_report
from phm.core.schema import Input
from phm.core.text import as_text
from phm.fleet.lots import offline
from phm.fleet.lots.analysis import prepare
from phm.fleet.lots.forecast import DEFAULT_DAYS, MAX_DAYS
from phm.fleet.lots.lot import Lot
from phm.library.arguments import (
    Columns,
    DecimalMark,
    PathName,
    TableLike,
    as_path,
    as_table,
    checked,
    files_among,
    optional_path,
    options_as,
    table_options,
)
from phm.library.assessments import from_mapping
from phm.library.given_files import CalibrationLike, as_calibration
from phm.library.results import Result, Writers, report_writers
from phm.library.scratch_files import ScratchFiles

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes
    from phm.report.wording import Block

CSV_DECIMALS = 3


class LotResult(Result):
    """A lot's life, forecast and most urgent units, with the fields of `phm lot --json`."""

    def __init__(self, found: offline.AssessedLot) -> None:
        self.found = found

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm lot --json` prints them."""
        return self.found.assessment.model_dump(mode="json")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each unit in service, the most urgent first."""
        return self.found.unit_table()

    def _title(self) -> str:
        return f"{self.lot}: {self.summary}"

    def _blocks(self) -> "list[Block]":
        from phm.report.lot_wording import lot_blocks

        return lot_blocks(self.found.assessment)

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.lot import draw_lot

        draw_lot(self.found.assessment, self.found.assessment, new_axes)

    def _writers(self) -> Writers:
        return report_writers(self._write_report) | {".csv": self._write_units}

    def _write_report(self, path: Path) -> None:
        from phm.report.lot import write_lot

        prepared = self.found.prepared
        write_lot(self.found.assessment, prepared.lot, path, prepared.measurer.overlays)

    def _write_units(self, path: Path) -> None:
        table = self.to_frame().round(CSV_DECIMALS)
        table["asset"] = [as_text(name) for name in table["asset"]]
        with replacing(path) as draft:  # Excel needs the byte-order mark to read names as UTF-8
            table.to_csv(draft, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)


class _Options(Input):
    days: int = Field(ge=1, le=MAX_DAYS)
    today: datetime.date | None = None


@checked
def assess_lot(
    lot: Mapping[str, Any] | PathName,
    *,
    units: "TableLike | None" = None,
    days: int = DEFAULT_DAYS,
    csv: PathName | None = None,
    report: PathName | None = None,
    calibration: "CalibrationLike | None" = None,
    today: datetime.date | None = None,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: str | None = None,
) -> LotResult:
    """Estimate the life of a lot from its samples, failures and survivors, and forecast its failures.

    Parameters
    ----------
    lot
        A TOML or JSON file, or a mapping of its fields. A mapping takes what that of `phm.assess` takes, and its
        `units` may be a DataFrame.
    units
        The table of its units, in place of the lot's own: `asset`; `cycles`, `days` or `since`; and `status`.
    days
        How far ahead to forecast the failures.
    csv, report
        A .csv file for all the units in service, and an .html file for the report. The result's `save` writes them
        later.
    calibration
        A calibration to use in place of the lot's own.
    today
        The first day of the forecast, and the day of any age that has no date.
    """
    options = options_as(_Options, days=days, today=today)
    reading, now = table_options(column, decimal, sheet), options.today or datetime.date.today()
    sheet_file, page = optional_path(csv, "csv"), optional_path(report, "report")
    with ScratchFiles() as scratch:
        if isinstance(lot, str | os.PathLike):
            given = load_as(Lot, as_path(lot, "lot"), "invalid_lot")
        else:
            if isinstance(lot, Mapping) and not isinstance(lot.get("units", ""), str | os.PathLike):
                units = lot["units"] if units is None else units
                lot = {name: value for name, value in lot.items() if name != "units"}
            given, own = from_mapping(Lot, lot, scratch, "lot")
            calibration = own if calibration is None else calibration
        table = as_table(units, "units") if units is not None else given.units and locate(given.units, given.folder)
        require_output(sheet_file, ".csv", inputs=files_among(lot, table))
        require_report(page, files_among(lot, table))
        chosen = (
            find_calibration(given.calibration, given.folder) if calibration is None else as_calibration(calibration)
        )
        if calibration is not None:
            given = given.model_copy(update={"calibration": chosen.calibration.name})
        prepared = prepare(given, chosen, now, overlays=True)
        found = offline.assess_lot(prepared, None if isinstance(table, str) else table, reading, now, options.days)
    found = offline.AssessedLot(found.prepared, found.analysis, found.units, scratch.hidden(found.assessment))
    result = LotResult(found)
    result._save_each(sheet_file, page)
    return result
