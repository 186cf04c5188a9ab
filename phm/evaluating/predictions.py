"""`phm evaluate`: a table of predictions, scored for each unit and for the fleet."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from models.arrays import FloatArray
from models.metrics import EDGE, Runs, Spread, from_interval, from_samples, relative_accuracy, unit_metrics
from phm.core.errors import PhmError
from phm.core.schema import Input, Notice
from phm.tables import Column, Table, TableOptions, TableSource, read_table
from phm.tables.columns import DURATION
from phm.tables.table import list_rows

COLUMNS = (
    Column("unit", ("asset", "id", "unit id", "unit no", "uut", "serial", "serial number", "engine"), numeric=False),
    Column("time", ("t", "age", "cycle", "cycles", "hours", "days", "prediction time"), DURATION, required=True),
    Column(
        "rul",
        ("predicted rul", "rul predicted", "rul pred", "pred rul", "prediction", "rul median", "median", "estimate"),
        DURATION,
        required=True,
    ),
    Column("end_of_life", ("eol", "life", "failure time", "true eol", "actual eol", "true life"), DURATION),
    Column("true_rul", ("rul true", "actual rul", "rul actual", "truth", "ground truth"), DURATION),
    Column("low", ("lower", "lo", "rul low", "rul lower", "rul lo", "lower bound"), DURATION),
    Column("high", ("upper", "hi", "rul high", "rul upper", "rul hi", "upper bound"), DURATION),
    Column("sample", ("draw", "particle", "member"), numeric=False),
)
LARGEST = 1e15  # squares of more would not be worth printing
SAME_LIFE = 0.005  # of the life: rounding may move a unit's end of life this much between its rows


class Criteria(Input):
    """What counts as an accurate prediction: within `alpha` of the true remaining life, at `at_lambda` of the way.

    `beta` is the probability that a distribution needs inside the alpha cone.
    """

    alpha: float = Field(0.1, gt=0, lt=1)
    at_lambda: float = Field(0.5, ge=0, le=1)
    beta: float = Field(0.5, gt=0, le=1)
    confidence: float = Field(0.9, gt=0, lt=1)


@dataclass(frozen=True)
class Evaluation:
    """Predictions in order of unit and time, and their scores. `metrics` has one entry for each of `names`."""

    source: str
    criteria: Criteria
    time_unit: str | None
    names: list[str]
    units: Runs
    time: FloatArray
    rul: FloatArray
    true_rul: FloatArray
    spread: Spread | None
    metrics: dict[str, FloatArray]
    fleet: dict[str, float | None]
    warnings: list[Notice]

    @property
    def kind(self) -> str:
        """What form the predictions had: `points`, `intervals` or `samples`."""
        return "points" if self.spread is None else "intervals" if self.spread.crps is None else "samples"

    def unit_rows(self, limit: int | None = None) -> list[dict[str, Any]]:
        """The metrics of each unit, or of the first `limit`. One that a unit's predictions cannot give is None."""
        columns: dict[str, list[Any]] = {"unit": self.names[:limit], "predictions": self.units.sizes[:limit].tolist()}
        for name, values in self.metrics.items():
            known = (values[:limit] == 1 if name == "alpha_lambda" else values[:limit]).astype(object)
            known[np.isnan(values[:limit])] = None
            columns[name] = known.tolist()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def as_json(self) -> dict[str, Any]:
        """The metrics of the units and of the fleet, as `phm evaluate --json` prints them."""
        criteria = self.criteria.model_dump()
        criteria["lambda"] = criteria.pop("at_lambda")
        return {
            "units": self.unit_rows(),
            "fleet": self.fleet,
            "kind": self.kind,
            "time_unit": self.time_unit,
            "settings": criteria,
            "warnings": [warning.model_dump() for warning in self.warnings],
        }


def evaluate(given: TableSource, criteria: Criteria, options: TableOptions) -> Evaluation:
    """The prognostic metrics of a table of remaining-life predictions, for each unit and for the fleet."""
    table = read_table(given, COLUMNS, options)
    unit = next((match.unit for match in table.matches.values() if match.unit), None)
    numbers = {c.name: table.numbers(c.name, unit) for c in COLUMNS if c.numeric and c.name in table}
    bare = [table.matches[name].header for name in numbers if name != "sample" and table.matches[name].unit is None]
    if (
        bare
        and isinstance(given, pd.DataFrame)
        and any(kind.kind == "m" for kind in (*given.dtypes, given.index.dtype))
    ):
        message = f"some times are timedeltas, but {bare[0]!r} has no unit. Name one in its header, as in rul_days"
        raise PhmError("invalid_table", f"{table.label}: {message}")
    for name, values in numbers.items():
        table.refuse(np.abs(values) > LARGEST, name, f"is over {LARGEST:g}")
    owner, names = _owners(table)
    time, rul = numbers["time"], numbers["rul"]
    truth = _truth(table, numbers, owner)

    order = np.flatnonzero(truth >= 0)
    if not order.size:
        raise PhmError("invalid_table", f"{table.label}: every prediction was made after its unit's end of life")
    _note(table, truth < 0, "after_end_of_life", "were made after the end of life, and are left out")
    _note(table, truth == 0, "zero_true_rul", "were made at the end of life, and count only in absolute errors")
    rank, times = pd.factorize(time, sort=True)
    moment = owner * len(times) + rank  # one integer key sorts several times faster than two
    order = order[np.argsort(moment[order])]
    moments = Runs(moment[order])
    each = order[moments.starts]
    spread = None
    if len(each) < len(order) or "sample" in table:
        order = order[np.lexsort((rul[order], moment[order]))]
        point, spread = _samples(table, moments, order, rul, truth[each], criteria)
    else:
        point = rul[each]
        if "low" in table or "high" in table:
            low, high = _bounds(table, numbers)
            spread = from_interval(point, low[each], high[each], truth[each], criteria.alpha, criteria.confidence)
    units, time, truth = Runs(owner[each]), time[each], truth[each]
    shown = [names[index] for index in owner[each][units.starts]]
    time_unit = unit.name if unit else None
    return evaluation_of(table.label, criteria, time_unit, shown, units, time, point, truth, spread, table.warnings)


