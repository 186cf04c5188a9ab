"""`phm backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm.cli import fit
from phm.cli.options import Alpha, Columns, DecimalMark, Lambda, Sheet
from phm.cli.output import AsJson, Report, aligned, printing, warning_lines, with_progress
from phm.core.errors import PhmError
from phm.core.text import METRICS, fraction, percent, score

if TYPE_CHECKING:
    from phm.evaluating.backtest_scores import Backtest
    from phm.evaluating.published_backtest import Published

SHOWN = ("bias", "mape", "alpha_lambda", "relative_accuracy", "cra", "prognostic_horizon", "coverage")


def backtest(
    table: Annotated[Path | None, typer.Argument(help="As for `phm fit`. With none, the published tables.")] = None,
    life: fit.LifeTablePath = None,
    hold_out: Annotated[Literal["unit", "condition"], typer.Option(help="What each fold leaves out.")] = "unit",
    report: Report = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the posterior's predictions.")] = None,
    alpha: Alpha = 0.1,
    at_lambda: Lambda = 0.5,
    form: fit.Form = "auto",
    indicator: fit.IndicatorName = None,
    cycle_hours: fit.CycleHours = None,
    solidus_c: fit.Solidus = None,
    um_per_px: fit.PixelSize = None,
    particles: fit.Particles = "bright",
    min_size_um: fit.MinSize = None,
    column: Columns = None,
    life_column: fit.LifeColumns = None,
    decimal: DecimalMark = None,
    sheet: Sheet = None,
    life_sheet: fit.LifeSheet = None,
    as_json: AsJson = False,
) -> None:
    """Hold out each unit or condition in turn, refit, predict it, and score the predictions."""
    given = dict(locals())
    from phm.core.files import require_output
    from phm.core.schema import validate
    from phm.evaluating import backtest as folds
    from phm.evaluating import backtest_scores as scores
    from phm.evaluating import published_backtest as published
    from phm.evaluating.predictions import Criteria

    with printing(as_json) as out:
        require_output(report, ".html", ".htm")
        require_output(csv, ".csv", inputs=(table, life))
        criteria = validate(Criteria, {"alpha": alpha, "at_lambda": at_lambda}, "invalid_option", "option")
        source = None
        if table is None:
            if life is not None:
                raise PhmError("invalid_option", "--life goes with a growth table")
            source = published.published(criteria)
            backtests = source.backtests
            fields = {"life": source.life, "time_errors": source.time_errors, "warnings": []}
            fields["backtests"] = [each.as_json() for each in backtests]
        else:
            readouts, lives, options, notes = fit.read_tests(given)
            held = folds.hold_out(
                readouts, lives, options, hold_out, notes, lambda each: with_progress(each, len(each), "Refitting")
            )
            backtests = [scores.score(readouts.label, held, criteria, notes.warnings)]
            fields = backtests[0].as_json()
        if report is not None or csv is not None:
            from phm.report.backtest import write_backtests
            from phm.report.prediction_table import write_predictions

            if report is not None:
                write_backtests(backtests, source, report)
            if csv is not None:
                write_predictions(backtests[0], csv)
        out.result(fields, "\n\n".join([*(_describe_published(source) if source else ()), *map(_describe, backtests)]))
        for label, path in (("Report", report), ("Predictions", csv)):
            if path is not None:
                out.note(f"{label}: {path}")


def _describe_published(found: "Published") -> list[str]:
    from phm.evaluating.backtest_scores import METHODS

    lives = [[METHODS[method], fraction(error)] for method, error in found.life["mean_error"].items()]
    errors = [
        [
            f"{row['package']}, {row['indicator']}",
            *(fraction(row[k]) for k in ("printed", "in_sample", "leave_one_out")),
        ]
        for row in found.time_errors
    ]
    return [
        "\n".join(aligned([["Life of a package left out", "Mean error"], *lives])),
        "\n".join(aligned([["Time error in aging", "As published", "Joint fit", "Left out"], *errors])),
    ]


def _describe(found: "Backtest") -> str:
    from phm.evaluating.backtest_scores import METHODS

    ages = [["Age", "Predictions", "Mean error", "Median error", "In 90 % interval"]]
    for method, row in found.ages.items():
        errors, held = (fraction(row["mean_error"]), fraction(row["median_error"])), row["coverage"]
        ages.append([METHODS[method], f"{row['predictions']:,}", *errors, "" if held is None else percent(held)])
    title = f"{found.source}, held out by {found.predictions.held_out} in {found.predictions.folds} folds"
    lines = [title, *aligned(ages, "  ")]
    if found.lives:
        rows = [[METHODS[key], *(score(each.fleet[name]) for name in SHOWN)] for key, each in found.lives.items()]
        lines += ["", *aligned([["Remaining life", *(METRICS[name] for name in SHOWN)], *rows], "  ")]
    return "\n".join([*lines, *warning_lines(found.warnings)])
