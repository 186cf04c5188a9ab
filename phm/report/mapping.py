"""The report of a damage mapping: the equivalency plot, and the curve of equal damage."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from phm.core.indicator_names import SIZES
from phm.duty.growth_laws import Joint, growth_law
from phm.duty.mapping import Mapping
from phm.indicators import LABEL
from phm.report.pages import write_page
from phm.report.plotting import BLUE, GREY, ORANGE, NewAxes, as_svg, new_axes

COLOURS = dict(zip(SIZES, cycle((BLUE, ORANGE, GREY)), strict=False))
POINTS = 60


def write_mapping(mapping: Mapping, path: Path) -> None:
    """Write the report: the equal amounts, and the two plots."""
    between, across = map(as_svg, draw_mapping(mapping, new_axes))
    write_page(path, "mapping.html", result=mapping.result, between=between, across=across)


def draw_mapping(mapping: Mapping, new_axes: NewAxes) -> tuple[Axes, Axes]:
    """Amounts of the two conditions that do equal damage, and what does this damage at other temperatures."""
    result, target = mapping.result, mapping.target
    amounts = result.amount * np.geomspace(0.1, 3, POINTS)
    tested = target.calibration.tested_c(target.conditions.kind)
    temp_c = np.linspace(min(tested[0], *target.conditions.temp_c), max(tested[1], *target.conditions.temp_c), POINTS)
    others = replace(target.conditions.take(np.zeros(POINTS, dtype=int)), temp_c=temp_c)
    what = "Aging" if target.conditions.kind == "aging" else "Mean cycle"
    between = new_axes(f"From ({result.source_unit})", f"To ({result.unit})")
    across = new_axes(f"{what} temperature (°C)", f"Equal damage ({result.unit})")
    for name, found in result.indicators.items():
        equal = growth_law(target.calibration, name, others, Joint()).growth.exposure(found.damage)
        first, second = (side.law(name, Joint(), 0.0).growth for side in (mapping.source, target))
        mapped = second.exposure(first.damage(amounts))
        between.loglog(amounts, mapped, color=COLOURS[name], label=LABEL[name])
        across.semilogy(temp_c, equal, color=COLOURS[name], label=LABEL[name])
        bars = [[found.amount - found.low], [max(found.high - found.amount, 0.0)]]
        for axes, x in ((between, result.amount), (across, target.conditions.temp_c[0])):
            axes.errorbar(x, found.amount, bars, fmt="o", color=COLOURS[name], ms=5, lw=0.8, capsize=3)
            axes.legend(frameon=False, fontsize=8)
    return between, across
