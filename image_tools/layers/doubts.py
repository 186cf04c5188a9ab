"""When a layer that was found automatically needs a person's eye. The thresholds are judgements."""

import numpy as np

from image_tools.basics import Doubt, clipped_share, needs_review
from image_tools.layers.reading import Reading
from image_tools.layers.strip import rows_about
from image_tools.layers.views import Viewer

MAX_SPREAD = 0.025  # between the views; twice this would be an error of 5 %
MAX_UNSURE = 0.05  # of the layer's area
THINNEST_PX = 6.0  # in a thinner layer the two blurred edges run into each other
SHORTEST = 4.0  # thicknesses; a shorter stretch holds a scallop or two, and may be a particle
MAX_MISSING = 0.06  # of the interface; a grown layer is continuous, so more gaps suggest a wrong trace
MISSING_DEPTH = 0.15  # of the mean; the channels between scallops are deeper than this, or narrow
MAX_CRACKED = 0.4  # of the layer's length; cracked columns are left out, so more would leave too few
MAX_BRIDGED = 0.2  # of the length; past this the two layers of a thin joint are one
MAX_CU3SN = 0.55  # of the layer; a thicker lower band may be plating, or a thin pad on resin
MIN_SIDE = 0.75  # thicknesses of solder and of pad must be in view, to be sure where the layer ends
MIN_PAD = 1.5  # thicknesses of pad if no Cu3Sn was seen, since that pad may itself be Cu3Sn
EVEN_ROUGHNESS = 0.05  # of the thickness; plating and Cu3Sn are as even as this, while Cu6Sn5 is scalloped
MAX_CLIPPED = 0.5  # of the solder's or the pad's pixels; saturation hides the grey level that places an edge

NO_TIN = "the tin seems to be used up, so that the IMC has stopped growing and says little about age"


def doubts_about(reading: Reading, viewer: Viewer) -> list[Doubt]:
    """Each reason not to trust the reading: first the network's own, then what no IMC layer is like."""
    columns, rows = reading.columns, reading.rows
    used, top = columns.used, columns.base - columns.depth
    pixels = rows * reading.frame.step
    missing = float(np.mean(columns.depth[used] < MISSING_DEPTH * rows))
    cracked = float(np.mean(columns.cracked[columns.present]))
    cu3sn = float(columns.cu3sn[used].mean()) / rows
    seen, row = reading.phases.sum(0) > 0.5, np.arange(reading.frame.shape[0])[:, None]
    solder, pad = (np.median((seen & side).sum(0)[used]) / rows for side in (row < top, row > columns.base))
    checks = {
        f"the layer's edges are unclear: its thickness changes by {reading.spread:.0%} with the scale it is seen at": (
            reading.spread > MAX_SPREAD
        ),
        "the layer is hard to tell from what lies beside it": reading.unsure > MAX_UNSURE,
        NO_TIN: np.mean(columns.bridged[used]) > MAX_BRIDGED,
        "the band is as even as plating, or as Cu3Sn in a joint whose tin is used up; check that it is the whole IMC": (
            columns.depth[used].std() < EVEN_ROUGHNESS * rows
        ),
        f"the layer is missing along {missing:.0%} of the interface": missing > MAX_MISSING,
        f"cracks or voids touch {cracked:.0%} of the layer": cracked > MAX_CRACKED,
        "too short a stretch of the layer was found": used.sum() < SHORTEST * rows,
        f"the layer is only {pixels:.1f} pixels thick; raise the magnification": pixels < THINNEST_PX,
        "the lowest band is thick for Cu3Sn, and may be plating or a thin pad": cu3sn > MAX_CU3SN,
        "too little solder is in the frame to be sure where the layer ends": solder < MIN_SIDE,
        "too little pad is in the frame to be sure where the layer ends": pad < (MIN_SIDE if cu3sn > 0.1 else MIN_PAD),
        "the solder or the pad is saturated, which moves the edges; lower the contrast": _saturated(reading, viewer),
    }
    return [needs_review(reason) for reason, applies in checks.items() if applies]


def _saturated(reading: Reading, viewer: Viewer) -> bool:
    columns = reading.columns
    grey = viewer.planes(reading.frame).mean(0)
    sides = rows_about(grey, columns.base - columns.depth, -10, -4), rows_about(grey, columns.base, 4, 10)
    clipped = max(clipped_share(side[:, columns.used], limit) for side in sides for limit in viewer.limits)
    # A drawing has no noise, and its flat greys are no sign of saturation.
    inside = rows_about(grey, columns.base - columns.depth / 2, 0, 1)[0, columns.used]
    return clipped > MAX_CLIPPED and np.mean(np.diff(inside) == 0) < 0.5
