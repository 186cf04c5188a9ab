"""What the `phm life` commands share: their options, and the way from arguments to a request to its output."""

import inspect
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phm.cli import options
from phm.cli.options import Columns, DecimalMark, Sheet
from phm.cli.output import AsJson, aligned, printing, warning_lines, wrapped
from phm.core.errors import PhmError
from phm.core.text import printable
from phm.life.summaries import SUMMARIES

if TYPE_CHECKING:
    from phm.calibration.saved_life import SavedLife
    from phm.core.notes import Notes
    from phm.tables import TableOptions

life = typer.Typer(help="Life from tests and from design.", no_args_is_help=True, rich_markup_mode=None)

Fields = dict[str, Any]
Out = Annotated[Path | None, typer.Option(metavar="FILE.json", help="Save the life, for a case or another job.")]
Name = Annotated[str | None, typer.Option(metavar="TEXT", help="Of the saved life.")]
Confidence = Annotated[float | None, typer.Option(metavar="P", help="Of the central intervals; 0.9 by default.")]
BLives = Annotated[list[float] | None, typer.Option("--b-life", metavar="PERCENT", help="By default 1, 10 and 50.")]
Ages = Annotated[list[float] | None, typer.Option("--at", metavar="AGE", help="Give reliability and FIT here.")]
Fleet = Annotated[int | None, typer.Option(metavar="N", help="Units, for the failures expected by each --at.")]
Celsius = Annotated[float | None, typer.Option(metavar="T", help="Of the cycle that the life holds for.")]
CycleHours = Annotated[float | None, typer.Option(metavar="H", help="That cycle's length.")]
Shape = Annotated[float | None, typer.Option(metavar="B", help="The Weibull shape, if it is known.")]
Alloy = Annotated[
    str | None, typer.Option(metavar="TEXT", help="As SAC305 or Sn63Pb37; checked against the constants.")
]
SmallSample = Annotated[bool, typer.Option(help="Widen the bounds for few failures, so that they cover.")]
OUTPUTS = ("out", "report", "csv")
NO_LIFE = {
    "accelerate": "no --life was given to carry",
    "alt": "no --use condition was given",
    "loop": "the design names no `constants`, or lacks joint.diameter_mm",
    "elements": "no --constants were named",
    "power-law": "no --at-energy-mpa was given",
}


def life_options(
    confidence: Confidence = None,
    b_lives: BLives = None,
    ages: Ages = None,
    fleet: Fleet = None,
    name: Name = None,
    out: Out = None,
) -> None:
    """Of a job that yields a life."""


def cycle_options(t_min_c: Celsius = None, t_max_c: Celsius = None, cycle_hours: CycleHours = None) -> None:
    """Of one that has no other way to know the cycle."""


def table_options(column: Columns = None, decimal: DecimalMark = None, sheet: Sheet = None) -> None:
    """Of one that reads a table."""


def _json_option(as_json: AsJson = False) -> None:
    """Of every job."""


def command(name: str, *shared: Callable[..., None]) -> Callable[[Callable[..., None]], None]:
    """Add a job's command, with its function's options and then those of each `shared` signature.

    The function's first parameter is no option: it receives all the arguments by name.
    """

    def add(function: Callable[..., None]) -> None:
        _, *own = inspect.signature(function).parameters.values()
        more = [each for group in (*shared, _json_option) for each in inspect.signature(group).parameters.values()]

        def invoke(**given: Any) -> None:
            function(given, **{each.name: given[each.name] for each in own})

        vars(invoke)["__signature__"] = inspect.Signature([*own, *more])
        life.command(name, help=SUMMARIES[name])(invoke)

    return add


def reading(given: Fields) -> "TableOptions":
    return options.table_options(given["column"], given["decimal"], given["sheet"])


def saved(path: Path | None) -> "SavedLife | None":
    from phm.calibration.saved_life import read_life

    return None if path is None else read_life(path)[0]


