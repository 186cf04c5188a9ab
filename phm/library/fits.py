"""`phm.fit`: a calibration from your own tests."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from phm.core.files import require_report, write_file
from phm.fitting.calibrate import Fit, calibrate, require_replaceable
from phm.fitting.options import FitOptions
from phm.fitting.tables import CampaignTables, read_tests
from phm.library.arguments import (
    PathName,
    Progress,
    TableLike,
    as_table,
    checked,
    files_among,
    optional_path,
    options_as,
    require_known,
    steps_of,
    table_options,
)
from phm.library.results import Result, Writers, as_frame, report_writers

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes
    from phm.report.wording import Block

LAW_OPTIONS = tuple(name for name in FitOptions.model_fields if name != "images")
IMAGE_OPTIONS = ("um_per_px", "particles", "min_size_um")
CAMPAIGN_OPTIONS = (*LAW_OPTIONS, *IMAGE_OPTIONS, "column", "life_column", "decimal", "sheet", "life_sheet")


class FitResult(Result):
    """A calibration, with the fields of `phm fit --json`. A case can take it as its `calibration`."""

    def __init__(self, found: Fit, out: Path | None = None) -> None:
        self.found, self._out = found, out

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm fit --json` prints them. `calibration` is the file named as `out`, or None."""
        return self.found.summary.model_dump(mode="json") | {"calibration": self._out and str(self._out)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each parameter of each law, with its 90 % interval if it was estimated."""
        summary = self.found.summary
        laws: list[tuple[str, str, Any]] = [(law.indicator, law.regime, law) for law in summary.laws]
        laws += [("life", "cycling", summary.life)] if summary.life else []
        laws += [("crack", "cycling", summary.crack)] if summary.crack else []
        rows = (
            {"law": name, "regime": regime, "form": law.form, "parameter": parameter, "value": value}
            | dict(zip(("low", "high"), law.intervals.get(parameter, (None, None)), strict=True))
            for name, regime, law in laws
            for parameter, value in law.parameters.items()
            if value is not None
        )
        return as_frame(rows, ("law", "regime", "form", "parameter", "value", "low", "high"))

    def _title(self) -> str:
        laws = [each.series.title for each in self.found.growth] + ["life"] * bool(self.life)
        laws += ["cracks"] * bool(self.found.cracks)
        return f"Calibration {self.name!r}, with laws for {'; '.join(laws)}."

    def _blocks(self) -> "list[Block]":
        from phm.report.wording import fit_blocks

        return fit_blocks(self.found)

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.fit import draw_laws

        draw_laws(self.found, new_axes)

    def _writers(self) -> Writers:
        return {".json": self._write_calibration} | report_writers(self._write_report)

    def _write_calibration(self, path: Path) -> None:
        require_replaceable(path)
        write_file(path, self.found.content)

    def _write_report(self, path: Path) -> None:
        from phm.report.fit import write_fit

        write_fit(self.found, path)


@checked
def fit(
    table: TableLike,
    life: "TableLike | None" = None,
    *,
    out: PathName | None = None,
    report: PathName | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> FitResult:
    """Fit growth laws, and a life law, to your own tests.

    Parameters
    ----------
    table
        The read-outs: `indicator`; `temp_c` and `hours`, or `t_min_c`, `t_max_c` and `cycles`; and `value_um`,
        `damage` or `image`.
    life
        The failures: `t_min_c`, `t_max_c`, `cycles` and `status`. Without them the life law is borrowed.
    out, report
        A .json file for the calibration, and an .html file for its report. The result's `save` writes them later.
    **options
        Those of `phm fit`: `form`, `indicator`, `cycle_hours`, `name`, `alloy`, `finish`, `solidus_c`, `um_per_px`,
        `particles`, `min_size_um`, `column`, `life_column`, `decimal`, `sheet` and `life_sheet`.
    """
    require_known(options, (*CAMPAIGN_OPTIONS, "life", "out", "report"), "fit")
    file, page = optional_path(out, "out"), optional_path(report, "report")
    if file is not None:
        require_replaceable(file)
        options["name"] = options.get("name") or file.stem
    require_report(page, files_among(table, life))
    result = FitResult(calibrate(*read_campaign(table, life, options, progress)), file)
    result._save_each(file, page)
    return result


def read_campaign(
    table: TableLike, life: "TableLike | None", options: dict[str, Any], progress: Progress | None
) -> CampaignTables:
    """The tables of a fit or a backtest, read under those of `options` that are in `CAMPAIGN_OPTIONS`."""
    given = options.get
    images = {name: given(name) for name in IMAGE_OPTIONS if given(name) is not None}
    return read_tests(
        as_table(table, "table"),
        None if life is None else as_table(life, "life"),
        options_as(FitOptions, images=images, **{name: given(name) for name in LAW_OPTIONS}),
        table_options(given("column"), given("decimal"), given("sheet")),
        table_options(given("life_column"), given("decimal"), given("life_sheet")),
        steps_of(progress, "Measuring"),
    )
