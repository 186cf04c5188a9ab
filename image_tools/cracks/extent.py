"""From a map of where cracks may be, to the cracked share of a joint's width.

The share is cracked length over whole length, both projected on the pad. Cracks from both ends add up, and a void
counts only where a crack runs through it. In every map here the pad runs along the rows, and lengths are in its cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels

# Each of these is a share of the joint's width.
BRIDGE = 0.025  # a crack may be closed or smeared over this much, and still be one crack
MOUTH = 0.03  # one that comes this near to the solder's edge starts there
LEAST_FROM_EDGE = 0.012  # a shorter notch is the roughness of the edge
LEAST_DETACHED = 0.07  # a shorter mark that starts at neither edge is a pit, a pore or a particle
DEEPEST_DETACHED = 0.2  # further from the pad, such a mark is shrinkage or damage from polishing
LEAST_DEPTH = 0.012  # the width is taken no nearer to the pad, where the solder's edge is ill defined
SPECK_CELLS = 6  # a smaller mark links nothing
SURER = 3.0  # a mark counts only if part of it has odds this many times the level's, so that no haze is a crack

# A scratch is as straight as a ruler. So is a brittle crack, but that one runs along the pad.
SCRATCH_CELLS = 20  # a shorter mark is straight by chance
SCRATCH_BEND = 0.45  # cells, as a root mean square from a straight line
SCRATCH_SLOPE = 0.15


@dataclass(frozen=True)
class Stretch:
    """One connected crack: the row of its course at each column from `first`, and whether it reaches each edge.

    `open_ends` is how far a void goes on beyond its first and its last column. The true tip lies somewhere in there.
    """

    first: int
    rows: FloatArray
    from_left: bool
    from_right: bool
    open_ends: tuple[int, int]

    @property
    def last(self) -> int:
        """Its last column."""
        return self.first + len(self.rows) - 1

    @property
    def detached(self) -> bool:
        """Whether it starts at neither edge."""
        return not (self.from_left or self.from_right)


@dataclass(frozen=True)
class Extent:
    """The cracks along one interface. The whole length lies between the columns `ends`, at the rows `end_rows`."""

    share: float
    in_voids: float  # the part of `share` that is a guess at tips within voids
    detached: float  # the part that starts at neither edge
    ends: tuple[float, float]
    end_rows: tuple[float, float]
    stretches: tuple[Stretch, ...]


@dataclass(frozen=True)
class Edges:
    """The solder's first and last column in each row."""

    left: FloatArray
    right: FloatArray

    @property
    def width(self) -> float:
        """The greatest width."""
        return float((self.right - self.left).max() + 1)


def find_stretches(chance: Pixels, voids: Mask, edges: Edges, level: float) -> list[Stretch]:
    """The cracks whose `chance` is over `level`, joined across small gaps and through voids."""
    marked = _marks(chance, level)
    reach = max(round(BRIDGE * edges.width), 3)
    groups, _ = ndimage.label(ndimage.maximum_filter(marked | voids, (reach // 2 + 1, reach)))
    stretches = []
    for label, box in enumerate(ndimage.find_objects(groups), 1):
        group = groups[box] == label
        weights = chance[box] * (group & marked[box])
        columns = np.flatnonzero(weights.any(0))
        if len(columns) < LEAST_FROM_EDGE * edges.width:
            continue
        course = (np.arange(box[0].start, box[0].stop) @ weights[:, columns]) / weights[:, columns].sum(0)
        whole = np.flatnonzero((group & (marked[box] | voids[box])).any(0)) + box[1].start
        columns += box[1].start
        rows = np.interp(np.arange(columns[0], columns[-1] + 1), columns, course)
        from_left = whole[0] - edges.left[round(rows[0])] < MOUTH * edges.width
        from_right = edges.right[round(rows[-1])] - whole[-1] < MOUTH * edges.width
        open_ends = (int(columns[0] - whole[0]), int(whole[-1] - columns[-1]))
        opens_itself = (from_left and not open_ends[0]) or (from_right and not open_ends[1])
        if opens_itself or len(columns) >= (MOUTH if from_left or from_right else LEAST_DETACHED) * edges.width:
            stretches.append(Stretch(int(columns[0]), rows, bool(from_left), bool(from_right), open_ends))
    return stretches


def _marks(chance: Pixels, level: float) -> Mask:
    """The cells over `level`, but for specks, haze and scratches."""
    labels, count = ndimage.label(chance > level, np.ones((3, 3)))
    kept = np.bincount(labels[chance > SURER * level / (1 + (SURER - 1) * level)], minlength=count + 1) >= SPECK_CELLS
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        kept[label] = kept[label] and not _is_scratch(chance[box] * (labels[box] == label))
    return np.asarray(kept[labels])


def _is_scratch(mark: Pixels) -> bool:
    steep = len(mark) > mark.shape[1]
    mark = mark.T if steep else mark
    if mark.shape[1] < SCRATCH_CELLS:
        return False
    course = (np.arange(len(mark)) @ mark / mark.sum(0))[2:-2]
    line = np.polyfit(along := np.arange(len(course)), course, 1)
    return bool((steep or abs(line[0]) > SCRATCH_SLOPE) and np.std(course - np.polyval(line, along)) < SCRATCH_BEND)


def extent_along(stretches: list[Stretch], edges: Edges, pad_row: float, inward: int) -> Extent:
    """The share that these cracks take of the interface at `pad_row`. The solder lies below it if `inward` is 1.

    The whole length is the solder's width at the depth of the cracks' mouths.
    """
    stretches = [
        each
        for each in stretches
        if not each.detached or (inward * (each.rows - pad_row)).min() < DEEPEST_DETACHED * edges.width
    ]
    longest = sorted(stretches, key=lambda each: -len(each.rows))
    left = next((each for each in longest if each.from_left), None)
    right = next((each for each in longest if each.from_right), None)
    mouths = [each.rows[end] for each, end in ((left, 0), (right, -1)) if each] or [pad_row]
    rows = [pad_row + inward * max(inward * (mouths[at] - pad_row), LEAST_DEPTH * edges.width) for at in (0, -1)]
    first, last = (
        np.interp(row, np.arange(len(at)), at) for row, at in zip(rows, (edges.left, edges.right), strict=True)
    )
    ends = (min(first, left.first) if left else first, max(last, right.last) if right else last)
    columns = np.arange(round(ends[0]), max(round(ends[1]), round(ends[0])) + 1)
    attached, certain, guessed = np.zeros((3, len(columns)), dtype=bool)
    for each in stretches:
        start = (ends[0] if each is left else each.first - each.open_ends[0] * each.from_left) - 0.5
        stop = (ends[1] if each is right else each.last + each.open_ends[1] * each.from_right) + 0.5
        covered = (columns >= start) & (columns <= stop)
        certain |= covered
        attached |= covered & (not each.detached)
        guessed |= (columns >= each.first - each.open_ends[0] / 2) & (columns <= each.last + each.open_ends[1] / 2)
    return Extent(
        share=float((certain | guessed).mean()),
        in_voids=float((guessed & ~certain).mean()),
        detached=float((certain & ~attached).mean()),
        ends=(float(ends[0]), float(ends[1])),
        end_rows=(float(rows[0]), float(rows[1])),
        stretches=tuple(stretches),
    )
