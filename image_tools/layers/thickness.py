"""From a layer's two edges to its mean thickness, the error of that mean, and its profile."""

from dataclasses import dataclass, replace

import numpy as np

from image_tools.basics import Doubt, FloatArray, Mask
from image_tools.layers.strip import Strip

EDGE_ERROR_ROWS = 0.15  # what is left of the error on simulated sections, however long the layer
SEGMENTS = 8  # stretches long enough to hold several scallops, so that their means are nearly independent


@dataclass(frozen=True)
class Layer:
    """The layer's area over the length of a line fitted to its base, in µm, with its standard error.

    `thickness_um` is the profile at `position_um` along that line. `mask` has the image's size.
    """

    value: float
    se: float
    position_um: FloatArray
    thickness_um: FloatArray
    tilt_deg: float
    cu3sn_um: float | None
    mask: Mask
    cu3sn_mask: Mask | None
    doubts: tuple[Doubt, ...]

    @property
    def roughness_um(self) -> float:
        """The root-mean-square deviation of the thickness from its mean, in µm."""
        return float(self.thickness_um.std())

    def with_doubts(self, *doubts: Doubt) -> "Layer":
        """The same layer, with these doubts after its own."""
        return replace(self, doubts=(*self.doubts, *doubts))


def summarise(
    strip: Strip, um_per_px: float, base: FloatArray, rows: FloatArray, used: Mask, mask: Mask, doubts: list[Doubt]
) -> Layer:
    """The layer's mean thickness and profile in µm, from its depth in `rows` over the `used` columns of a strip."""
    along = (np.flatnonzero(used) + 0.5) * strip.column_px
    slant = float(np.arctan(np.polyfit(along, base[used] * strip.row_px, 1)[0]))
    um_per_row = um_per_px * strip.row_px * np.cos(slant)
    thickness = rows[used] * um_per_row
    means = [part.mean() for part in np.array_split(thickness, SEGMENTS)]
    sampling = np.std(means, ddof=1) / np.sqrt(SEGMENTS)
    return Layer(
        value=float(thickness.mean()),
        se=float(np.hypot(sampling, EDGE_ERROR_ROWS * um_per_row)),
        position_um=(along - along[0]) * um_per_px / np.cos(slant),
        thickness_um=thickness,
        tilt_deg=float((np.degrees(strip.angle + slant) + 90.0) % 180.0 - 90.0),
        cu3sn_um=None,
        mask=mask,
        cu3sn_mask=None,
        doubts=tuple(doubts),
    )