def evaluation_of(
    source: str,
    criteria: Criteria,
    time_unit: str | None,
    names: list[str],
    units: Runs,
    time: FloatArray,
    rul: FloatArray,
    truth: FloatArray,
    spread: Spread | None,
    warnings: list[Notice],
) -> Evaluation:
    """Score predictions that are in order of unit and time."""
    metrics, fleet = _score(units, time, rul, truth, spread, criteria)
    return Evaluation(source, criteria, time_unit, names, units, time, rul, truth, spread, metrics, fleet, warnings)


def _owners(table: Table) -> tuple[np.ndarray, list[str]]:
    if "unit" not in table:
        return np.zeros(len(table.rows), dtype=int), ["all"]
    table.refuse(table.values["unit"] == "", "unit", "is empty; name the unit on every row")
    owner, names = pd.factorize(table.values["unit"])
    if len({"".join(filter(str.isalnum, name.casefold())) for name in names}) < len(names):
        message = "Some units' names differ only in case or punctuation. They were taken for different units."
        table.warnings.append(Notice(code="similar_units", message=message))
    return owner, names.tolist()


def _truth(table: Table, numbers: dict[str, FloatArray], owner: np.ndarray) -> FloatArray:
    """The true RUL on each row, which must point to one end of life for each unit."""
    time = numbers["time"]
    ends = {name: numbers[name] + time * (name == "true_rul") for name in ("end_of_life", "true_rul") if name in table}
    if not ends:
        message = f"{table.label}: the truth is missing. Add a column end_of_life or true_rul, or name it with --column"
        raise PhmError("invalid_table", message)
    end = next(iter(ends.values()))
    first = end[np.unique(owner, return_index=True)[1]][owner]
    hint = "" if "unit" in table else "; for several units, add a column that names them"
    for name, values in ends.items():
        problem = f"gives another end of life than this unit's first row{hint}"
        table.refuse(np.abs(values - first) > SAME_LIFE * np.abs(first), name, problem)
    truth = numbers.get("true_rul", end - time)
    return np.where(np.abs(truth) <= EDGE * np.abs(end), 0.0, truth)


def _bounds(table: Table, numbers: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
    if "low" not in table or "high" not in table:
        raise PhmError("invalid_table", f"{table.label}: an interval needs both a low and a high column")
    table.refuse(numbers["low"] > numbers["rul"], "low", "is above the prediction")
    table.refuse(numbers["high"] < numbers["rul"], "high", "is below the prediction")
    return numbers["low"], numbers["high"]


def _samples(
    table: Table, moments: Runs, order: np.ndarray, rul: FloatArray, truth: FloatArray, criteria: Criteria
) -> tuple[FloatArray, Spread]:
    if "sample" not in table:
        repeated = np.zeros(len(rul), dtype=bool)
        repeated[order] = moments.spread(moments.sizes > 1)
        # Samples come in every prediction. A few repeats among single rows are more likely a slip.
        if "low" in table or "high" in table or (moments.sizes == 1).any():
            problem = "repeats a time of the same unit. Remove one, or add a column `sample` if these are samples"
            table.refuse(repeated, "time", problem)
        message = "Rows with the same unit and time were taken for samples of one prediction."
        table.warnings.append(Notice(code="taken_as_samples", message=message))
    return from_samples(moments, rul[order], truth, criteria.alpha, criteria.confidence)


def _note(table: Table, rows: np.ndarray, code: str, text: str) -> None:
    if rows.any():
        table.warnings.append(Notice(code=code, message=f"Predictions on {list_rows(table.rows[rows])} {text}."))


def _score(
    units: Runs, time: FloatArray, rul: FloatArray, truth: FloatArray, spread: Spread | None, criteria: Criteria
) -> tuple[dict[str, FloatArray], dict[str, float | None]]:
    """Errors, coverage and CRPS are pooled over the fleet's predictions; the rest are means over its units."""
    error = rul - truth
    in_cone = np.abs(error) <= (criteria.alpha + EDGE) * truth if spread is None else spread.cone_mass >= criteria.beta
    metrics = unit_metrics(units, time, rul, truth, in_cone, criteria.alpha, criteria.at_lambda)
    pooled = {"bias": error, "mse": error**2, "mape": 100 * (1 - relative_accuracy(rul, truth))}
    pooled["coverage"] = pooled["crps"] = np.full(len(rul), np.nan)
    if spread is not None:
        pooled["coverage"] = ((spread.low <= truth) & (truth <= spread.high)).astype(float)
        pooled["crps"] = pooled["crps"] if spread.crps is None else spread.crps
    metrics |= {name: units.mean(pooled[name]) for name in ("coverage", "crps")}
    fleet: dict[str, float | None] = {"units": len(units.sizes), "predictions": len(rul)}
    for name, values in (metrics | pooled).items():
        fleet[name] = None if np.isnan(values).all() else float(np.nanmean(values))
    fleet["ssd"] = float(error.std(ddof=1)) if len(error) > 1 else None
    return metrics, fleet
