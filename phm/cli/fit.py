"""`phm fit`."""

from pathlib import Path
from typing import Annotated

import typer

from phm.cli.options import Columns, DecimalMark, Sheet
from phm.cli.output import AsJson, Report, assumption_lines, block_lines, printing, warning_lines, with_progress

GROWTH_HELP = (
    "The read-outs, in the columns indicator; temp_c and hours, or t_min_c, t_max_c and cycles; "
    "and value_um, damage or image."
)
LifeTablePath = Annotated[
    Path | None, typer.Option(metavar="TABLE", help="Failures, in the columns t_min_c, t_max_c, cycles, status.")
]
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
IndicatorName = Annotated[
    str | None, typer.Option(metavar="phase|imc|strain|crack", help="What was measured, in rows that do not say.")
]
CycleHours = Annotated[float | None, typer.Option(metavar="H", help="The test cycle's length; by default 1 h.")]
Alloy = Annotated[str | None, typer.Option(metavar="TEXT", help="The tested solder, such as SAC305 or Sn63Pb37.")]
Solidus = Annotated[
    float | None, typer.Option(metavar="T", help="Where the solder melts, in °C; by default that of --alloy.")
]
PixelSize = Annotated[float | None, typer.Option(metavar="X", help="Pixel size in µm, in place of the images' own.")]
Particles = Annotated[str, typer.Option(metavar="bright|dark", help="How Ag3Sn looks beside the tin, in images.")]
MinSize = Annotated[float | None, typer.Option(metavar="D", help="For images: leave out smaller particles.")]


def fit(
    table: Annotated[Path, typer.Argument(help=GROWTH_HELP)],
    out: Annotated[Path, typer.Option(metavar="CALIBRATION.json", help="The calibration to write.")],
    life: LifeTablePath = None,
    report: Report = None,
    form: Form = "auto",
    indicator: IndicatorName = None,
    cycle_hours: CycleHours = None,
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The calibration's name; by default its file's.")
    ] = None,
    alloy: Alloy = None,
    finish: Annotated[str | None, typer.Option(metavar="TEXT", help="The tested pad finish, such as OSP.")] = None,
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
    """Fit a calibration to your own growth and life tests."""
    options = {key: value for key, value in locals().items() if key != "as_json"}
    from phm.library import fits
    from phm.report.wording import fit_blocks

    with printing(as_json) as printer:
        result = fits.fit(**options, progress=with_progress)
        notes = [*warning_lines(result.warnings), *assumption_lines(result.assumptions)]
        printer.result(result.to_dict(), "\n".join([*block_lines(fit_blocks(result.found)), *notes]))
        printer.note(f"Calibration: {out}. Name it in a case as `calibration`.")
        printer.written({"Report": report})
