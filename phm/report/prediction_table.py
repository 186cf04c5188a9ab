"""A backtest's predictions, as the table that `phm evaluate` reads."""

import csv
from pathlib import Path

import pandas as pd

from phm.core.files import replacing
from phm.core.text import as_text
from phm.evaluating.backtest_scores import Backtest


def prediction_table(found: Backtest) -> pd.DataFrame:
    """The held-out predictions: of remaining life if there were lives, and otherwise of age."""
    lives = found.predictions.lives
    rows, what = (lives, ("rul", "true_rul")) if len(lives) else (found.predictions.ages, ("estimate", "age"))
    numbers = rows[["time", "median", "truth", "low", "high"]].to_numpy(float)
    table = pd.DataFrame(numbers, columns=["time", *what, "low", "high"])
    pairs = zip(rows.unit, rows.condition, strict=True)
    table.insert(0, "unit", [unit if condition in unit else f"{unit}, {condition}" for unit, condition in pairs])
    return table


def write_predictions(found: Backtest, path: Path) -> None:
    """Write that table as CSV, with names that a spreadsheet will not run as formulas."""
    table = prediction_table(found)
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(table.columns)
        writer.writerows((as_text(unit), *numbers) for unit, *numbers in table.itertuples(index=False))
