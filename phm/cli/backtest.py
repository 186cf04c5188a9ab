"""`phm backtest`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli import fit
from phm.cli.options import Alpha, Columns, DecimalMark, Lambda, Sheet
from phm.cli.output import AsJson, Report, aligned, block_lines, printing, warning_lines, with_progress


def backtest(
    table: Annotated[
        Path | None, typer.Argument(help="As for `phm fit`. With none, the published tests are used.")
    ] = None,
    life: fit.LifeTablePath = None,
    hold_out: Annotated[Literal["unit", "condition"], typer.Option(help="What each fold leaves out.")] = "unit",
    report: Report = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the predictions, as `phm evaluate` reads them.")
    ] = None,
    alpha: Alpha = 0.1,
    at_lambda: Lambda = 0.5,
    form: fit.Form = "auto",
    indicator: fit.IndicatorName = None,
    cycle_hours: fit.CycleHours = None,
    alloy: fit.Alloy = None,
    solidus_c: fit.Solidus = None,
    um_per_px: fit.PixelSize = None,
    particles: fit.Particles = "bright",
    min_size_um: fit.MinSize = None,
    column: Columns = None,
    life_column: fit.LifeColumns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    life_sheet: fit.LifeSheet = None,
    as_json: AsJson = False,
) -> None:
    """Score a calibration on tests that it was not fitted to.

    Each unit or condition is held out in turn. The rest is fitted as by `phm fit`, and predicts it.
    """
    options = {name: value for name, value in locals().items() if name != "as_json"}
    from phm.library import backtests
    from phm.report.wording import backtest_blocks, published_tables

    with printing(as_json) as out:
        result = backtests.backtest(**options, progress=with_progress)
        parts = [aligned(table) for table in published_tables(result.published)] if result.published else []
        parts += [[*block_lines(backtest_blocks(each)), *warning_lines(each.warnings)] for each in result.found]
        out.result(result.to_dict(), "\n\n".join("\n".join(lines) for lines in parts))
        out.written({"Report": report, "Predictions": csv})
