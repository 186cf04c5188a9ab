"""The report of a backtest."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes

from phm.core.indicator_names import INDICATOR_NAMES
from phm.evaluating.backtest_scores import METHODS, Backtest
from phm.evaluating.published_backtest import Published
from phm.report.evaluation import draw_evaluation, evaluation_figures
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, log_scale, new_axes

MAX_DRAWN = 400
REACH = 10.0  # estimates further than this many times from the tested ages are off the plot


def write_backtests(backtests: Sequence[Backtest], published: Published | None, path: Path) -> None:
    """Write the report, with a section for each backtest."""
    sections = [
        {
            "found": each,
            "json": each.as_json(),
            "ages": as_svg(_ages(each, new_axes)),
            "figures": evaluation_figures(each.lives["posterior"]) if each.lives else None,
        }
        for each in backtests
    ]
    write_page(path, "backtest.html", sections=sections, published=published, METHODS=METHODS)


def draw_backtest(found: Backtest, new_axes: NewAxes) -> None:
    """The α-λ plots of the remaining lives, if there were lives, and the estimated ages against the true ones."""
    if found.lives:
        draw_evaluation(found.lives["posterior"], new_axes)
    _ages(found, new_axes)


def _ages(found: Backtest, new_axes: NewAxes) -> Axes:
    rows = found.predictions.ages[:: 1 + len(found.predictions.ages) // MAX_DRAWN]
    axes, ends = new_axes("True age", "Estimated age"), (rows.truth.min() / 1.3, rows.truth.max() * 1.3)
    # Replicates would hide each other.
    truth = rows.truth * (1 + 0.012 * (rows.groupby("truth").cumcount() % 9 - 4))
    axes.vlines(truth, rows.low, rows.high, color=ORANGE, lw=0.6, alpha=0.5)
    axes.plot(truth, rows["median"], ".", color=ORANGE, label=METHODS["posterior"])
    for name, marker in zip(INDICATOR_NAMES, cycle("x+12"), strict=False):
        if name in rows:
            axes.plot(truth, rows[name].astype(float), marker, color=GREY, ms=3.5, label=METHODS[f"point_{name}"])
    axes.plot(ends, ends, color=BLUE, lw=1)
    axes.set(xlim=ends, ylim=(max(rows.low.min() / 1.5, ends[0] / REACH), min(rows.high.max() * 1.5, ends[1] * REACH)))
    log_scale(axes, "xy")
    axes.legend(frameon=False, fontsize=8)
    return axes
