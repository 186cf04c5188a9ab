"""A cracked share with its error, from the crack network's maps of one straightened joint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.transform import resize

from image_tools.basics import Pixels
from image_tools.cracks.extent import Extent
from image_tools.cracks.grids import Grid, Point
from image_tools.cracks.networks import CRACK, see_cracks

LEVELS = (0.25, 0.55, 0.7)  # chances of crack at which the share is read: generously, as reported, and strictly
LEAST_SE = 0.012  # for the places of the tips and of the solder's edges
UNSURE = 0.15  # a share that might be out by more than this needs review
LEAST_CELLS = 320  # a narrower joint is enlarged towards this,
MOST_ZOOM = 2.0  # but by no more than this
MOST_CELLS = 1600  # a wider one is reduced to this, which bounds the memory
OVERVIEW_CELLS = 420  # a much wider joint is also seen at this width, at which an open crack fits the network's view


@dataclass(frozen=True)
class CrackReading:
    """The cracked share of one interface or path. Points are (x, y) in the image."""

    value: float
    se: float
    side: str
    length_px: float  # the whole length
    course: list[Point]  # along which that was taken
    cracks: list[list[Point]]
    doubts: tuple[str, ...]


def step_for(width_px: float) -> float:
    """The pixels to a cell at which a joint of this width is searched: 1, unless it is very narrow or very wide."""
    return max(width_px / float(np.clip(width_px, LEAST_CELLS, MOST_CELLS)), 1 / MOST_ZOOM)


def crack_classes(view: Pixels, width: float, solder: float, spread: float, hint: Pixels | None) -> Pixels:
    """The crack network's classes for a view of a joint that is `width` cells wide."""
    classes = _both_ways(view, solder, spread, hint)
    if width < 1.5 * OVERVIEW_CELLS:
        return classes
    shape = tuple(max(round(size * OVERVIEW_CELLS / width), 2) for size in view.shape)
    coarse = _both_ways(resize(view, shape), solder, spread, None if hint is None else resize(hint, shape))
    coarse = np.stack([resize(plane, view.shape, order=1) for plane in np.moveaxis(coarse, -1, 0)], axis=-1)
    coarse[..., CRACK] = np.maximum(coarse[..., CRACK], classes[..., CRACK])  # only the fine view shows hairlines
    return np.asarray(coarse, dtype=np.float32)


def _both_ways(view: Pixels, solder: float, spread: float, hint: Pixels | None) -> Pixels:
    """The mean of the view's classes and those of the view upside down, whose errors differ."""
    turned = see_cracks(view[::-1, ::-1], solder, spread, None if hint is None else hint[::-1, ::-1])
    return (see_cracks(view, solder, spread, hint) + turned[::-1, ::-1]) / 2


def read_share(extents: Sequence[Extent], grid: Grid, side: str) -> CrackReading:
    """The reading from the extents at each of `LEVELS`. Whatever is faint, detached or in a void adds to its error."""
    found, shares = extents[1], [each.share for each in extents]
    faint = max(shares) - min(shares)
    se = np.linalg.norm([LEAST_SE, faint / 2.5, found.in_voids / np.sqrt(3), found.detached / 3])
    doubts = []
    if faint > UNSURE:
        doubts.append(f"parts of the crack are faint: the share may be from {min(shares):.2f} to {max(shares):.2f}")
    if found.detached > UNSURE:
        doubts.append(f"{found.detached:.2f} of the share starts at neither end of the joint, and may be no crack")
    along = np.linspace(0, 1, 50)
    course = grid.points(np.interp(along, (0, 1), found.end_rows), np.interp(along, (0, 1), found.ends))
    cracks = [
        grid.points(ndimage.uniform_filter1d(each.rows, 3), np.arange(each.first, each.last + 1))
        for each in found.stretches
    ]
    length = (found.ends[1] - found.ends[0] + 1) * grid.step
    return CrackReading(found.share, float(se), side, length, course, cracks, tuple(doubts))
