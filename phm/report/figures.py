"""The figures of an assessment: each indicator on its growth curve, and the chance of survival."""

from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from models.growth import size_from_damage
from phm.assessing.analysis import Analysis
from phm.core.indicator_names import IndicatorName
from phm.core.text import about
from phm.indicators import GAUGES, GROWTH_INDICATORS
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes

POINTS = 120
MAX_JOINTS_DRAWN = 200
WIDEST_BAND = 2.0  # times the median life: the band of a crack that has just begun would squeeze all else


def draw_assessment(analysis: Analysis, new_axes: NewAxes) -> None:
    """All the plots of an assessment."""
    for name in analysis.assessment.indicators:
        draw_indicator(analysis, name, new_axes)
    draw_survival(analysis, new_axes)


def draw_indicator(analysis: Analysis, name: IndicatorName, new_axes: NewAxes) -> Axes:
    """An indicator's readings on the curve that it is expected to follow."""
    return (draw_wear if name in GAUGES else draw_growth)(analysis, name, new_axes)


def draw_wear(analysis: Analysis, name: IndicatorName, new_axes: NewAxes) -> Axes:
    """A gauge of fatigue over its joint's life: against age if that is logged, and otherwise against the share used."""
    result, gauge, history = analysis.assessment.indicators[name], GAUGES[name], analysis.history
    used, confidence, limit = result.life_used, analysis.case.confidence, analysis.case.limit_of(name)
    assert used is not None
    share, z = np.linspace(0, 1, POINTS), NormalDist().inv_cdf((1 + confidence) / 2)
    course, age = gauge.expected(share, history), history.logged_age
    readings, x_error = result.readings, None
    if age and history.duty.life and not history.earlier.fatigue.share[0] and result.value > 0 and used.low < 1:
        axes = new_axes(f"Age ({history.duty.unit})", gauge.axis_label)
        ends, x = age * share[:, None] / [used.high, used.low], age * share / used.median
        axes.fill_betweenx(course, *ends.T, color=BLUE, alpha=0.15, lw=0, label=f"{100 * confidence:g} % band")
        at = [age - history.span + each.elapsed for each in readings]
        axes.set_xlim(0, min(ends.max(), WIDEST_BAND * x[-1]))
    else:
        axes, x = new_axes("Share of the joint's life used (%)", gauge.axis_label), 100 * share
        readings, at = readings[-1:], [100 * used.median]
        x_error = 100 * np.array([[used.median - used.low], [used.high - used.median]])
    axes.plot(x, course, color=BLUE, label="Steady growth")
    axes.axhline(limit, color=GREY, lw=0.8, ls="--", label="Limit")
    if others := sorted(each.value for each in result.joints or ())[-MAX_JOINTS_DRAWN:-1]:
        axes.plot(at[-1:] * len(others), others, ".", color=GREY, label="Other joints")
    value, error = np.array([(each.value, z * each.se) for each in readings]).T
    y_error = np.minimum([value, 1 - value], error)
    axes.errorbar(at, value, y_error, x_error, fmt="o", color=ORANGE, ms=5, label="Measured")
    axes.set_ylim(-0.03, 1.03)
    axes.legend(frameon=False, fontsize=8, loc="upper left")
    return axes


def draw_growth(analysis: Analysis, name: IndicatorName, new_axes: NewAxes) -> Axes:
    """An indicator's readings, placed at the estimated age, on its growth curve and the band about it."""
    result, age = analysis.assessment.indicators[name], analysis.assessment.equivalent
    confidence, law, duty = analysis.case.confidence, analysis.inference.laws[name], analysis.history.duty
    condition = int(analysis.inference.posterior.mass.sum(1).argmax())
    exposure = np.linspace(0, 1, POINTS) ** 2 * max(1.3 * age.high, 1.0)
    damage = law.belief.damage(exposure[:, None])[:, condition]
    # The band joins the law's scatter, which acts on the damage, with the baseline's, which acts on the size.
    z, power, series = (
        NormalDist().inv_cdf((1 + confidence) / 2),
        GROWTH_INDICATORS[name].power * law.growth.order,
        analysis.observed[name].series(1.0),
    )
    size = size_from_damage(damage, series.baseline, power)
    spread = np.exp(np.minimum(z * law.belief.ln_damage_sd(exposure[:, None])[:, condition], 50.0))
    down, up = (
        np.hypot(
            np.log(size_from_damage(bound, series.baseline, power) / size), z * series.baseline_se / series.baseline
        )
        for bound in (damage / spread, damage * spread)
    )
    axes = new_axes(f"Age ({age.unit})", GROWTH_INDICATORS[name].axis_label)
    band = f"{100 * confidence:g} % band"
    axes.fill_between(exposure, size * np.exp(-down), size * np.exp(up), color=BLUE, alpha=0.15, lw=0, label=band)
    label = (
        f"Expected {'at' if not (duty.cycles or duty.daily) else 'for a hot end of'} {duty.ends_c[1][condition]:.0f} °C"
    )
    axes.plot(exposure, size, color=BLUE, label=label)
    axes.errorbar(
        0,
        series.baseline,
        z * series.baseline_se,
        fmt="s",
        color=GREY,
        ms=5,
        label="As built" + ", assumed" * analysis.observed[name].assumed,
    )
    before = max(analysis.case.elapsed) - np.array([reading.elapsed for reading in result.readings])
    axes.errorbar(
        age.median - before,
        [reading.value for reading in result.readings],
        [z * reading.se for reading in result.readings],
        [[age.median - age.low], [age.high - age.median]],
        fmt="o",
        color=ORANGE,
        ms=5,
        label="Measured",
    )
    axes.legend(frameon=False, fontsize=8)
    return axes


def draw_survival(analysis: Analysis, new_axes: NewAxes) -> Axes | None:
    """The chance of lasting each further number of cycles, or of days for a mix. None if no life is left."""
    result, future = analysis.assessment, analysis.history.future
    if not (analysis.forecast and future and (rul := result.rul_days if future.given.mixed else result.rul)):
        return None
    if not rul.high:
        return None
    remaining, confidence = analysis.forecast.remaining, result.confidence
    cycles_each = (future.cycles_per_day or 1.0) if future.given.mixed else 1.0
    cycles = np.linspace(0, 1.25 * rul.high, POINTS)
    axes = new_axes(f"Further {rul.unit}", "Chance of survival (%)")
    axes.axvspan(rul.low, rul.high, color=BLUE, alpha=0.12, lw=0, label=f"{100 * confidence:g} % interval")
    axes.plot(cycles, [100 * remaining.survival(each * cycles_each) for each in cycles], color=BLUE)
    axes.plot(rul.b10, 90, "s", color=ORANGE, label=f"B10: {about(rul.b10)}")
    axes.plot(rul.median, 50, "o", color=GREY, label=f"Median: {about(rul.median)}")
    axes.set(xlim=(0, cycles[-1]), ylim=(0, 103))
    axes.legend(frameon=False, fontsize=8, loc="upper right")
    return axes
