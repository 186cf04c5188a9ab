"""The report of a fit: the laws on their data, Arrhenius plots, residuals and lives."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from models.fitting.two_stage import power_laws
from models.growth import thermal_beta
from phm.core.schema import UNIT
from phm.core.text import PARAMETERS
from phm.duty.power_laws import growth_at
from phm.fitting.calibrate import Fit
from phm.fitting.campaigns import CONDITION
from phm.fitting.conditions import describe
from phm.fitting.crack_law import CrackOutcome
from phm.fitting.growth_law import GrowthOutcome
from phm.fitting.life_law import LifeOutcome
from phm.fitting.result import INTERVAL_SD
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, literal, log_scale, new_axes
from phm.report.wording import crack_table

POINTS = 60
MAX_DRAWN = 1500  # rows of one law; more would only make the page heavy
MIN_LABEL_GAP = 0.1  # of the tested range: the labels of closer temperatures would overlap
MAX_NAMED = 8
MARKERS = "osD^vP<>"


def write_fit(fit: Fit, path: Path) -> None:
    """Write the report, with a section for each growth law and one for the life law."""
    laws = [
        {
            "title": each.series.title,
            "law": each.summary,
            "fits": as_svg(_fits(each, new_axes)),
            "arrhenius": list(map(as_svg, _arrhenius(each, new_axes))) if len(each.law.points) > 1 else None,
            "residuals": as_svg(_residuals(each, new_axes)),
        }
        for each in fit.growth
    ]
    weibull = as_svg(_weibull(fit.life, new_axes)) if fit.life else None
    values: dict[str, Any] = {"cracks": None}
    values |= {"summary": fit.summary, "laws": laws, "weibull": weibull, "sha256": fit.file.sha256}
    if fit.cracks:
        values["cracks"] = {"plot": as_svg(_cracks(fit.cracks, new_axes)), "table": crack_table(fit.cracks.summary)}
    write_page(path, "fit.html", **values, PARAMETERS=PARAMETERS, UNIT=UNIT)


def draw_laws(fit: Fit, new_axes: NewAxes) -> None:
    """Each growth law on its data, and the lives on Weibull paper."""
    for each in fit.growth:
        _fits(each, new_axes).set_title(literal(each.series.title, 50), fontsize="medium")
    if fit.life:
        _weibull(fit.life, new_axes).set_title("Life", fontsize="medium")
    if fit.cracks:
        _cracks(fit.cracks, new_axes).set_title("Cracks", fontsize="medium")


def _style(index: int, count: int) -> dict[str, Any]:
    return {"color": colormaps["plasma"](0.8 * index / max(count - 1, 1)), "marker": MARKERS[index % len(MARKERS)]}


def _groups(each: GrowthOutcome) -> list[tuple[pd.DataFrame, str | None, dict[str, Any]]]:
    """The drawn rows of each tested condition, with its name and style."""
    fit, campaign = each.chosen.fit, each.series.campaign
    frame = each.series.frame.assign(
        x=campaign.exposure,
        seen=np.expm1(campaign.power * fit.rise()),
        z=fit.residual / fit.weights.whiten.sd,
        level_c=campaign.knots[campaign.nearest_knot],
        swing_c=each.series.frame.swing_c.round(),
    )[campaign.grown]
    groups = [rows for _, rows in frame[:: 1 + len(frame) // MAX_DRAWN].groupby(["level_c", "swing_c"])]
    return [
        (rows, describe(rows.temp_c.median(), rows.swing_c.iloc[0]) if i < MAX_NAMED else None, _style(i, len(groups)))
        for i, rows in enumerate(groups)
    ]


def _exposure_label(each: GrowthOutcome) -> str:
    return "Equivalent hours" if each.series.by_time else UNIT[each.series.regime].capitalize()


def _fits(each: GrowthOutcome, new_axes: NewAxes) -> Axes:
    axes, groups = new_axes(_exposure_label(each), "Damage"), _groups(each)
    positive = all((rows.seen > 0).all() for rows, _, _ in groups)
    low, high = each.law.tested_exposure
    x = np.geomspace(0.8 * low, 1.25 * high, POINTS) if positive else high * np.linspace(0, 1.03, POINTS) ** 2
    for rows, name, style in groups:
        axes.plot(x, growth_at(each.law, rows.level_c.to_numpy()[:1]).damage(x), color=style["color"], lw=1)
        axes.plot(rows.x, rows.seen, ls="", ms=3, alpha=0.7, label=name, **style)
    if positive:
        log_scale(axes, "xy")
    return _finished(axes)


def _arrhenius(each: GrowthOutcome, new_axes: NewAxes) -> list[Axes]:
    """Of the damage amid the tested exposures, and of the exponent, with each temperature's own power law."""
    campaign, unit = each.series.campaign, UNIT[each.series.regime]
    middle = float(f"{np.sqrt(np.prod(each.law.tested_exposure)):.2g}")
    temp_c = np.linspace(campaign.knots[0], campaign.knots[-1], POINTS)
    growth, (tested, ln_a, ln_b) = growth_at(each.law, temp_c), power_laws(campaign, each.chosen.fit.rise(), False).T
    damage = growth.damage(middle)
    figures = []
    for label, line, points in (
        (f"Damage at {middle:,g} {unit}", damage, np.exp(ln_a + np.exp(ln_b) * np.log(middle))),
        ("Exponent", growth.exponent * growth.gain(damage), np.exp(ln_b)),
    ):
        axes = new_axes("1 / kT (1/eV)", label)
        axes.plot(thermal_beta(temp_c), line, color=BLUE, label="Joint fit")
        axes.plot(thermal_beta(tested), points, "o", color=ORANGE, label="Each temperature alone")
        top = axes.secondary_xaxis("top")
        named = campaign.knots[np.diff(campaign.knots, prepend=-np.inf) > MIN_LABEL_GAP * np.ptp(campaign.knots)]
        top.set_xticks(thermal_beta(named), [f"{knot:.0f} °C" for knot in named], fontsize=8)
        axes.xaxis.set_major_formatter("{x:g}")
        log_scale(axes, "y")
        figures.append(_finished(axes))
    return figures


