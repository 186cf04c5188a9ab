"""An asset's remaining life through its assessments."""

from collections.abc import Sequence

import numpy as np

from phm.report.plotting import BLUE, ORANGE, as_svg, new_axes


def trend_figure(points: Sequence[list[float]], age_unit: str, unit: str) -> bytes:
    """Each point is the time since the first inspection, then the RUL's median, low, high and B10."""
    elapsed, median, low, high, b10 = np.array(sorted(points)).T
    axes = new_axes(f"{age_unit.capitalize()} since the first inspection", f"Remaining life ({unit})")
    axes.errorbar(elapsed, median, [median - low, high - median], fmt="o-", color=BLUE, capsize=3, label="Median")
    axes.plot(elapsed, b10, "s--", color=ORANGE, ms=4, label="B10")
    reach = max(np.ptp(elapsed), 1.0)
    axes.set(xlim=(elapsed[0] - 0.06 * reach, elapsed[0] + 1.06 * reach), ylim=(0, 1.15 * high.max()))
    axes.legend(frameon=False, fontsize=8, ncols=2, loc="upper right")
    return as_svg(axes)
