"""`phm.evaluate`: predictions of remaining life, scored against the truth."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from phm.core.files import require_report
from phm.core.text import METRICS, score
from phm.evaluating import predictions
from phm.library.arguments import (
    Columns,
    DecimalMark,
    PathName,
    TableLike,
    as_table,
    checked,
    files_among,
    optional_path,
    options_as,
    table_options,
)
from phm.library.results import Result, Writers, report_writers

if TYPE_CHECKING:
    from phm.report.plotting import NewAxes
    from phm.report.wording import Block


class EvaluationResult(Result):
    """The metrics of each unit and of the fleet, with the fields of `phm evaluate --json`."""

    def __init__(self, found: predictions.Evaluation) -> None:
        self.found = found

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm evaluate --json` prints them."""
        return self.found.as_json()

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit, with its metrics. One that its predictions do not define is missing."""
        found = self.found
        frame = pd.DataFrame({"unit": found.names, "predictions": found.units.sizes, **found.metrics})
        return frame.astype({"alpha_lambda": "boolean"})

    def _title(self) -> str:
        fleet = self.found.fleet
        scores = ", ".join(f"{METRICS[name]} {score(fleet[name])}" for name in ("mape", "alpha_lambda", "cra"))
        return f"{len(self.found.names):,} unit{'s' * (len(self.found.names) != 1)}: {scores}."

    def _blocks(self) -> "list[Block]":
        from phm.report.wording import MAX_UNITS_SHOWN, evaluation_table, evaluation_title

        more = len(self.found.names) - MAX_UNITS_SHOWN
        note = f"{more:,} more units are not listed; to_frame() gives all." * (more > 0)
        return [evaluation_title(self.found), evaluation_table(self.found), note]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.evaluation import draw_evaluation

        draw_evaluation(self.found, new_axes)

    def _writers(self) -> Writers:
        return report_writers(self._write_report)

    def _write_report(self, path: Path) -> None:
        from phm.report.evaluation import write_evaluation

        write_evaluation(self.found, path)


@checked
def evaluate(
    table: TableLike,
    *,
    alpha: float = 0.1,
    lambda_: float = 0.5,
    beta: float = 0.5,
    confidence: float = 0.9,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: str | None = None,
    report: PathName | None = None,
) -> EvaluationResult:
    """Score predictions of remaining life against the truth. They may be points, intervals or samples.

    Parameters
    ----------
    table
        The columns `unit`, `time`, `rul`, and `end_of_life` or `true_rul`. `low` and `high` make intervals.
    alpha, lambda_
        The half-width of the α-λ cone as a share of the true remaining life, and how far through life it is judged.
    beta
        The probability that a distribution needs inside the cone, to pass.
    confidence
        The probability that the intervals claim.
    report
        An .html file to write the report to. The result's `save` does the same later.
    """
    page = optional_path(report, "report")
    require_report(page, files_among(table))
    criteria = options_as(predictions.Criteria, alpha=alpha, at_lambda=lambda_, beta=beta, confidence=confidence)
    reading = table_options(column, decimal, sheet)
    result = EvaluationResult(predictions.evaluate(as_table(table, "table"), criteria, reading))
    result._save_each(page)
    return result
