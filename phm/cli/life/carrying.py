"""`phm life accelerate`, `alt` and `scale`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, run
from phm.cli.output import Report

CYCLE = "MIN:MAX[:HOURS]"
Known = Annotated[Path | None, typer.Option("--life", metavar="LIFE.json", help="A saved life to start from.")]
Dwell = Annotated[float | None, typer.Option(metavar="M", help="Minutes at the high temperature, for the model pan.")]
Constant = Annotated[float | None, typer.Option(metavar="X", help="Your own value, in place of the model's.")]
Model = Literal["auto", "arrhenius", "inverse-power", "coffin-manson", "norris-landzberg"]
STRESSES_HELP = "Lives as for `fit`, with temp_c, stress, delta_t_c or t_min_c,t_max_c, and cycle_hours or frequency."


@command("accelerate", "--life life.json --test -40:125:1 --use 20:80:12", common.life_options)
def accelerate(
    given: Fields,
    use: Annotated[str, typer.Option("--use", metavar=CYCLE, help="The cycle in service.")],
    test: Annotated[
        str | None, typer.Option("--test", metavar=CYCLE, help="The tested cycle; by default the saved life's.")
    ] = None,
    life: Known = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="osterman, lall, pan or norris-landzberg.")] = None,
    alloy: common.Alloy = None,
    test_dwell_minutes: Dwell = None,
    use_dwell_minutes: Dwell = None,
    swing_exponent: Constant = None,
    duration_exponent: Constant = None,
    activation_k: Constant = None,
) -> None:
    run("accelerate", given)


@command("alt", "swings.csv --use delta_t_c=60", common.life_options, common.table_options)
def alt(
    given: Fields,
    table: Annotated[Path, typer.Argument(help=STRESSES_HELP)],
    use: Annotated[list[str] | None, typer.Option("--use", metavar="NAME=X", help="A stress in service.")] = None,
    model: Annotated[Model, typer.Option(help="auto has a term for each stress that varies.")] = "auto",
    distribution: Annotated[
        Literal["weibull", "lognormal", "exponential"], typer.Option(help="The same at every stress.")
    ] = "weibull",
    shape: Annotated[float | None, typer.Option(metavar="B", help="Fix the shape, or a lognormal's sigma.")] = None,
    alloy: common.Alloy = None,
    small_sample: common.SmallSample = True,
    report: Report = None,
) -> None:
    run("alt", given)


@command("scale", "--cycles 870 --change mold-g770 --board-mm 2.4", common.life_options)
def scale(
    given: Fields,
    life: Known = None,
    cycles: Annotated[float | None, typer.Option(metavar="N", help="Or a 63.2 % life from -40 to 125 °C.")] = None,
    shape: common.Shape = None,
    changes: Annotated[
        list[str] | None, typer.Option("--change", metavar="NAME", help="One from `phm life constants multipliers`.")
    ] = None,
    factors: Annotated[list[float] | None, typer.Option("--factor", metavar="X", help="Your own multiplier.")] = None,
    board_mm: Annotated[float | None, typer.Option(metavar="X", help="The new board's thickness.")] = None,
    from_board_mm: Annotated[float, typer.Option(metavar="X", help="The board thickness of the known life.")] = 1.6,
    use: Annotated[str | None, typer.Option("--use", metavar="MIN:MAX", help="The new cycle.")] = None,
) -> None:
    run("scale", given)
