"""`phm life fit`, `compare`, `demonstrate`, `failures` and `show`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, label, reading, run, saved
from phm.cli.output import Report
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.core.notes import Notes

LIVES_HELP = "Columns cycles,status or cycles_lower,cycles_upper; and count."
Kind = Literal["weibull", "weibull3", "lognormal", "exponential"]


@command("fit", common.life_options, common.cycle_options, common.table_options)
def fit(
    given: Fields,
    table: Annotated[Path, typer.Argument(help=LIVES_HELP)],
    distribution: Annotated[Kind, typer.Option(help="weibull3 adds a failure-free life.")] = "weibull",
    method: Annotated[Literal["mle", "rry", "rrx"], typer.Option(help="Likelihood, or ranks on Y or X.")] = "mle",
    shape: Annotated[float | None, typer.Option(metavar="B", help="Fix the shape, or a lognormal's sigma.")] = None,
    failure_free: Annotated[float | None, typer.Option(metavar="N", help="Fix weibull3's third parameter.")] = None,
    design: Annotated[str | None, typer.Option(metavar="NAME", help="Only the rows of this `design`.")] = None,
    alloy: common.Alloy = None,
    small_sample: common.SmallSample = True,
    report: Report = None,
) -> None:
    from phm.life.from_tests.life_tables import fields_of, read_test

    run("fit", given, lambda notes: fields_of(read_test(table, reading(given), notes), design, notes), table)


@command("compare", common.table_options)
def compare(
    given: Fields,
    tables: Annotated[list[Path], typer.Argument(metavar="TABLE [TABLE]", help="Two, or one with a `design` column.")],
    design: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Twice, to choose among more.")] = None,
    distribution: Annotated[Literal["weibull", "lognormal"], typer.Option(help="Of both.")] = "weibull",
    b_life: Annotated[float, typer.Option(metavar="PERCENT", help="The B-life to compare.")] = 10.0,
    confidence: common.Confidence = None,
    report: Report = None,
) -> None:
    from phm.life.from_tests.life_tables import fields_of, read_test

    def read(notes: "Notes") -> Fields:
        if len(tables) > 2:
            raise PhmError("invalid_option", "compare takes two tables, or one with a `design` column")
        tests = [read_test(path, reading(given), notes) for path in tables]
        chosen: list[str | None] = [None, None]
        if design or len(tests) == 1:
            chosen = [*(design or tests[0].designs())]
        if len(chosen) != 2:
            found = ", ".join(repr(name[:30]) for name in tests[0].designs()[:10] if name) or "none"
            message = f"{tables[0]}: give a second table, or choose two designs with --design. It names {found}"
            raise PhmError("invalid_option", message)
        first, second = (fields_of(tests[side], chosen[side], notes) for side in (0, -1))
        if first["unit"] != second["unit"]:
            raise PhmError("invalid_table", "one table is in cycles, and the other in hours")
        if any(first[key] != second[key] for key in first.keys() & second.keys() - {"data"}):
            notes.warn("mixed_conditions", "The two were tested under different cycles.")
        names = [chosen[side] or label(tables[side]) for side in (0, -1)]
        names = names if names[0] != names[1] else ["first", "second"]
        sides = zip(("first", "second"), names, (first, second), strict=True)
        return {"unit": first["unit"]} | {key: {"name": name, "data": each["data"]} for key, name, each in sides}

    run("compare", given, read)


@command("demonstrate")
def demonstrate(
    given: Fields,
    cycles: Annotated[float, typer.Option(metavar="N", help="The life to be shown, in use.")],
    reliability: Annotated[float | None, typer.Option(metavar="P", help="At that life, as 0.99.")] = None,
    units: Annotated[int | None, typer.Option(metavar="N", help="Leave it out to find it.")] = None,
    test_cycles: Annotated[float | None, typer.Option(metavar="N", help="Likewise; by default one life.")] = None,
    failures: Annotated[int, typer.Option(metavar="N", help="The most that still pass.")] = 0,
    confidence: Annotated[float, typer.Option(metavar="P", help="One-sided.")] = 0.9,
    shape: common.Shape = None,
    acceleration: Annotated[float, typer.Option(metavar="F", help="Use cycles that a test cycle stands for.")] = 1.0,
) -> None:
    run("demonstrate", given)


@command("failures", common.table_options)
def failures(
    given: Fields,
    log: Annotated[Path, typer.Argument(help="Columns cycle and one for each chain; or cycle,chain,resistance.")],
    rise_percent: Annotated[float | None, typer.Option(metavar="X", help="50 if no criterion is given.")] = None,
    rise_ohm: Annotated[float | None, typer.Option(metavar="X", help="A rise over the baseline.")] = None,
    limit_ohm: Annotated[float | None, typer.Option(metavar="X", help="A fixed limit.")] = None,
    open_only: Annotated[bool, typer.Option("--open-only", help="Only an open circuit is a failure.")] = False,
    consecutive: Annotated[int, typer.Option(metavar="N", help="Readings in a row that must meet it.")] = 1,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table that `fit` reads.")] = None,
) -> None:
    from phm.life.from_tests.chain_logs import read_chains, require_table_output

    def read(notes: "Notes") -> Fields:
        require_table_output(csv, log)
        return {"chains": read_chains(log, reading(given), notes)}

    run("failures", given, read, log)


@command("show", common.life_options)
def show(given: Fields, file: Annotated[Path, typer.Argument(metavar="LIFE.json", help="A saved life.")]) -> None:
    run("show", given, lambda _: {"life": saved(file)})
