"""`phm life fit`, `compare`, `demonstrate`, `failures` and `show`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.life import running as common
from phm.cli.life.running import Fields, command, run
from phm.cli.output import Report

LIVES_HELP = "Columns cycles,status or cycles_lower,cycles_upper; and count."
Kind = Literal["weibull", "weibull3", "lognormal", "exponential"]


@command(
    "fit", "test.csv --at 1000 --report weibull.html", common.life_options, common.cycle_options, common.table_options
)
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
    run("fit", given)


@command("compare", "test.csv other-test.csv --b-life 10", common.table_options)
def compare(
    given: Fields,
    tables: Annotated[
        list[Path], typer.Argument(metavar="TABLE [TABLE]", help="Two tables, or one with a `design` column.")
    ],
    design: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Give it twice, to choose two of a table's designs.")
    ] = None,
    distribution: Annotated[Literal["weibull", "lognormal"], typer.Option(help="Fitted to both tests.")] = "weibull",
    b_life: Annotated[float, typer.Option(metavar="PERCENT", help="The B-life to compare.")] = 10.0,
    confidence: common.Confidence = None,
    report: Report = None,
) -> None:
    run("compare", {key: value for key, value in given.items() if key != "tables"}, *tables)


@command("demonstrate", "--cycles 1000 --reliability 0.99 --units 32 --shape 4")
def demonstrate(
    given: Fields,
    cycles: Annotated[float, typer.Option(metavar="N", help="The life to be shown, in use.")],
    reliability: Annotated[
        float | None, typer.Option(metavar="P", help="The reliability at that life, as 0.99.")
    ] = None,
    units: Annotated[int | None, typer.Option(metavar="N", help="The units tested. Leave it out to find it.")] = None,
    test_cycles: Annotated[
        float | None, typer.Option(metavar="N", help="The test's length; by default one life, or found from --units.")
    ] = None,
    failures: Annotated[int, typer.Option(metavar="N", help="The most failures with which the test passes.")] = 0,
    confidence: Annotated[float, typer.Option(metavar="P", help="The one-sided confidence.")] = 0.9,
    shape: common.Shape = None,
    acceleration: Annotated[float, typer.Option(metavar="F", help="Use cycles that a test cycle stands for.")] = 1.0,
) -> None:
    run("demonstrate", given)


@command("failures", "chains.csv --rise-percent 20 --csv failures.csv", common.table_options)
def failures(
    given: Fields,
    log: Annotated[Path, typer.Argument(help="Columns cycle and one for each chain; or cycle,chain,resistance.")],
    rise_percent: Annotated[
        float | None, typer.Option(metavar="X", help="A rise that is a failure; 50 if no criterion is given.")
    ] = None,
    rise_ohm: Annotated[float | None, typer.Option(metavar="X", help="A rise over the baseline.")] = None,
    limit_ohm: Annotated[float | None, typer.Option(metavar="X", help="A fixed limit.")] = None,
    open_only: Annotated[bool, typer.Option("--open-only", help="Only an open circuit is a failure.")] = False,
    consecutive: Annotated[int, typer.Option(metavar="N", help="Readings in a row that must meet it.")] = 1,
    csv: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table that `fit` reads.")] = None,
) -> None:
    run("failures", given)


@command("show", "life.json --at 1000 --fleet 5000", common.life_options)
def show(given: Fields, life: Annotated[Path, typer.Argument(metavar="LIFE.json", help="A saved life.")]) -> None:
    run("show", given)
