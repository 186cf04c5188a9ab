"""Parting particles that touch. Each is convex, so two facing notches in an outline mark a neck."""

from itertools import combinations, pairwise

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError
from skimage.measure import find_contours, points_in_poly

from image_tools.basics import FloatArray, Labels, Pixels
from image_tools.particles.regions import shapes

# Thresholds here are judgements, unless a comment gives their origin.
SINGLE_COMPACTNESS = 0.96  # an outline this close to its own ellipse is not worth a closer look
MIN_CLUMP_PX = 24  # of area; a smaller region has too few pixels to show a neck
MAX_CLUMP_ASPECT = 5.0  # anything longer is a scratch, and its pieces would pass for particles
MIN_NOTCH_PX = 0.25  # a shallower notch can come from the pixel grid alone
NOTCH_SHARE = 0.03  # of the diameter; a shallower notch is one particle's own unevenness
NOTCH_WOBBLES = 3.0  # a notch must be this many times deeper than noise moves the outline
MIN_GIRTH = 1.8  # each part's outline over the neck's length; a half circle has pi / 2
MAX_PARTS = 24  # of one clump, which bounds the work spent on a ragged region


def split_at_necks(
    labels: Labels, count: int, smooth: Pixels, level: FloatArray, wobble: FloatArray
) -> tuple[Labels, np.ndarray]:
    """Give each particle of a clump its own label. Returns the labels and the one that each came from.

    Outlines are traced at `level` to a fraction of a pixel. Noise moves them by about `wobble`.
    """
    shape = shapes(labels, count)
    suspect = (shape.compactness < SINGLE_COMPACTNESS) & (shape.area >= MIN_CLUMP_PX)
    suspect &= shape.aspect < MAX_CLUMP_ASPECT
    depth = np.maximum(NOTCH_SHARE * shape.diameter, np.maximum(MIN_NOTCH_PX, NOTCH_WOBBLES * wobble))
    parent = list(range(count + 1))
    for index, box in enumerate(ndimage.find_objects(labels), start=1):
        if box is None or not suspect[index]:
            continue
        window = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in box)
        inside = labels[window] == index
        height = np.abs(smooth[window] - level[index]) + 1e-20
        field = np.pad(np.where(inside, height, -height), 1, constant_values=-height.max())
        outline = max(find_contours(field, 0.0), key=len)[:-1] - 1.0
        pixels = np.argwhere(inside)
        parts = _parts(outline, depth[index])
        for part in sorted(parts, key=len)[:-1]:
            y, x = pixels[points_in_poly(pixels, part)].T
            labels[window][y, x] = len(parent)
            parent.append(index)
    return labels, np.array(parent)


def _parts(outline: FloatArray, depth: float) -> list[FloatArray]:
    done: list[FloatArray] = []
    pending = [outline]
    while pending and len(done) + len(pending) < MAX_PARTS:
        outline = pending.pop()
        neck = _neck(outline, depth)
        if neck is None:
            done.append(outline)
        else:
            i, j = neck
            pending += [outline[i : j + 1], np.vstack([outline[j:], outline[: i + 1]])]
    return done + pending


def _neck(outline: FloatArray, depth: float) -> tuple[int, int] | None:
    """The two notches with the most outline on either side for the distance between them."""
    notches = _notches(outline, depth / 2)
    walked = np.cumsum(np.hypot(*(outline - np.roll(outline, 1, axis=0)).T))
    best, best_girth = None, MIN_GIRTH
    for i, j in combinations(sorted(notches), 2):
        way = walked[j] - walked[i]
        girth = min(way, walked[-1] - way) / (np.hypot(*(outline[i] - outline[j])) + 0.5)
        if notches[i] + notches[j] > 2 * depth and girth > best_girth:
            best, best_girth = (i, j), girth
    return best


def _notches(outline: FloatArray, depth: float) -> dict[int, float]:
    """The deepest point under each edge of the convex hull, where that is deeper than `depth`."""
    try:
        corners = sorted(int(vertex) for vertex in ConvexHull(outline).vertices)
    except QhullError:  # a flat outline has no hull, and no notch
        return {}
    notches = {}
    for start, stop in pairwise([*corners, corners[0] + len(outline)]):
        if stop - start < 3:
            continue
        points = outline.take(range(start, stop + 1), axis=0, mode="wrap") - outline[start]
        dy, dx = points[-1]
        below = np.abs(points[:, 0] * dx - points[:, 1] * dy) / (np.hypot(dy, dx) + 1e-12)
        if below.max() > depth:
            notches[(start + int(below.argmax())) % len(outline)] = float(below.max())
    return notches
