"""`phm map`, `phm profile` and `phm evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm.cli.options import Alpha, CalibrationName, Columns, DecimalMark, Lambda, Sheet, table_options
from phm.cli.output import AsJson, Report, aligned, printing, warning_lines, wrapped
from phm.core.errors import PhmError
from phm.core.text import METRICS, about, percent, score
from phm.core.text import amount as with_unit

if TYPE_CHECKING:
    from phm.evaluating.predictions import Evaluation

MAX_UNITS_PRINTED = 20


def map_(
    source: Annotated[
        str, typer.Option("--from", metavar="CONDITION", help="aging:TEMP or cycling:MIN:MAX[:HOURS[:DWELL]].")
    ],
    amount: Annotated[float, typer.Option(metavar="N", help="Hours or cycles of that condition.")],
    target: Annotated[str, typer.Option("--to", metavar="CONDITION", help="In the same form.")],
    calibration: CalibrationName = "sac305",
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Find the hours or cycles of one condition that do the same damage as some of another."""
    from phm.calibration import find_calibration
    from phm.duty.mapping import map_damage, parse_condition
    from phm.indicators import LABEL

    with printing(as_json) as out:
        start, end = parse_condition(source, "--from"), parse_condition(target, "--to")
        mapping = map_damage(find_calibration(calibration, Path()), start, amount, end)
        result = mapping.result
        if report is not None:
            from phm.report.mapping import write_mapping

            write_mapping(mapping, report)
        lines = [f"{amount:,g} {result.source_unit} of {result.source}, as {result.target} ({result.calibration}):"]
        for name, found in result.indicators.items():
            text = with_unit(found.amount, result.unit, found.low, found.high).replace("(", "(90 % interval ")
            lines.append(f"  {LABEL[name] + ':':<15}{text}")
        lines += [*warning_lines(result.warnings), *(wrapped(text, "  assumed: ") for text in result.assumptions)]
        out.result(result.model_dump(mode="json"), "\n".join(lines + [f"Report: {report}"] * (report is not None)))


def evaluate(
    table: Annotated[Path, typer.Argument(help="Columns unit, time, rul, and end_of_life or true_rul.")],
    alpha: Alpha = 0.1,
    at_lambda: Lambda = 0.5,
    beta: Annotated[float, typer.Option(help="Probability that a distribution needs inside the cone.")] = 0.5,
    confidence: Annotated[float, typer.Option(help="Probability that the intervals claim.")] = 0.9,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Score predictions of remaining life against the truth: points, intervals or samples."""
    from phm.core.schema import validate
    from phm.evaluating import predictions as evaluation

    with printing(as_json) as out:
        given = {"alpha": alpha, "at_lambda": at_lambda, "beta": beta, "confidence": confidence}
        criteria = validate(evaluation.Criteria, given, "invalid_option", "option")
        found = evaluation.evaluate(table, criteria, table_options(column, decimal, sheet))
        if report is not None:
            from phm.report.evaluation import write_evaluation

            write_evaluation(found, report)
        out.result(found.as_json() if as_json else {}, _describe(found))
        if report is not None:
            out.note(f"Report: {report}")


def profile(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Temperature logs, as the logger saved them.")],
    calibration: CalibrationName = "sac305",
    min_swing_c: Annotated[float | None, typer.Option(metavar="K", help="By default, what noise can reach.")] = None,
    offset_c: Annotated[float, typer.Option(metavar="K", help="How much hotter the joint is than the probe.")] = 0.0,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Count the cycles in temperature logs, and report gaps, faults and the damage."""
    from phm.calibration import find_calibration
    from phm.duty.log_profile import profile as count

    with printing(as_json) as out:
        file, options = find_calibration(calibration, Path()), table_options(column, decimal, sheet)
        for log in logs:
            try:
                found = count(log, file, options, min_swing_c, offset_c)
            except PhmError as error:
                out.error(error, file=str(log))
                continue
            lines = [
                f"{log}: {found.samples:,} readings in {about(found.hours)} h, "
                f"{found.t_min_c:.1f} to {found.t_max_c:.1f} °C",
                f"  {found.cycles:,.1f} cycles of {found.min_swing_c:.1f} K or more",
            ]
            if found.life_used is not None and (outside := found.outside_calibration) is not None:
                lines += [
                    f"  They use {100 * found.life_used:.2g} % of the characteristic life ({found.calibration}).",
                    f"  Damage outside the calibration: {percent(outside.mean)} by mean temperature, "
                    f"{percent(outside.swing)} by swing, {percent(outside.duration)} by duration.",
                ]
            if stored := found.equivalent_storage:
                hours = f"{stored.median:.3g} h ({stored.low:.2g} to {stored.high:.2g})"
                lines.append(f"  The heat does the same growth as {hours} at {stored.temp_c:g} °C.")
            out.result(found.model_dump(mode="json"), "\n".join([*lines, *warning_lines(found.warnings)]))


def _describe(found: "Evaluation") -> str:
    shown = [name for name in METRICS if name not in ("coverage", "crps") or found.fleet[name] is not None]
    rows = [*found.unit_rows(MAX_UNITS_PRINTED), {"unit": "Fleet", **found.fleet}]
    cells = [["Unit", *(METRICS[name] for name in shown)]]
    cells += [[str(row["unit"])[:24], *(score(row[name]) for name in shown)] for row in rows]
    lines = aligned(cells)
    if len(found.names) > MAX_UNITS_PRINTED:
        lines.insert(-1, f"... and {len(found.names) - MAX_UNITS_PRINTED:,} more units; --json gives all")
    criteria = found.criteria
    title = f"{len(found.rul):,} predictions ({found.kind}); alpha {criteria.alpha:g}, lambda {criteria.at_lambda:g}"
    return "\n".join([title, *lines, *warning_lines(found.warnings)])
