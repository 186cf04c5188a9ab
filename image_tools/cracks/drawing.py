"""What an overlay shows of measured joints."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw

from image_tools.basics import Mask
from image_tools.cracks.balls import CrackedJoint

BAND_SHARE = 0.035  # of a joint's width: the band around a crack, wide enough to leave the crack itself in sight


def crack_masks(joints: Sequence[CrackedJoint], shape: tuple[int, ...]) -> tuple[Mask, Mask]:
    """A band along each crack that was counted, and the joints less those bands."""
    cracks, solder = (Image.new("1", (shape[1], shape[0])) for _ in range(2))
    for joint in joints:
        ImageDraw.Draw(solder).polygon(joint.outline, fill=1)
        for reading in joint.readings:
            half = max(BAND_SHARE * reading.length_px / 2, 2)
            for crack in reading.cracks:
                # The band has square ends, so that it stops where the crack was taken to stop.
                line = crack[: -1 : max(round(half), 1)] + crack[-1:]
                ImageDraw.Draw(cracks).line(line, fill=1, width=round(2 * half), joint="curve")
    return np.array(cracks), np.array(solder) & ~np.array(cracks)
