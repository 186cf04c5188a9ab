"""`phm map`, `phm profile` and `phm evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from phm.cli.options import Alpha, CalibrationName, Columns, DecimalMark, Lambda, Sheet
from phm.cli.output import AsJson, Report, aligned, assumption_lines, printing, warning_lines
from phm.core.errors import PhmError


def map_(
    source: Annotated[
        str, typer.Option("--from", metavar="CONDITION", help="aging:TEMP or cycling:MIN:MAX[:HOURS[:DWELL]].")
    ],
    amount: Annotated[float, typer.Option(metavar="N", help="Hours or cycles of that condition.")],
    target: Annotated[str, typer.Option("--to", metavar="CONDITION", help="The other condition, in the same form.")],
    calibration: CalibrationName = "sac305",
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Convert hours or cycles between conditions, by equal damage."""
    from phm.library.mappings import map_damage
    from phm.report.wording import mapping_rows, mapping_title

    with printing(as_json) as out:
        result = map_damage(source, amount, target, calibration=calibration, report=report)
        lines = [f"{mapping_title(result.found.result)}:"]
        lines += [f"  {label + ':':<15}{text}" for label, text in mapping_rows(result.found.result).items()]
        lines += [*warning_lines(result.warnings), *assumption_lines(result.assumptions)]
        out.result(result.to_dict(), "\n".join(lines))
        out.written({"Report": report})


def evaluate(
    table: Annotated[Path, typer.Argument(help="Columns unit, time, rul, and end_of_life or true_rul.")],
    alpha: Alpha = 0.1,
    at_lambda: Lambda = 0.5,
    beta: Annotated[
        float, typer.Option(metavar="P", help="Probability that a distribution needs inside the cone.")
    ] = 0.5,
    confidence: Annotated[float, typer.Option(metavar="P", help="Probability that the intervals claim.")] = 0.9,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Score predictions of remaining life against the truth.

    They may be points, intervals (the columns low and high) or samples (several rows for one unit and time).
    """
    options = {name: value for name, value in locals().items() if name != "as_json"}
    from phm.library import evaluations
    from phm.report.wording import MAX_UNITS_SHOWN, evaluation_table, evaluation_title

    with printing(as_json) as out:
        result = evaluations.evaluate(**options)
        found = result.found
        lines = [evaluation_title(found), *aligned(evaluation_table(found))]
        if len(found.names) > MAX_UNITS_SHOWN:
            lines.insert(-1, f"... and {len(found.names) - MAX_UNITS_SHOWN:,} more units; --json gives all")
        out.result(result.to_dict() if as_json else {}, "\n".join([*lines, *warning_lines(found.warnings)]))
        out.written({"Report": report})


def profile(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Temperature logs, as the logger saved them.")],
    calibration: CalibrationName = "sac305",
    min_swing_c: Annotated[
        float | None, typer.Option(metavar="K", help="The smallest swing that counts; by default, above the noise.")
    ] = None,
    offset_c: Annotated[float, typer.Option(metavar="K", help="How much hotter the joint is than the probe.")] = 0.0,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Count the cycles in temperature logs, and their damage.

    Cycles are counted by rainflow. Gaps in a log and faults of its probe are reported.
    """
    from phm.core.files import expanded
    from phm.library.given_files import as_calibration
    from phm.library.logs import profile_log
    from phm.report.wording import profile_lines, profile_title

    with printing(as_json) as out:
        run = partial(profile_log, calibration=as_calibration(calibration), min_swing_c=min_swing_c, offset_c=offset_c)
        for log in map(Path, expanded(map(str, logs))):
            try:
                result = run(log, column=column, decimal=decimal, sheet=sheet)
            except PhmError as error:
                out.error(error, file=str(log))
                continue
            lines = [profile_title(result.found), *(f"  {line}" for line in profile_lines(result.found))]
            out.result(result.to_dict(), "\n".join([*lines, *warning_lines(result.warnings)]))
