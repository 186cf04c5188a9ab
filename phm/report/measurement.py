"""The figure of one measured image: what was outlined, and the sizes behind the mean."""

import numpy as np

from phm.indicators.base import Measured
from phm.measuring.results import LayerMeasurement, PhaseMeasurement
from phm.report.plotting import BLUE, ORANGE, NewAxes


def draw_measurement(measured: Measured, new_axes: NewAxes) -> None:
    """The overlay, and beside it the particles' sizes or the layer's thickness along the pad."""
    result, picture = measured.result, new_axes("", "")
    picture.imshow(np.asarray(measured.overlay()))
    picture.set_axis_off()
    if isinstance(result, PhaseMeasurement):
        axes = new_axes("Diameter (µm)", "Share of the particles (%)")
        axes.stairs(100 * np.array(result.distribution.share), result.distribution.edges_um, color=BLUE, fill=True)
        axes.axvline(result.value, color=ORANGE, label=f"Mean: {result.value:.4g} µm")
    elif isinstance(result, LayerMeasurement):
        axes = new_axes("Position along the pad (µm)", "Thickness (µm)")
        axes.plot(result.profile.position_um, result.profile.thickness_um, color=BLUE, lw=1)
        axes.axhline(result.value, color=ORANGE, label=f"Mean: {result.value:.4g} µm")
        axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    else:
        return
    axes.legend(frameon=False, fontsize=8)
