"""How a lot's past predictions did against what then happened to its units, survivors included."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field

from models.arrays import FloatArray
from models.metrics import EDGE, Runs, unit_metrics
from phm.core.schema import Notice, Output
from phm.core.text import about, percent
from phm.fleet.lots.outlook import Schedule
from phm.fleet.lots.population import Population
from phm.fleet.lots.wording import counted

LISTED_UNITS = 1000
MOST_FAILED = 0.5  # until this share has failed, the failures are plainly the short-lived units


class UnitScore(Output):
    """One unit's predictions. A score is null while its life may yet bear them out."""

    unit: str
    failed: bool
    age: float = Field(description="At its failure, or as far as it is known to have survived")
    predictions: int
    rul: float = Field(description="The median of its last prediction, in the unit of the age")
    true_rul: float = Field(description="From that prediction to `age`")
    alpha_lambda: bool | None
    relative_accuracy: float | None
    coverage: float


class FleetScore(Output):
    """The scores of all the units together."""

    units: int
    failed: int
    survivors: int
    outlived: int = Field(description="Survivors past their predicted life, which are scored as if they failed now")
    predictions: int
    alpha_lambda: float | None = Field(description="The share of the failed and the outlived units that pass")
    relative_accuracy: float | None
    cra: float | None
    coverage: float | None = Field(description="A survivor counts by the chance that its interval will still hold")
    expected_failures: float = Field(description="What the first predictions foretold for the same units and usage")


class LotEvaluation(Output):
    """Each prediction is what the service answered for one reported age, before any further failure came in."""

    lot: str
    summary: str
    settings: dict[str, float]
    fleet: FleetScore
    units: list[UnitScore] = Field(description="Up to 1,000, the failed ones first")
    warnings: list[Notice]


@dataclass(frozen=True)
class PastAnswers:
    """`rows` has one for each age at which a unit was answered for.

    Its columns are `asset`, that `age`, when that was `reported` and `superseded`, the unit's `final` age, whether it
    `failed` there, and the `weight` of units that it stands for. The `schedules` came into force at the ascending times
    `made`. `failures` are the ascending times at which failures were recorded.
    """

    rows: pd.DataFrame
    schedules: Sequence[Schedule]
    made: FloatArray
    failures: FloatArray


def score_lot(lot: str, past: PastAnswers, alpha: float, at_lambda: float) -> LotEvaluation:
    """The median counts for α-λ and relative accuracy, and the interval for coverage."""
    rows, settings = _predictions(past), {"alpha": alpha, "lambda": at_lambda}
    if rows.empty:
        none = dict.fromkeys(("alpha_lambda", "relative_accuracy", "cra", "coverage"))
        fleet = FleetScore(units=0, failed=0, survivors=0, outlived=0, predictions=0, expected_failures=0, **none)
        summary = (
            "No unit has been used or has failed since a prediction was made for it, so there is nothing to score."
        )
        return LotEvaluation(lot=lot, summary=summary, settings=settings, fleet=fleet, units=[], warnings=[])
    runs = Runs(rows["asset"].to_numpy())
    age, rul, truth, risk, held = (rows[name].to_numpy() for name in ("age", "rul", "truth", "risk", "held"))
    failed, weight = rows["failed"].to_numpy(dtype=bool)[runs.starts], rows["weight"].to_numpy()[runs.starts]
    scores = unit_metrics(runs, age, rul, truth, np.abs(rul - truth) <= (alpha + EDGE) * truth, alpha, at_lambda)
    outlived = ~failed & (truth > rul)[runs.starts]
    scored = failed | outlived

    def mean(values: FloatArray, which: np.ndarray) -> float | None:
        return float(np.average(values[which], weights=weight[which])) if which.any() else None

    fleet = FleetScore(
        units=round(weight.sum()),
        **{
            name: round(weight[which].sum())
            for name, which in (("failed", failed), ("survivors", ~failed), ("outlived", outlived))
        },
        predictions=round(float(weight @ runs.sizes)),
        **{name: mean(scores[name], scored) for name in ("alpha_lambda", "relative_accuracy", "cra")},
        coverage=mean(coverage := runs.mean(held), np.ones(len(weight), dtype=bool)),
        expected_failures=-weight @ np.log1p(-np.minimum(risk[runs.starts], 1 - 1e-6)),
    )
    units = [
        UnitScore(
            unit=rows["asset"].iloc[last := runs.ends[index]],
            failed=failed[index],
            age=age[last] + truth[last],
            predictions=runs.sizes[index],
            rul=rul[last],
            true_rul=truth[last],
            alpha_lambda=scores["alpha_lambda"][index] == 1 if scored[index] else None,
            relative_accuracy=scores["relative_accuracy"][index] if scored[index] else None,
            coverage=coverage[index],
        )
        for index in np.lexsort((~scored, ~failed))[:LISTED_UNITS]
    ]
    summary = (
        f"Of {counted(fleet.units, 'unit')} with a prediction, {fleet.failed:,} failed, where "
        f"{about(fleet.expected_failures)} were expected. The intervals hold for "
        f"{percent(fleet.coverage or 0.0)} of them."
    )
    return LotEvaluation(lot=lot, summary=summary, settings=settings, fleet=fleet, units=units, warnings=_doubts(fleet))


def _predictions(past: PastAnswers) -> pd.DataFrame:
    """Those that something has since tested, in order of unit and age."""
    rows = past.rows.assign(truth=past.rows["final"] - past.rows["age"])
    next_failure = np.append(past.failures, np.inf)[np.searchsorted(past.failures, rows["reported"], side="right")]
    rows["edition"] = np.searchsorted(past.made, np.minimum(rows["superseded"], next_failure)) - 1
    rows = rows[(rows["truth"] > 0) & (rows["edition"] >= 0)].sort_values(["asset", "age"], ignore_index=True)
    found = np.zeros((3, len(rows)))
    for edition, places in rows.groupby("edition").indices.items():
        schedule, own = past.schedules[int(str(edition))], rows.iloc[places]
        zeros = np.zeros(len(own))
        units = Population(zeros, own["age"].to_numpy(), zeros, zeros, zeros + 1, own["asset"].to_numpy())
        risk, (_, low, high) = schedule.risk(units, own["truth"].to_numpy()), schedule.levels
        may_hold = np.maximum(high - np.maximum(risk, low), 0.0) / np.maximum(1 - risk, 1e-12)
        held = np.where(own["failed"], (low <= risk) & (risk <= high), may_hold)
        found[:, places] = schedule.cycles(units, 0.5) / schedule.stretch, risk, held
    return rows.assign(rul=found[0], risk=found[1], held=found[2])


def _doubts(fleet: FleetScore) -> list[Notice]:
    if not 0 < fleet.failed < MOST_FAILED * fleet.units:
        return []
    message = (
        "Most units still work, so those that have failed are the short-lived ones. Their α-λ and "
        "relative accuracy look "
        "poor even if the predictions are right. Go by the coverage and the expected failures."
    )
    return [Notice(code="few_failures", message=message)]
