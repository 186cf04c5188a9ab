"""The thickness of a layer that is given as a mask."""

import numpy as np
from scipy import ndimage

from image_tools.basics import ImageError, Mask, binned, needs_review
from image_tools.layers.strip import Strip, filled
from image_tools.layers.thickness import SEGMENTS, Layer, summarise

# Thresholds here are judgements, unless a comment gives their origin.
WORKING_PX = 2500  # a mask with a longer side is binned down to this, to save time and memory
FRAME_MARGIN_ROWS = 8  # a gap in the band counts only if the frame leaves this much room on both sides of it
END_SLACK = 0.04  # of the length; a gap this short at an end is where the drawing stopped, not a missing layer
LONG_BAND = 2.5  # length over width; a band this long has a clear long axis, which gives its direction
MAX_GAP_SHARE = 0.1  # of the interface; gaps count as zero thickness, so more of them call for review
MAX_CUT_SHARE = 0.3  # of the interface; columns that the frame cuts are left out, so more of them call for review


def layer_from_mask(mask: Mask, um_per_px: float) -> Layer:
    """The mean thickness, in µm, of a band as it is drawn. Its straighter edge is taken for the base."""
    if not mask.any() or mask.all():
        raise ImageError("no_layer", "the mask marks no layer: it is all one value")
    pixels = mask.astype(np.float32)
    strip = Strip.cut(pixels, band_angle(mask), -(-max(mask.shape) // WORKING_PX))
    outside = np.isnan(np.pad(strip.pixels, ((1, 1), (0, 0)), constant_values=np.nan))
    share = np.nan_to_num(strip.pixels).astype(float)
    rows = share.sum(0)
    present = rows >= 0.5
    row = np.arange(len(share))[:, None] + 0.5
    centre = filled(np.where(present, (share * row).sum(0) / np.maximum(rows, 0.5), np.nan))
    # Where the frame cuts the band its depth is unknown; where the band is absent, its depth is zero.
    cut = ((share > 0.5) & (outside[:-2] | outside[2:])).any(0)
    reach = np.median(rows[present]) / 2 + FRAME_MARGIN_ROWS if present.any() else 0.0
    ends = [np.clip(centre + side * reach, -1, len(share)).astype(int) + 1 for side in (-1, 1)]
    in_frame = present | ~np.any([outside[end, np.arange(len(centre))] for end in ends], axis=0)
    used = in_frame & ~cut
    if (used & present).sum() < 2 * SEGMENTS:
        raise ImageError("no_layer", "the marked band is too short, or runs along the edge of the frame")
    x = np.flatnonzero(used & present)
    # A band that stops just short of the frame was not drawn to it; it is not missing there.
    slack = int(END_SLACK * used.sum())
    for end in (np.arange(len(used)) < x[0] + 1, np.arange(len(used)) > x[-1] - 1):
        if (used & end).sum() <= slack:
            used &= ~end
    edges = [centre - rows / 2, centre + rows / 2]
    base = min(edges, key=lambda edge: np.std(edge[x] - np.polyval(np.polyfit(x, edge[x], 1), x)))
    gaps = float(np.mean(~present[used]))
    doubts = []
    if gaps > MAX_GAP_SHARE:
        doubts.append(needs_review(f"the layer is missing along {gaps:.0%} of the interface, which counts as zero"))
    if cut.sum() > MAX_CUT_SHARE * in_frame.sum():
        doubts.append(needs_review("much of the layer runs into the edge of the frame"))
    return summarise(strip, um_per_px, base, rows, used, mask, doubts)


def band_angle(mask: Mask) -> float:
    """A band's direction, in radians clockwise from the x axis: its long axis, or that of a stubby band's edges."""
    coarse = binned(mask.astype(np.float32), max(1, min(mask.shape) // 128)).astype(float)
    y, x = np.nonzero(coarse)
    if len(y) > 2:
        variance, axes = np.linalg.eigh(np.cov([x, y], aweights=coarse[y, x]))
        if variance[1] > LONG_BAND**2 * variance[0]:
            return float((np.arctan2(axes[1, 1], axes[0, 1]) + np.pi / 2) % np.pi - np.pi / 2)
    dy, dx = np.gradient(ndimage.gaussian_filter(coarse, 2.0))
    return float(0.5 * np.arctan2(-2 * np.sum(dx * dy), np.sum(dy * dy - dx * dx)))
