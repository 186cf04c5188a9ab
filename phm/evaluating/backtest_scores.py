"""How held-out predictions did, by the posterior and by the published point method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from models.metrics import Runs, from_interval
from phm.core.indicator_names import INDICATOR_NAMES
from phm.core.schema import Notice
from phm.evaluating.backtest import Predictions
from phm.evaluating.predictions import Criteria, Evaluation, evaluation_of
from phm.indicators import LABEL

METHODS = {"posterior": "Posterior"} | {f"point_{name}": f"Point, {LABEL[name]}" for name in INDICATOR_NAMES}


@dataclass(frozen=True)
class Backtest:
    """Held-out predictions, with each method's errors in age (`ages`) and in remaining life (`lives`)."""

    source: str
    predictions: Predictions
    ages: dict[str, dict[str, Any]]
    lives: dict[str, Evaluation]
    warnings: list[Notice]

    def as_json(self) -> dict[str, Any]:
        """The scores as `phm backtest --json` prints them: for all units, and for each test condition."""
        conditions = self.predictions.ages.groupby("condition", sort=False)
        return {
            "source": self.source,
            "held_out": self.predictions.held_out,
            "folds": self.predictions.folds,
            "age": self.ages,
            "conditions": [{"condition": name, "age": age_scores(rows)} for name, rows in conditions],
            "rul": {method: found.fleet for method, found in self.lives.items()} or None,
            "warnings": [warning.model_dump() for warning in self.warnings],
        }


def score(source: str, predictions: Predictions, criteria: Criteria, warnings: list[Notice]) -> Backtest:
    """Each method's errors in age, and its prognostic metrics of remaining life, on the held-out predictions."""
    lives = {}
    for method, rows in _by_method(predictions.lives).items():
        owner = rows.groupby(["condition", "unit"], sort=False).ngroup()
        rows = rows.assign(owner=owner).sort_values(["owner", "time"]).drop_duplicates(["owner", "time"])
        time, point, truth, low, high = rows[["time", "median", "truth", "low", "high"]].to_numpy(float).T
        spread = None
        if method == "posterior":
            spread = from_interval(point, low, high, truth, criteria.alpha, criteria.confidence)
            # Its median is held to the cone, as the point methods are.
            spread = replace(spread, cone_mass=(np.abs(point - truth) <= criteria.alpha * truth).astype(float))
        units = Runs(rows.owner.to_numpy())
        names = rows.unit.iloc[units.starts].tolist()
        lives[method] = evaluation_of(source, criteria, "cycles", names, units, time, point, truth, spread, [])
    return Backtest(source, predictions, age_scores(predictions.ages), lives, warnings)


def age_scores(ages: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each method's mean and median error, as absolute fractions of the true age, and the intervals' coverage."""
    scores = {}
    for method, rows in _by_method(ages).items():
        error, held = np.abs(rows["median"] / rows.truth - 1), (rows.low <= rows.truth) & (rows.truth <= rows.high)
        scores[method] = {
            "predictions": len(rows),
            "mean_error": float(error.mean()),
            "median_error": float(error.median()),
            "coverage": float(held.mean()) if method == "posterior" else None,
        }
    return scores


def _by_method(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each method's rows, with its own figure as the `median`."""
    columns = {"posterior": "median"} | {f"point_{name}": name for name in INDICATOR_NAMES}
    return {
        method: rows.assign(median=rows[column].astype(float)).dropna(subset="median")
        for method, column in columns.items()
        if column in rows and rows[column].notna().any()
    }
