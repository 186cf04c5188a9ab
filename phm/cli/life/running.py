"""What the `phm life` commands share: their options, and how they run a job and print its answer."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer

from phm.cli.help import App, Group, Sections
from phm.cli.options import Columns, DecimalMark, Sheet
from phm.cli.output import AsJson, aligned, assumption_lines, printing, progress_bars, warning_lines, wrapped
from phm.life.summaries import SUMMARIES


class LifeJobs(Group):
    """The commands of `phm life`, by job."""

    sections: ClassVar[Sections] = {
        "Analyse and plan life tests": ("fit", "compare", "demonstrate", "failures"),
        "Carry a life to other conditions": ("accelerate", "alt", "scale"),
        "Predict life from a design": ("design", "strain", "engelmaier", "steinberg", "creep", "loop", "simulate"),
        "Predict life from finite-element results": ("elements", "energy", "power-law", "package"),
        "Look up": ("show", "constants"),
    }


life = App(
    cls=LifeJobs,
    help="Find a life from tests or from a design.",
    epilog="phm life fit test.csv --t-min-c -40 --t-max-c 125 --out life.json\nphm life show life.json --at 1000",
)

Fields = dict[str, Any]
Out = Annotated[Path | None, typer.Option(metavar="FILE.json", help="Save the life, for a case or another job.")]
Name = Annotated[str | None, typer.Option(metavar="TEXT", help="A name for the saved life.")]
Confidence = Annotated[
    float | None, typer.Option(metavar="P", help="The probability inside each interval; 0.9 by default.")
]
BLives = Annotated[
    list[float] | None,
    typer.Option(
        "--b-life",
        metavar="PERCENT",
        help="Give the age by which this share fails. Repeat for more; by default 1, 10 and 50.",
    ),
]
Ages = Annotated[
    list[float] | None,
    typer.Option("--at", metavar="AGE", help="Give the reliability and the failure rate at this age. Repeat for more."),
]
Fleet = Annotated[
    int | None, typer.Option(metavar="N", help="Give the failures expected among this many units, by each --at.")
]
ColdEnd = Annotated[float | None, typer.Option(metavar="T", help="The cold end of the life's cycle, in °C.")]
HotEnd = Annotated[float | None, typer.Option(metavar="T", help="Its hot end, in °C.")]
CycleHours = Annotated[float | None, typer.Option(metavar="H", help="That cycle's length, in hours.")]
Shape = Annotated[float | None, typer.Option(metavar="B", help="The Weibull shape, if it is known.")]
Alloy = Annotated[
    str | None, typer.Option(metavar="TEXT", help="As SAC305 or Sn63Pb37; checked against the constants.")
]
SmallSample = Annotated[bool, typer.Option(help="Widen the bounds for few failures, so that they cover.")]
OUTPUTS = {
    "out": "Saved life",
    "report": "Report",
    "csv": "Failure times, for `phm life fit`",
    "fields": "Fields, for ParaView",
}


def life_options(
    confidence: Confidence = None,
    b_lives: BLives = None,
    ages: Ages = None,
    fleet: Fleet = None,
    name: Name = None,
    out: Out = None,
) -> None:
    """The options of a job that yields a life."""


def cycle_options(t_min_c: ColdEnd = None, t_max_c: HotEnd = None, cycle_hours: CycleHours = None) -> None:
    """The options of a job that has no other way to know the cycle."""


def table_options(column: Columns = None, decimal: DecimalMark = None, sheet: Sheet = None) -> None:
    """The options of a job that reads a table."""


def _json_option(as_json: AsJson = False) -> None:
    """The option of every job."""


def command(name: str, example: str, *shared: Callable[..., None]) -> Callable[[Callable[..., None]], None]:
    """Add a job's command, with its function's options and then those of each `shared` signature.

    `example` is what follows the command's name in its help. The function's first parameter is no option: it
    receives all the arguments by name, and those names are the ones that `phm.life_job` takes.
    """

    def add(function: Callable[..., None]) -> None:
        _, *own = inspect.signature(function).parameters.values()
        more = [each for group in (*shared, _json_option) for each in inspect.signature(group).parameters.values()]

        def invoke(**given: Any) -> None:
            function(given, **{each.name: given[each.name] for each in own})

        vars(invoke)["__signature__"] = inspect.Signature([*own, *more])
        life.command(name, help=SUMMARIES[name], epilog=f"phm life {name} {example}")(invoke)

    return add


def run(name: str, given: Fields, *inputs: Path) -> None:
    """Run the job of this name with a command's arguments, and print its answer."""
    from phm.library.lives import life_job
    from phm.life.wording import blocks

    options = {key: value for key, value in given.items() if key != "as_json" and value not in (None, [], ())}
    with printing(given["as_json"]) as printer:
        with progress_bars():
            result = life_job(name, *inputs, **options)
        lines = [wrapped(each, "") if isinstance(each, str) else _table(each) for each in blocks(name, result.found)]
        lines += [*warning_lines(result.warnings), *assumption_lines(result.assumptions)]
        lines += [f"{title}: {options[key]}" for key, title in OUTPUTS.items() if key in options]
        printer.result(result.to_dict(), "\n".join(lines).replace("\n\n\n", "\n\n").strip("\n"))


def _table(cells: list[list[str]]) -> str:
    return "\n".join(["", *aligned(cells, "  "), ""])
