"""`phm life accelerate`, `alt` and `scale`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, pairs, reading, run, saved
from phm.cli.output import Report
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.core.notes import Notes

CYCLE = "MIN:MAX[:HOURS]"
Known = Annotated[Path | None, typer.Option("--life", metavar="LIFE.json", help="A saved life to start from.")]
Dwell = Annotated[float | None, typer.Option(metavar="M", help="At the high temperature, for pan.")]
Constant = Annotated[float | None, typer.Option(metavar="X", help="In place of the model's.")]
Model = Literal["auto", "arrhenius", "inverse-power", "coffin-manson", "norris-landzberg"]
STRESSES_HELP = "Lives as for `fit`, with temp_c, stress, delta_t_c or t_min_c,t_max_c, and cycle_hours or frequency."


def _cycle(text: str | None, flag: str, **more: float | None) -> Fields | None:
    if text is None:
        return None
    try:
        numbers = [float(part) for part in text.removeprefix("cycling:").replace("\u2212", "-").split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise PhmError(
            "invalid_option", f"{flag} takes {CYCLE} in °C and hours, such as -40:125:1; found {text[:40]!r}"
        )
    fields = dict(zip(("t_min_c", "t_max_c", "cycle_hours"), numbers, strict=False))
    return fields | {name: value for name, value in more.items() if value is not None}


@command("accelerate", common.life_options)
def accelerate(
    given: Fields,
    use_cycle: Annotated[str, typer.Option("--use", metavar=CYCLE, help="The cycle in service.")],
    test_cycle: Annotated[str | None, typer.Option("--test", metavar=CYCLE, help="By default, the life's.")] = None,
    known: Known = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="osterman, lall, pan or norris-landzberg.")] = None,
    alloy: common.Alloy = None,
    test_dwell_minutes: Dwell = None,
    use_dwell_minutes: Dwell = None,
    swing_exponent: Constant = None,
    duration_exponent: Constant = None,
    activation_k: Constant = None,
) -> None:

    def read(_: "Notes") -> Fields:
        life, test = saved(known), _cycle(test_cycle, "--test", dwell_minutes=test_dwell_minutes)
        if test is None and test_dwell_minutes is not None and life is not None and life.t_min_c is not None:
            test = {"t_min_c": life.t_min_c, "t_max_c": life.t_max_c, "dwell_minutes": test_dwell_minutes}
        return {"life": life, "test": test, "use": _cycle(use_cycle, "--use", dwell_minutes=use_dwell_minutes)}

    run("accelerate", given, read)


@command("alt", common.life_options, common.table_options)
def alt(
    given: Fields,
    table: Annotated[Path, typer.Argument(help=STRESSES_HELP)],
    levels: Annotated[list[str] | None, typer.Option("--use", metavar="NAME=X", help="A stress in service.")] = None,
    model: Annotated[Model, typer.Option(help="auto has a term for each stress that varies.")] = "auto",
    distribution: Annotated[Literal["weibull", "lognormal", "exponential"], typer.Option()] = "weibull",
    shape: Annotated[float | None, typer.Option(metavar="B", help="Fix the shape, or a lognormal's sigma.")] = None,
    alloy: common.Alloy = None,
    small_sample: common.SmallSample = True,
    report: Report = None,
) -> None:
    from phm.life.from_tests.life_tables import as_hours, read_conditions

    def read(notes: "Notes") -> Fields:
        return read_conditions(table, reading(given), notes) | {"use": as_hours(pairs(levels, "--use")) or None}

    run("alt", given, read, table)


@command("scale", common.life_options)
def scale(
    given: Fields,
    known: Known = None,
    cycles: Annotated[float | None, typer.Option(metavar="N", help="Or a 63.2 % life from -40 to 125 °C.")] = None,
    shape: common.Shape = None,
    changes: Annotated[list[str] | None, typer.Option("--change", metavar="NAME", help="See `constants`.")] = None,
    factors: Annotated[list[float] | None, typer.Option("--factor", metavar="X", help="Your own multiplier.")] = None,
    board_mm: Annotated[float | None, typer.Option(metavar="X", help="The new board's thickness.")] = None,
    from_board_mm: Annotated[float, typer.Option(metavar="X", help="That of the known life's.")] = 1.6,
    use_cycle: Annotated[str | None, typer.Option("--use", metavar="MIN:MAX", help="The new cycle.")] = None,
) -> None:
    run("scale", given, lambda _: {"life": saved(known), "use": _cycle(use_cycle, "--use")})
