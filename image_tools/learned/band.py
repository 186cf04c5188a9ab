"""One continuous band from a classifier's opinion of each pixel."""

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.layers.strip import cheapest_path, rows_about

# Thresholds here are judgements, unless a comment gives their origin.
STIFFNESS = 0.06  # of a clear edge's pull, for each row that an edge moves
MIN_STIFFNESS = 0.25  # pixel votes that it costs, at least, for an edge to move one row; this smooths the edge
CENTRE_STIFFNESS = 0.5  # the same for the band's centre line, which should wander less than its edges
CLEAR_EDGE = 4.0  # a slope of this many times the image's median counts as half of a perfect edge


def band_edges(probability: Pixels, pixels: Pixels, snap: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The top and base, in each column, of the level band that best agrees with the probabilities.

    Holes inside it are filled and islands outside it dropped. Its edges are drawn to the
    image's own, which must keep one sign along their length: the sides of pores and scratches do not.
    A clear edge outvotes the share `snap` of the thickness. Also returns the thickness before that.
    """
    vote = np.nan_to_num(2.0 * probability - 1.0, nan=-0.05)
    centre = cheapest_path(-ndimage.gaussian_filter(vote, (3.0, 6.0)), CENTRE_STIFFNESS)
    inside = np.vstack([np.zeros(vote.shape[1]), np.cumsum(vote, axis=0)])
    row, column = np.arange(len(inside))[:, None], np.arange(vote.shape[1])
    barred = 10.0 * len(inside)
    costs = inside + barred * (row > centre), -inside + barred * (row < centre)
    top, base = (cheapest_path(cost, MIN_STIFFNESS) for cost in costs)
    voted = base - top
    pull, slope = snap * float(voted.mean()), _slope(pixels)
    stiffness = max(STIFFNESS * pull, MIN_STIFFNESS)

    def snapped(cost: FloatArray) -> FloatArray:
        options = []
        for sign in (-1, 1):
            total = cost - pull * np.maximum(sign * slope, 0)
            path = cheapest_path(total, stiffness)
            options.append((total[path.astype(int), column].sum() + stiffness * np.abs(np.diff(path)).sum(), path))
        return min(options, key=lambda option: option[0])[1]

    return snapped(costs[0]), snapped(costs[1]), voted


def edge_support(pixels: Pixels, edge: FloatArray, columns: Mask) -> float:
    """How much more of an edge the image has on this path than in the rows about it, from 0 to about 1."""
    strength = np.abs(_slope(pixels))[:, columns]
    on, about = (np.nanmean(rows_about(strength, edge[columns], *rows)) for rows in ((0, 1), (-12, 13)))
    return float(on - about)


def _slope(pixels: Pixels) -> Pixels:
    """From -1 to 1 between each pair of rows. It saturates, so a faint long edge beats a strong short one."""
    slope = np.diff(ndimage.gaussian_filter(pixels, (0.8, 2.0)), axis=0)
    return np.pad(slope / (np.abs(slope) + CLEAR_EDGE * np.median(np.abs(slope)) + 1e-20), ((1, 1), (0, 0)))
