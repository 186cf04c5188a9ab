"""`phm fit`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phm.cli.options import Columns, DecimalMark, Sheet, table_options
from phm.cli.output import AsJson, Report, aligned, printing, warning_lines, with_progress, wrapped
from phm.core.text import PARAMETERS, about, fraction, percent, score

if TYPE_CHECKING:
    from phm.core.notes import Notes
    from phm.fitting.calibrate import Fit
    from phm.fitting.life_law import LifeTable
    from phm.fitting.options import FitOptions
    from phm.fitting.readouts import Readouts
    from phm.fitting.result import Candidate, FittedLife

GROWTH_HELP = "Columns indicator; temp_c,hours or t_min_c,t_max_c,cycles; and value_um, damage or image."
LifeTablePath = Annotated[Path | None, typer.Option(metavar="TABLE", help="Columns t_min_c,t_max_c,cycles,status.")]
LifeColumns = Annotated[list[str] | None, typer.Option(metavar="NAME=HEADER", help="--column, for the life table.")]
LifeSheet = Annotated[str | None, typer.Option(metavar="NAME", help="--sheet, for the life table.")]
Form = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="diffusion, which joins aging and cycling tests in one law of time at temperature; or "
        "constant_exponent, arrhenius_exponent, piecewise, square_root, linear, parabolic, cubic, quartic or "
        "two_stage. By default, chosen by cross-validation.",
    ),
]
IndicatorName = Annotated[str | None, typer.Option(metavar="phase|imc|strain", help="For rows that do not say.")]
CycleHours = Annotated[float | None, typer.Option(metavar="H", help="The test cycle's length; by default 1 h.")]
Solidus = Annotated[float | None, typer.Option(metavar="T", help="Where it melts, in °C; by default, by --alloy.")]
PixelSize = Annotated[float | None, typer.Option(metavar="X", help="For images; overrides their metadata.")]
Particles = Annotated[str, typer.Option(metavar="bright|dark", help="For images of Ag3Sn.")]
MinSize = Annotated[float | None, typer.Option(metavar="D", help="For images: leave out smaller particles.")]


def fit(
    table: Annotated[Path, typer.Argument(help=GROWTH_HELP)],
    out: Annotated[Path, typer.Option(metavar="CALIBRATION.json", help="The calibration to write.")],
    life: LifeTablePath = None,
    report: Report = None,
    form: Form = "auto",
    indicator: IndicatorName = None,
    cycle_hours: CycleHours = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="By default, that of the file.")] = None,
    alloy: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept in the calibration.")] = None,
    finish: Annotated[str | None, typer.Option(metavar="TEXT", help="Kept in the calibration.")] = None,
    solidus_c: Solidus = None,
    um_per_px: PixelSize = None,
    particles: Particles = "bright",
    min_size_um: MinSize = None,
    column: Columns = None,
    life_column: LifeColumns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    life_sheet: LifeSheet = None,
    as_json: AsJson = False,
) -> None:
    """Fit growth and life laws to your own tests, and write a calibration."""
    given = locals() | {"name": name or out.stem}
    from phm.core.files import require_output, write_file
    from phm.fitting.calibrate import calibrate, require_replaceable

    with printing(as_json) as printer:
        require_replaceable(out)
        require_output(report, ".html", ".htm")
        found = calibrate(*read_tests(given))
        write_file(out, found.content)
        if report is not None:
            from phm.report.fit import write_fit

            write_fit(found, report)
        printer.result(found.summary.model_dump(mode="json") | {"calibration": str(out)}, _describe(found))
        printer.note(f"Calibration: {out}. Name it in a case as `calibration`.")
        if report is not None:
            printer.note(f"Report: {report}")


def read_tests(given: dict[str, Any]) -> tuple["Readouts", "LifeTable | None", "FitOptions", "Notes"]:
    """The tables that a command's arguments name."""
    from phm.core.notes import Notes
    from phm.core.schema import validate
    from phm.fitting.conditions import with_lengths
    from phm.fitting.life_law import read_lives
    from phm.fitting.options import FitOptions
    from phm.fitting.readouts import read_readouts

    fields = {name: given[name] for name in FitOptions.model_fields if given.get(name) is not None}
    fields["images"] = {name: given[name] for name in ("um_per_px", "particles", "min_size_um")}
    options, notes, lives = validate(FitOptions, fields, "invalid_option", "option"), Notes(), None
    if given["life"] is not None:
        reading = table_options(given["life_column"], given["decimal"], given["life_sheet"])
        lives = read_lives(given["life"], reading, options, notes)
    reading = table_options(given["column"], given["decimal"], given["sheet"])
    readouts = read_readouts(
        given["table"], reading, options, notes, lambda rows: with_progress(rows, len(rows), "Measuring")
    )
    frames = with_lengths([each.frame for each in (readouts, lives) if each], options.cycle_hours, notes)
    return replace(readouts, frame=frames[0]), lives and replace(lives, frame=frames[1]), options, notes


def _describe(found: "Fit") -> str:
    lines = []
    for each in found.growth:
        law, centre = each.summary, each.summary.parameters["reference_temp_c"] or 0.0
        lines.append(f"{each.series.title}: {law.form}, from {law.rows:,} rows; units differ by {percent(law.unit_sd)}")
        lines += _parameters(law, f"At {about(centre)} °C")
        cells = [["Form", "Exponent", "Apparent eV", "Loss", "Time error", "Left out", "Its median"]]
        for other in (*law.candidates, *([law.two_stage] if law.two_stage else [])):
            numbers = [score(other.parameters[name]) for name in ("exponent", "apparent_activation_energy_ev")]
            errors = map(fraction, dict(other.time_error).values())
            cells.append([other.form + " *" * (other.form == law.form), *numbers, about(other.loss), *errors])
        lines += ["", *aligned(cells, "  "), ""]
    if life := found.summary.life:
        lines += [f"Life: Weibull, {life.form}", *_parameters(life, "")]
        for row in life.conditions:
            lives = f"{about(row.cycles)} cycles ({about(row.low)} to {about(row.high)})"
            lines.append(f"  {row.condition}: {lives}; {row.failed} failed, {row.survived} survived")
        lines.append("")
    if strain := found.summary.strain:
        for label, power in (("Life = ", strain.life), ("Remaining life = ", strain.remaining)):
            lines.append(f"{label}{power.coefficient:.4g} × strain^{power.exponent:.4g}")
        of_exponent = f", and of its exponent {strain.exponent_sd:.2g}" if strain.exponent_sd else ""
        lines.append(f"  standard deviation of ln life {strain.life_sd:.2g}{of_exponent}")
    assumed = (wrapped(text, "  assumed: ") for text in found.summary.assumptions)
    return "\n".join([*lines, *warning_lines(found.summary.warnings), *assumed])


def _parameters(found: "Candidate | FittedLife", title: str) -> list[str]:
    cells = [[title, "Estimate", "90 % interval"]]
    for name, value in found.parameters.items():
        if name in PARAMETERS and value:
            cells.append([PARAMETERS[name], score(value), " to ".join(map(score, found.intervals.get(name, ())))])
    return aligned(cells, "  ")
