"""The cracked share of a course that the user gives, in a joint of any shape."""

from collections.abc import Sequence

import numpy as np

from image_tools.basics import ImageError, Pixels
from image_tools.cracks.balls import CrackedJoint
from image_tools.cracks.extent import Edges, extent_along, find_stretches
from image_tools.cracks.grids import Point, path_grid, path_length
from image_tools.cracks.networks import CRACK, OTHER, PAD, VOID, grey_range
from image_tools.cracks.reading import LEVELS, crack_classes, read_share, step_for

LEAST_LENGTH_PX = 30  # a shorter path cannot give a share to within a few per cent
LONGEST_DIAGONALS = 3  # a longer path goes to and fro
CORRIDOR = 0.1  # of the path's length: a crack counts this far to either side
CORE = 0.025  # of the path's length: the solder's grey is taken this far to either side
SOLDER_PERCENTILE = 65  # of the greys there, since some of them may be the crack's
CONTEXT_CELLS = 40  # what the network needs to see around the corridor
MOST_OVERSHOOT = 0.12  # of the path at each end may lie in the resin, and is left out
SAME_GREY = 0.15  # of the range of greys
LEAST_IN_SOLDER = 0.6  # a path with less of its length in solder needs review


def measure_along(pixels: Pixels, path: Sequence[Point]) -> CrackedJoint:
    """The share of a path (x, y) along which a crack runs. The path goes from one end of the joint to the other."""
    length = _require_path(path, pixels.shape)
    step = step_for(length)
    cells = round(length / step) + 1
    corridor, core = round(CORRIDOR * cells), max(round(CORE * cells), 4)
    middle, beyond = corridor + max(CONTEXT_CELLS, corridor // 2), max(CONTEXT_CELLS, corridor)
    grid = path_grid(path, step, middle, beyond)
    view, seen = grid.sample(pixels, order=3), grid.within(pixels.shape)
    near, along = slice(middle - core, middle + core + 1), slice(beyond, beyond + cells)
    low, high = grey_range(view[seen])
    darkest, brightest = grey_range(pixels)  # a view of nothing but solder would have its noise taken for contrast
    solder = float(np.percentile(view[near, along], SOLDER_PERCENTILE))
    spread = max(high - low, 0.8 * (brightest - darkest))
    classes = crack_classes(view, cells, solder, spread, None)

    # With no outline to go by, the network often takes plain solder for resin, so the grey counts too.
    alike = np.abs(view[near, along] - solder) < SAME_GREY * spread
    in_solder = (alike | (classes[near, along, OTHER] + classes[near, along, PAD] < 0.5)).mean(0) > 0.3
    first, last = (min(int(each.argmax()), round(MOST_OVERSHOOT * cells)) for each in (in_solder, in_solder[::-1]))
    first, last = beyond + first, beyond + cells - 1 - last
    inside = np.zeros(view.shape, dtype=bool)
    inside[middle - corridor : middle + corridor + 1, first : last + 1] = True
    inside &= seen
    edges = Edges(np.full(len(view), float(first)), np.full(len(view), float(last)))
    chance, voids = classes[..., CRACK] * inside, inside & (classes[..., VOID] > 0.5)
    extents = [extent_along(find_stretches(chance, voids, edges, level), edges, middle, 0) for level in LEVELS]
    reading = read_share(extents, grid, "path")
    doubts = reading.doubts
    if in_solder.mean() < LEAST_IN_SOLDER:
        doubts += (f"only {in_solder.mean():.0%} of the path seems to lie in solder",)
    elif solder - darkest < SAME_GREY * spread:
        doubts += ("the path lies on the image's darkest grey, and so perhaps not in solder",)
    columns = np.arange(first, last + 1)
    outline = grid.points(
        np.repeat([middle - corridor, middle + corridor], len(columns)), np.r_[columns, columns[::-1]]
    )
    across, down = np.subtract(path[-1], path[0])
    tilt = (np.degrees(np.arctan2(down, across)) + 45) % 180 - 45
    return CrackedJoint((reading,), outline, float(tilt), reading.se, doubts)


def _require_path(path: Sequence[Point], shape: tuple[int, ...]) -> float:
    """The path's length, if it is one that can be measured."""
    height, width = shape
    for number, (x, y) in enumerate(path, 1):
        if not (-1 <= x <= width and -1 <= y <= height):
            raise ImageError(
                "invalid_path", f"point {number} of the path lies outside the picture, or the region (roi)"
            )
    length = path_length(path) if len(path) > 1 else 0.0
    if length < LEAST_LENGTH_PX:
        message = f"the path is {length:.0f} pixels long, but needs {LEAST_LENGTH_PX}: go from one end of the joint"
        raise ImageError("invalid_path", f"{message} to the other")
    if length > LONGEST_DIAGONALS * np.hypot(height, width):
        raise ImageError("invalid_path", "the path goes to and fro; give its points in order along the joint")
    return length
