"""Probability paper, on which a fitted distribution is a straight line."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from models.arrays import FloatArray
from models.lifedata.families import Family
from phm.calibration.saved_life import family_of
from phm.life.from_tests.distribution_fit import FitResult
from phm.report.plotting import NewAxes, log_scale

PERCENTS = np.array([*(10.0**power for power in range(-10, 0)), 1, 3, 10, 30, 63.2, 90, 99, 99.9, 99.99])
MAX_ERROR_BARS = 40  # more would hide the points
MAX_REACH = 30.0  # how far beyond the fitted line's own ages a bound is followed


def new_paper(unit: str, new_axes: NewAxes) -> Axes:
    """Axes for the share that has failed against age. `finish_paper` gives them their scales."""
    return new_axes(f"Age ({unit})", "Failed (%)")


def draw_fit(axes: Axes, result: FitResult, colour: str, label: str | None = None) -> None:
    """The ranks with their bounds, and the line with its band."""
    family, points = family_of(result.distribution), result.points
    fraction, value, low, high = np.array([[e.percent / 100, e.value, e.low, e.high] for e in result.line], float).T
    y = family.quantile(fraction)
    least, most = np.nanmin(value) / MAX_REACH, np.nanmax(value) * MAX_REACH
    low, high = (np.nan_to_num(end, nan=most).clip(least, most) for end in (low, high))
    axes.fill_betweenx(y, low, high, color=colour, alpha=0.15, lw=0)
    axes.plot(value, y, color=colour, lw=1.2, label=label)
    ages = [point.age for point in points]
    axes.plot(ages, family.quantile(np.array([point.fraction for point in points])), "o", color=colour, ms=3)
    if label is None and 0 < len(points) <= MAX_ERROR_BARS and points[0].low is not None:
        ends = np.array([[point.low, point.high] for point in points]).T.clip(1e-12, 1 - 1e-12)
        axes.vlines(ages, *family.quantile(ends), color=colour, lw=0.5, alpha=0.6)


def finish_paper(axes: Axes, family: Family, fractions: Sequence[float] | FloatArray) -> None:
    """Label the paper, from the least to the greatest of these fractions."""
    low, high = family.quantile(np.array([min(fractions), max(fractions)]))
    shown: list[float] = []
    for percent in PERCENTS:
        y = float(family.quantile(percent / 100))
        if low - 1e-9 <= y <= high + 1e-9 and (not shown or y - family.quantile(shown[-1] / 100) > (high - low) / 14):
            shown.append(percent)
    axes.set_yticks(family.quantile(np.array(shown) / 100), [f"{percent:g}" for percent in shown])
    axes.set_ylim(low, high)
    log_scale(axes, "x")