def _residuals(each: GrowthOutcome, new_axes: NewAxes) -> Axes:
    axes = new_axes(_exposure_label(each), "Residual (standard deviations)")
    axes.axhspan(-2, 2, color=GREY, alpha=0.1, lw=0)
    axes.axhline(0, color=GREY, lw=0.8)
    for rows, _, style in _groups(each):
        axes.plot(rows.x, rows.z, ls="", ms=3, alpha=0.7, **style)
    return axes


def _weibull(found: LifeOutcome, new_axes: NewAxes) -> Axes:
    axes, shape = new_axes("Cycles", "Failed (%)"), found.summary.shape
    groups = [rows for _, rows in found.table.frame.groupby(CONDITION)]
    for index, (rows, fitted) in enumerate(zip(groups, found.summary.conditions, strict=True)):
        rows, style = rows.sort_values(["cycles", "failed"], ascending=[True, False]), _style(index, len(groups))
        at_risk = rows.specimens[::-1].cumsum()[::-1]
        # Kaplan and Meier's estimate, taken halfway up each step.
        after = (1 - rows.specimens * rows.failed / at_risk).cumprod()
        hazard = -np.log((after + after.shift(fill_value=1.0))[rows.failed] / 2)
        step = 1 + len(hazard) * len(groups) // MAX_DRAWN
        name = fitted.condition if index < MAX_NAMED else None
        axes.plot(rows.cycles[rows.failed][::step], hazard[::step], ls="", ms=3, alpha=0.7, label=name, **style)
        ends = np.array([0.007, 5.0])
        axes.plot(fitted.cycles * ends ** (1 / shape), ends, color=style["color"], lw=1)
    log_scale(axes, "xy")
    shares = np.array([1, 5, 10, 25, 63.2, 99])
    axes.set_yticks(-np.log1p(-shares / 100), [f"{share:g}" for share in shares])
    axes.set_yticks([], minor=True)
    return _finished(axes)


def _cracks(found: CrackOutcome, new_axes: NewAxes) -> Axes:
    axes, fitted, scatter = (
        new_axes("Cycles", "Cracked share of the width"),
        found.summary.conditions,
        found.summary.parameters,
    )
    spread = np.exp(INTERVAL_SD * scatter["growth_sd"] * np.array([-1.0, 1.0]))
    for index, (_, rows) in enumerate(found.frame[:: 1 + len(found.frame) // MAX_DRAWN].groupby("condition")):
        line, style = fitted[rows.condition.iloc[0]], _style(index, len(fitted))
        cycles = np.linspace(0, 1.1 * rows.exposure.max(), 4 * POINTS)
        share = line.growth_per_cycle * (cycles - line.initiation_cycles)
        axes.fill_between(cycles, *np.clip(spread[:, None] * share, 0, 1), color=style["color"], alpha=0.12, lw=0)
        axes.plot(cycles, np.clip(share, 0, 1), color=style["color"], lw=1)
        name = line.condition if index < MAX_NAMED else None
        axes.plot(rows.exposure, rows["size"], ls="", ms=3, alpha=0.7, label=name, **style)
    return _finished(axes)


def _finished(axes: Axes) -> Axes:
    axes.legend(frameon=False, fontsize=8)
    return axes
