"""The report of a backtest, and its predictions as a table that `phm evaluate` reads."""

import csv
from collections.abc import Sequence
from pathlib import Path

from phm.core.files import replacing
from phm.core.indicator_names import INDICATOR_NAMES
from phm.core.text import as_text
from phm.evaluating.backtest_scores import METHODS, Backtest
from phm.evaluating.published_backtest import Published
from phm.report.evaluation import evaluation_figures
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, as_svg, log_scale, new_axes

MAX_DRAWN = 400
REACH = 10.0  # estimates further than this many times from the tested ages are off the plot


def write_backtests(backtests: Sequence[Backtest], published: Published | None, path: Path) -> None:
    sections = [
        {
            "found": each,
            "json": each.as_json(),
            "ages": _ages(each),
            "figures": evaluation_figures(each.lives["posterior"]) if each.lives else None,
        }
        for each in backtests
    ]
    write_page(path, "backtest.html", sections=sections, published=published, METHODS=METHODS)


def write_predictions(found: Backtest, path: Path) -> None:
    """Of remaining life if there were lives, and otherwise of age."""
    lives = found.predictions.lives
    rows, what = (lives, ("rul", "true_rul")) if len(lives) else (found.predictions.ages, ("estimate", "age"))
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["unit", "time", *what, "low", "high"])
        numbers = rows[["time", "median", "truth", "low", "high"]].to_numpy(float).tolist()
        for unit, condition, values in zip(rows.unit, rows.condition, numbers, strict=True):
            writer.writerow([as_text(unit if condition in unit else f"{unit}, {condition}"), *values])


def _ages(found: Backtest) -> bytes:
    rows = found.predictions.ages[:: 1 + len(found.predictions.ages) // MAX_DRAWN]
    axes, ends = new_axes("True age", "Estimated age"), (rows.truth.min() / 1.3, rows.truth.max() * 1.3)
    # Replicates would hide each other.
    truth = rows.truth * (1 + 0.012 * (rows.groupby("truth").cumcount() % 9 - 4))
    axes.vlines(truth, rows.low, rows.high, color=ORANGE, lw=0.6, alpha=0.5)
    axes.plot(truth, rows["median"], ".", color=ORANGE, label=METHODS["posterior"])
    for name, marker in zip(INDICATOR_NAMES, "x+1", strict=True):
        if name in rows:
            axes.plot(truth, rows[name].astype(float), marker, color=GREY, ms=3.5, label=METHODS[f"point_{name}"])
    axes.plot(ends, ends, color=BLUE, lw=1)
    axes.set(xlim=ends, ylim=(max(rows.low.min() / 1.5, ends[0] / REACH), min(rows.high.max() * 1.5, ends[1] * REACH)))
    log_scale(axes, "xy")
    axes.legend(frameon=False, fontsize=8)
    return as_svg(axes)
