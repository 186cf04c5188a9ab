"""The figures and the report of a lot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from phm.cases.case import Build
from phm.fleet.lots.result import FailureForecast, LotAssessment, LotLifeResult
from phm.fleet.lots.wording import forecast_summary
from phm.report import lot_wording
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, new_axes

UNITS_SHOWN = 25


def write_lot(found: LotAssessment, build: Build, path: Path, overlays: Sequence[bytes] = ()) -> None:
    """Write the report. `overlays` are the pictures of the measured images, if they were kept."""
    write_page(
        path,
        "lot.html",
        found=found,
        build=build,
        forecast=forecast_summary(found, found.counts.in_service),
        figures=[as_svg(axes) for axes in draw_lot(found, found, new_axes)],
        life_rows=lot_wording.life_rows(found),
        month_rows=lot_wording.month_rows(found),
        unit_rows=lot_wording.unit_rows(found.units[:UNITS_SHOWN], found.age_unit),
        images=list(zip(found.provenance.images, overlays, strict=False)),
    )


def draw_lot(life: LotLifeResult, forecast: FailureForecast, new_axes: NewAxes) -> list[Axes]:
    """The survival curve and, if there are units with due dates, the failures to expect."""
    drawn = [survival_curve(life, new_axes)]
    return [*drawn, failures_to_come(forecast, new_axes)] if forecast.by_month and life.counts.in_service else drawn


def survival_curve(found: LotLifeResult, new_axes: NewAxes) -> Axes:
    """The model's curve, with the failures on record and the lives that the samples' cracks foretell."""
    axes = new_axes(f"Age ({found.age_unit})", "Units that still work (%)")
    age, median, low, high = np.array([(each.age, each.median, each.low, each.high) for each in found.survival]).T
    axes.fill_between(age, 100 * low, 100 * high, color=BLUE, alpha=0.18, lw=0)
    axes.plot(age, 100 * median, color=BLUE, label="The lot")
    if found.survival_seen:
        at, share = np.array([(0.0, 1.0), *found.survival_seen]).T
        axes.step(at, 100 * share, where="post", color=ORANGE, label="Failures on record")
    if lives := [each.life.median for each in found.samples if each.life and each.life.median <= age[-1]]:
        axes.plot(lives, np.full(len(lives), 3.0), "|", color=GREY, ms=9, mew=1.5, label="Samples' own lives")
    axes.set(xlim=(0, age[-1]), ylim=(0, 103))
    axes.legend(frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(0, 0.06))
    return axes


def failures_to_come(forecast: FailureForecast, new_axes: NewAxes) -> Axes:
    """The failures in all, month by month."""
    axes = new_axes(f"Months from {forecast.date}", "Failures in all")
    rows = [
        (each.month, each.cumulative.median, each.cumulative.low, each.cumulative.high) for each in forecast.by_month
    ]
    month, median, low, high = np.array([(0, 0, 0, 0), *rows]).T
    axes.fill_between(month, low, high, color=BLUE, alpha=0.18, lw=0)
    axes.plot(month, median, color=BLUE)
    axes.set(xlim=(0, month[-1]), ylim=(0, max(1.05 * high[-1], 1)))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return axes
