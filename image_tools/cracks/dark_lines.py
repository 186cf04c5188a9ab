"""Long dark lines in a field, whatever their cause, and what lies beside them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from image_tools.basics import FloatArray, Labels, Mask, Pixels, binned, robust_sd
from image_tools.particles.regions import label

# Thresholds here are judgements, unless a comment gives their origin.
WIDEST_PX = 9  # a valley is narrower than this; wider ones are found in a binned image
SMOOTHING_PX = 0.8  # about a microscope's own blur, so it costs a hairline little of its depth
MIN_DEPTH_TO_NOISE = 4.0  # shallower valleys join up at random
DIM_SHARE = 0.4  # of the field's brightness; darkness is taken against at least this, as resin's is mostly noise
MAX_SPRAWL = 6.0  # a region with more area than this many of the widest lines across it is a phase
LINES_TRIED = 4  # the longest at each darkness, which bounds the work on a field full of lines
NEAR_PX = (4, 5, 6, 7, 8)  # from a line's middle: the banks of a valley that is WIDEST_PX wide
FAR_PX = (10, 13, 16, 19, 22, 25)  # and what lies beyond them


@dataclass(frozen=True)
class Valleys:
    """How much darker than both its sides each pixel is, from 0 to 1, in an image binned by `factor`."""

    darkness: Pixels
    smooth: Pixels
    factor: int

    def regions(self, level: float, min_length: float) -> tuple[Labels, list[tuple[int, tuple[slice, ...]]]]:
        """The regions darker than `level`, and the label and box of each that spans `min_length`, longest first."""
        dark = self.darkness > level
        dark[1:] |= dark[:-1].copy()  # bridges a gap of a pixel or two
        dark[:, 1:] |= dark[:, :-1].copy()
        labels, _ = label(dark, diagonal=True)
        boxes = [(_diagonal(box), index, box) for index, box in enumerate(ndimage.find_objects(labels), start=1)]
        long = sorted((each for each in boxes if each[0] * self.factor >= min_length), reverse=True)
        return labels, [(index, box) for _, index, box in long]


@dataclass(frozen=True)
class DarkLine:
    """A line's course as (row, column) points in the unbinned image, and the greys at each point.

    `floor` is the grey on the line. `near` and `far` are those beside it, by side, point and distance.
    `region` is the line with its branches, and `darkness` its median, both in the image of its `Valleys`.
    """

    course: FloatArray
    floor: FloatArray
    near: FloatArray
    far: FloatArray
    region: Mask
    darkness: float

    @property
    def length(self) -> float:
        """The distance between its ends, in unbinned pixels."""
        return float(np.hypot(*(self.course[-1] - self.course[0])))


def find_valleys(pixels: Pixels, factor: int, brightness: float) -> Valleys:
    """The valleys of an image in which black is 0 and the metal is about `brightness`."""
    smooth = ndimage.gaussian_filter(binned(pixels, factor), SMOOTHING_PX)
    banks = ndimage.grey_closing(smooth, (WIDEST_PX, WIDEST_PX))
    noise = robust_sd((smooth[::3, 3:] - smooth[::3, :-3])[:, ::3]) / np.sqrt(2.0)
    depth = banks - smooth
    darkness = np.where(depth > MIN_DEPTH_TO_NOISE * noise, depth / np.maximum(banks, DIM_SHARE * brightness), 0)
    return Valleys(darkness.astype(np.float32), smooth, factor)


def dark_lines(pixels: Pixels, valleys: Valleys, level: float, min_length: float) -> Iterator[DarkLine]:
    """The longest lines that are darker than `level`, with ends at least `min_length` pixels apart."""
    labels, long = valleys.regions(level, min_length)
    factor = valleys.factor
    for index, box in long[:LINES_TRIED]:
        inside = labels[box] == index
        if inside.sum() > MAX_SPRAWL * WIDEST_PX * _diagonal(box):
            continue
        path = _darkest_path(inside, valleys.darkness[box]) + np.array([box[0].start, box[1].start])
        if np.hypot(*(path[-1] - path[0])) * factor < min_length:
            continue
        course = (path + 0.5) * factor - 0.5
        heading = ndimage.gaussian_filter1d(path.astype(float), 4.0, axis=0, order=1, mode="nearest")
        normal = heading[:, ::-1] * (1, -1) / (np.hypot(*heading.T)[:, None] + 1e-9)
        near, far = (_beside(valleys.smooth, path, normal, distances) for distances in (NEAR_PX, FAR_PX))
        floor = pixels[tuple(np.rint(course).astype(int).T)].astype(float)
        yield DarkLine(course, floor, near, far, labels == index, float(np.median(valleys.darkness[tuple(path.T)])))


def _diagonal(box: tuple[slice, ...]) -> float:
    return float(np.hypot(box[0].stop - box[0].start, box[1].stop - box[1].start))


def _darkest_path(inside: Mask, darkness: Pixels) -> np.ndarray:
    """The (row, column) points of the darkest way between a connected region's two farthest ends."""
    points = np.argwhere(inside)
    number = np.full(np.add(inside.shape, 2), -1, dtype=np.int32)
    number[1:-1, 1:-1][inside] = np.arange(len(points))
    toll = 1.0 / (darkness[inside] + 0.05) ** 3
    edges = []
    for step in ((0, 1), (1, -1), (1, 0), (1, 1)):
        neighbour = number[tuple((points + 1 + step).T)]
        here = np.flatnonzero(neighbour >= 0)
        edges.append((np.hypot(*step) * (toll[here] + toll[neighbour[here]]), here, neighbour[here]))
    cost, source, target = (np.concatenate(column) for column in zip(*edges, strict=True))
    graph = sparse.csr_matrix((cost, (source, target)), shape=(len(points),) * 2)
    start = int(np.hypot(*(points - points.mean(0)).T).argmax())
    previous = dijkstra(graph, directed=False, indices=[start], return_predecessors=True)[1][0]
    way = [int(np.hypot(*(points - points[start]).T).argmax())]
    while way[-1] != start:
        way.append(previous[way[-1]])
    return np.asarray(points[way])


def _beside(image: Pixels, path: np.ndarray, normal: FloatArray, distances: tuple[int, ...]) -> FloatArray:
    offsets = np.multiply.outer((-1, 1), distances)[:, None, :]
    at = path.T[:, None, :, None] + normal.T[:, None, :, None] * offsets
    return np.asarray(ndimage.map_coordinates(image, at, order=0, mode="nearest"), dtype=float)
