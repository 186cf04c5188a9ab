"""The commands that read a design file, and `phm life creep` and `constants`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, run
from phm.cli.output import Report

DesignFile = Annotated[Path, typer.Argument(metavar="DESIGN", help="A design, as TOML or JSON.")]
Anchor = Annotated[Path | None, typer.Option(metavar="DESIGN", help="A tested design, with the cycle of its test.")]
AnchorLife = Annotated[Path | None, typer.Option(metavar="LIFE.json", help="The life that its test gave.")]


@command("strain", "qfn.toml")
def strain(given: Fields, design: DesignFile) -> None:
    run("strain", given)


def _add_model(job: str, example: str) -> None:
    @command(job, example, common.life_options)
    def model(given: Fields, design: DesignFile, report: Report = None) -> None:
        run(job, given)


_add_model("engelmaier", "qfn.toml --out qfn-life.json")
_add_model("steinberg", "qfn.toml --at 100")
_add_model("loop", "bga.toml --report loop.html")


@command("simulate", "array.toml --report array.html", common.life_options)
def simulate(
    given: Fields,
    design: DesignFile,
    anchor: Anchor = None,
    anchor_life: AnchorLife = None,
    report: Report = None,
    fields: Annotated[Path | None, typer.Option(metavar="FILE.vtu", help="Write the fields, for ParaView.")] = None,
) -> None:
    run("simulate", given)


@command("design", "qfn.toml --report models.html", common.life_options)
def side_by_side(
    given: Fields,
    design: DesignFile,
    beside: Annotated[
        list[Path] | None, typer.Option("--beside", metavar="LIFE.json", help="Show this saved life too.")
    ] = None,
    pick: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The model to save; by default the shortest life.")
    ] = None,
    anchor: Anchor = None,
    anchor_life: AnchorLife = None,
    report: Report = None,
) -> None:
    run("design", given)


@command("creep", "anand-sac305 --temp-c 25 --temp-c 125 --stress-mpa 20")
def creep(
    given: Fields,
    law: Annotated[str, typer.Argument(help="A name from `constants`; or a form, as wiese, with --constant.")],
    temp_c: Annotated[list[float], typer.Option(metavar="T", help="A temperature in °C. Repeat for more.")],
    stress_mpa: Annotated[list[float] | None, typer.Option(metavar="X", help="Give the rate at this stress.")] = None,
    rate_per_s: Annotated[list[float] | None, typer.Option(metavar="X", help="Give the stress at this rate.")] = None,
    constant: Annotated[
        list[str] | None, typer.Option(metavar="NAME=X", help="A constant of your own, in MPa and K.")
    ] = None,
    alloy: common.Alloy = None,
) -> None:
    run("creep", given)


@command("constants", "energy")
def constants(
    given: Fields,
    kind: Annotated[
        Literal["acceleration", "multipliers", "creep", "energy", "materials"] | None,
        typer.Argument(help="acceleration, multipliers, creep, energy or materials. By default, all."),
    ] = None,
) -> None:
    run("constants", given)
