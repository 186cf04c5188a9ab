"""The report of an evaluation: the alpha-lambda cone, accuracy over time, and calibration."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from models.arrays import FloatArray
from models.metrics import ratio, relative_accuracy
from phm.evaluating.predictions import Evaluation
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, new_axes

MAX_UNITS_DRAWN = 30
MAX_POINTS_A_UNIT = 60
MAX_UNITS_LISTED = 200
MAX_BARS = 60
HIGHEST_DRAWN = 3.0  # times the first true RUL; one wild unit would flatten the rest


def write_evaluation(found: Evaluation, path: Path) -> None:
    """Write the report: the metrics of the fleet and its units, and the three plots."""
    write_page(
        path, "evaluation.html", found=found, rows=found.unit_rows(MAX_UNITS_LISTED), drawn=evaluation_figures(found)
    )


def evaluation_figures(found: Evaluation) -> dict[str, bytes | int]:
    """The three plots as SVG, and the number of units that they show."""
    plots = {name: as_svg(axes) for name, axes in draw_evaluation(found, new_axes).items()}
    return {"units": min(len(found.names), MAX_UNITS_DRAWN), **plots}


def draw_evaluation(found: Evaluation, new_axes: NewAxes) -> dict[str, Axes]:
    """The α-λ cone, the relative accuracy through life, and how often the intervals held the truth."""
    units = found.units
    first = units.spread(found.time[units.starts])
    span = units.spread(found.true_rul[units.starts])
    progress = ratio(found.time - first, span)
    drawn = [
        np.unique(np.linspace(units.starts[unit], units.ends[unit], MAX_POINTS_A_UNIT).astype(int))
        for unit in np.unique(np.linspace(0, len(units.sizes) - 1, MAX_UNITS_DRAWN).astype(int))
    ]
    return {
        "cone": _cone(found, progress, span, drawn, new_axes),
        "accuracy": _accuracy(found, progress, drawn, new_axes),
        "calibration": _calibration(found, np.concatenate(drawn), new_axes),
    }


def _cone(
    found: Evaluation, progress: FloatArray, span: FloatArray, drawn: list[np.ndarray], new_axes: NewAxes
) -> Axes:
    axes, alpha = (
        new_axes("λ: from the first prediction to the end of life", "RUL over the first true RUL"),
        found.criteria.alpha,
    )
    axes.fill_between([0, 1], [1 - alpha, 0], [1 + alpha, 0], color=BLUE, alpha=0.2, lw=0, label=f"±{100 * alpha:g} %")
    axes.plot([0, 1], [1, 0], color=BLUE, label="Truth")
    axes.axvline(found.criteria.at_lambda, color=GREY, ls=":")
    for index in drawn:
        axes.plot(progress[index], ratio(found.rul[index], span[index]), ".-", color=ORANGE, lw=0.7, alpha=0.7)
        if found.spread is not None and sum(map(len, drawn)) <= MAX_BARS:
            low, high = (ratio(end[index], span[index]) for end in (found.spread.low, found.spread.high))
            axes.vlines(progress[index], low, high, color=ORANGE, lw=0.7, alpha=0.7)
    axes.set_ylim(top=min(axes.get_ylim()[1], HIGHEST_DRAWN), bottom=max(axes.get_ylim()[0], -0.2))
    axes.legend(frameon=False, fontsize=8)
    return axes


def _accuracy(found: Evaluation, progress: FloatArray, drawn: list[np.ndarray], new_axes: NewAxes) -> Axes:
    axes = new_axes("λ", "Relative accuracy")
    accuracy = relative_accuracy(found.rul, found.true_rul)
    for index in drawn:
        axes.plot(progress[index], accuracy[index], ".-", color=ORANGE, lw=0.7, alpha=0.7 if len(drawn) < 5 else 0.25)
    if len(drawn) > 1:
        tenth = np.where(np.isnan(accuracy), -1, np.nan_to_num(progress) * 10 // 1)
        medians = [[np.median(each[tenth == k]) for k in np.unique(tenth[tenth >= 0])] for each in (progress, accuracy)]
        axes.plot(*medians, "o-", color="black", ms=3, label="Fleet median")
    axes.axhline(1 - found.criteria.alpha, color=BLUE, ls="--", label="1 – α")
    axes.set(xlim=(-0.03, 1.03), ylim=(max(axes.get_ylim()[0], -1.0), 1.03))
    axes.legend(frameon=False, fontsize=8)
    return axes


def _calibration(found: Evaluation, drawn: np.ndarray, new_axes: NewAxes) -> Axes:
    if found.spread is None:
        axes = new_axes("True RUL", "Predicted RUL")
        axes.plot(found.true_rul[drawn], found.rul[drawn], ".", color=ORANGE)
        ideal = [0.0, float(found.true_rul[drawn].max())]
    else:
        axes, ideal = new_axes("Stated probability of the interval", "Share that held the truth"), [0.0, 1.0]
        stated = np.linspace(0, 1, 21)
        needed = np.sort(2 * np.abs(found.spread.rank - 0.5))
        axes.plot(stated, np.searchsorted(needed, stated) / len(needed), color=ORANGE)
        axes.plot(found.criteria.confidence, found.fleet["coverage"] or 0.0, "o", color=ORANGE)
    axes.plot(ideal, ideal, color=BLUE, label="Ideal")
    axes.legend(frameon=False, fontsize=8)
    return axes
