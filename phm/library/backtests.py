"""`phm.backtest`: how well a calibration predicts the tests that it was not fitted to."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from phm.core.errors import PhmError
from phm.core.files import require_output, require_report
from phm.core.schema import Input
from phm.core.text import fraction
from phm.evaluating import backtest as folds
from phm.evaluating.backtest_scores import Backtest, score
from phm.evaluating.predictions import Criteria
from phm.evaluating.published_backtest import Published, published
from phm.library.arguments import (
    PathName,
    Progress,
    TableLike,
    checked,
    files_among,
    optional_path,
    options_as,
    require_known,
    steps_of,
)
from phm.library.fits import CAMPAIGN_OPTIONS, read_campaign
from phm.library.results import Result, Writers, report_writers

if TYPE_CHECKING:
    from phm.report.plotting import NewAxes
    from phm.report.wording import Block


class BacktestResult(Result):
    """Held-out predictions and their scores, with the fields of `phm backtest --json`.

    The published tests make several backtests. The figure and the rows are those of the first, on cycling.
    """

    def __init__(self, found: list[Backtest], published: Published | None = None) -> None:
        self.found, self.published = found, published

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm backtest --json` prints them."""
        if self.published is None:
            return self.found[0].as_json()
        fields = {"life": self.published.life, "time_errors": self.published.time_errors, "warnings": []}
        return fields | {"backtests": [each.as_json() for each in self.found]}

    def to_frame(self) -> pd.DataFrame:
        """A row for each held-out prediction, as `phm.evaluate` reads them: of remaining life, or else of age."""
        from phm.report.prediction_table import prediction_table

        return prediction_table(self.found[0])

    def _title(self) -> str:
        first = self.found[0]
        error = fraction(first.ages["posterior"]["mean_error"])
        return f"The held-out ages are off by {error} on average ({first.source})."

    def _blocks(self) -> "list[Block]":
        from phm.report.wording import backtest_blocks, published_tables

        tables = published_tables(self.published) if self.published else []
        return [*tables, *(block for each in self.found for block in backtest_blocks(each))]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.backtest import draw_backtest

        draw_backtest(self.found[0], new_axes)

    def _writers(self) -> Writers:
        return {".csv": self._write_predictions} | report_writers(self._write_report)

    def _write_predictions(self, path: Path) -> None:
        from phm.report.prediction_table import write_predictions

        write_predictions(self.found[0], path)

    def _write_report(self, path: Path) -> None:
        from phm.report.backtest import write_backtests

        write_backtests(self.found, self.published, path)


class _Folds(Input):
    hold_out: folds.HoldOut = "unit"


@checked
def backtest(
    table: "TableLike | None" = None,
    life: "TableLike | None" = None,
    *,
    hold_out: folds.HoldOut = "unit",
    alpha: float = 0.1,
    lambda_: float = 0.5,
    report: PathName | None = None,
    csv: PathName | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> BacktestResult:
    """Hold out each unit or condition in turn, fit the rest, predict it, and score the predictions.

    Parameters
    ----------
    table, life, **options
        As for `phm.fit`. With no table, the published tests are used.
    hold_out
        What each fold leaves out: a "unit" or a "condition".
    alpha, lambda_
        The half-width of the α-λ cone as a share of the true remaining life, and how far through life it is judged.
    report, csv
        An .html file for the report, and a .csv file for the predictions. The result's `save` writes them later.
    """
    require_known(options, (*CAMPAIGN_OPTIONS, "life", "hold_out", "alpha", "lambda_", "report", "csv"), "backtest")
    page, rows, inputs = optional_path(report, "report"), optional_path(csv, "csv"), files_among(table, life)
    require_report(page, inputs)
    require_output(rows, ".csv", inputs=inputs)
    criteria, by = options_as(Criteria, alpha=alpha, at_lambda=lambda_), options_as(_Folds, hold_out=hold_out).hold_out
    if table is not None:
        readouts, lives, fitting, notes = read_campaign(table, life, options, progress)
        held = folds.hold_out(readouts, lives, fitting, by, notes, steps_of(progress, "Refitting"))
        result = BacktestResult([score(readouts.label, held, criteria, notes.warnings)])
    elif life is not None:
        raise PhmError("invalid_option", "--life goes with a growth table")
    else:
        source = published(criteria)
        result = BacktestResult(source.backtests, source)
    result._save_each(page, rows)
    return result
