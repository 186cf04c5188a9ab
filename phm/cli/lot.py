"""`phm lot`."""

from pathlib import Path
from typing import Annotated

import typer

from phm.cli.options import Columns, DecimalMark, Sheet
from phm.cli.output import AsJson, Report, aligned, assumption_lines, printing, warning_lines, wrapped


def lot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The lot, as TOML or JSON.")],
    days: Annotated[int, typer.Option(metavar="N", help="How far ahead to forecast the failures.")] = 365,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every unit, the most urgent first.")] = None,
    report: Report = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Also print the assumptions.")] = False,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Estimate a lot's life, its due dates and its failures.

    A lot is units of one build and service. Its file has a case's fields, `units`, which names a table with each
    unit's `asset`, `cycles` and `status`, and the sectioned units as [[samples]]. `phm demo` writes one to edit.
    """
    from phm.library.lots import assess_lot
    from phm.report.lot_wording import lot_blocks

    with printing(as_json) as out:
        result = assess_lot(file, days=days, csv=csv, report=report, column=column, decimal=decimal, sheet=sheet)
        found = result.found.assessment
        lines = [f"{found.lot} ({found.provenance.calibration.name})", wrapped(found.summary)]
        for block in lot_blocks(found):
            lines += [wrapped(block)] if isinstance(block, str) else ["", *aligned(block, "  ")]
        lines += warning_lines(found.warnings) + assumption_lines(found.assumptions if verbose else ())
        out.result(result.to_dict(), "\n".join(lines))
        out.written({"Report": report, "Units": csv})