def pairs(texts: list[str] | None, flag: str) -> dict[str, float]:
    """Repeated NAME=X, in which commas may also part the pairs."""
    parts = [part.partition("=") for text in texts or () for part in text.split(",")]
    try:
        found = {name.strip().lower(): float(value) for name, _, value in parts}
    except ValueError:
        raise PhmError("invalid_option", f"{flag} takes NAME=NUMBER, with a decimal point") from None
    if len(found) < len(parts):
        raise PhmError("invalid_option", f"{flag} gives one name twice")
    return found


def label(path: Path) -> str:
    from phm.calibration.saved_life import MAX_NAME

    return printable(path.stem)[:MAX_NAME]


def run(name: str, given: Fields, read: Callable[["Notes"], Fields] = lambda _: {}, source: Path | None = None) -> None:
    """Run a job on the arguments that bear its request's names, over the fields that `read` takes from files.

    An argument that is a path or a list of paths is an input, which no output may replace.
    """
    from phm.calibration.saved_life import Cycled, require_replaceable
    from phm.core.files import require_output
    from phm.core.notes import Notes
    from phm.core.schema import validate
    from phm.life.jobs import JOBS
    from phm.life.wording import blocks

    job, notes = JOBS[name], Notes()
    values = [each for key, value in given.items() if key not in OUTPUTS for each in _listed(value)]
    inputs = [each for each in values if isinstance(each, Path)]
    with printing(given["as_json"]) as printer:
        require_output(given.get("report"), ".html", ".htm", inputs=inputs)
        require_output(given.get("out"), ".json", inputs=inputs)
        if given.get("out") is not None:
            require_replaceable(given["out"])
        flags = {key: value for key, value in given.items() if key in job.request.model_fields and _listed(value)}
        fields = read(notes)
        for key in Cycled.model_fields:
            if key in flags and fields.get(key) is not None and not math.isclose(flags[key], fields[key], rel_tol=0.01):
                raise PhmError(
                    "invalid_option", f"{source} has {key} = {fields[key]:g}, not the option's {flags[key]:g}"
                )
        if "name" in job.request.model_fields and source is not None:
            fields.setdefault("name", label(source))
        where = ("invalid_option", "option") if source is None else ("invalid_input", f"{source} and the options")
        request = validate(
            job.request, {key: value for key, value in (fields | flags).items() if value is not None}, *where
        )
        try:
            result = job.run(request, notes)
        except PhmError as error:
            raise PhmError(error.code, f"{source}: {error.message}" if source else error.message) from None
        written = _write(name, request, result, given)
        lines = [wrapped(each, "") if isinstance(each, str) else _table(each) for each in blocks(name, result)]
        lines += [*warning_lines(result.warnings), *(wrapped(text, "  assumed: ") for text in result.assumptions)]
        text = "\n".join([*lines, *written]).replace("\n\n\n", "\n\n").strip("\n")
        printer.result(result.model_dump(mode="json"), text)


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _table(cells: list[list[str]]) -> str:
    return "\n".join(["", *aligned(cells, "  "), ""])


def _write(name: str, request: Any, result: Any, given: Fields) -> list[str]:
    from phm.calibration.saved_life import write_life

    if given.get("out") is not None:
        if result.life is None:
            reason = NO_LIFE.get(name) if result.mean_life is None else "it is too extreme or too uncertain"
            reason = "it is in hours, and a case needs cycles" if result.unit == "hours" else reason
            raise PhmError("nothing_to_save", f"{given['out']}: no life can be saved, since {reason}")
        write_life(result.life, given["out"])
    if given.get("report") is not None:
        from phm.report.life_report import write_life_report

        write_life_report(name, request, result, given["report"])
    if given.get("csv") is not None:
        from phm.life.from_tests.chain_logs import write_failures

        write_failures(result, given["csv"])
    titles = zip(OUTPUTS, ("Saved life", "Report", "Failure times, for `phm life fit`"), strict=True)
    return [f"{title}: {given[key]}" for key, title in titles if given.get(key) is not None]
