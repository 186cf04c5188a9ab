"""The mesh as seen from above. Every layer repeats it, so all parts share their nodes and need no constraints.

Each site is a square with two edges to a side. It holds a coarse disc of 8 segments, a fine one of 16, or none.
"""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.design.solid.assembly import Assembly

COARSE_SEGMENTS, FINE_SEGMENTS = 8, 16
CORE, INNER_RING = 0.55, 0.85  # of a fine disc's radius: its square core, and the ring inside its rim
GROWTH = 1.6  # from one element to the next, outside the array
LEAST_STEP = 0.15  # of the pitch; an edge nearer than this to a line of the mesh gets none of its own
_SQUARE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)], dtype=float)


@dataclass(frozen=True)
class Plan:
    """Anticlockwise quadrilaterals. `site` is the place in `Assembly.quarter` of the ball on each, or -1."""

    points: FloatArray
    quads: np.ndarray
    site: np.ndarray


def plan_of(assembly: Assembly, fine: Collection[int], radius: float) -> Plan:
    """The quarter's plan, with discs of this radius. Those at the sites in `fine` are fine."""
    half, corners, sites = assembly.pitch / 2, [], []
    disc: list[FloatArray]
    for index, (row, column) in enumerate(assembly.quarter):
        if not assembly.present[row, column]:
            disc, around = [], _fan(half * _SQUARE)
        else:
            disc, around = (_fine if index in fine else _coarse)(radius, half)
        corners += [quad + assembly.centre(row, column) for quad in (*disc, *around)]
        sites += [index] * len(disc) + [-1] * len(around)
    outside = list(_outside(assembly))
    quads, site = np.array(corners + outside), np.array(sites + [-1] * len(outside))
    inside = (quads.mean(1) > 0).all(1)  # a site on a plane of symmetry is cut in two
    quads, site = quads[inside], site[inside]
    (ax, ay), (bx, by) = (quads[:, 2] - quads[:, 0]).T, (quads[:, 3] - quads[:, 1]).T
    quads = np.where((ax * by > ay * bx)[:, None, None], quads, quads[:, ::-1]).reshape(-1, 2)
    # The offset keeps round multiples of the pitch away from the edges of the rounding.
    keys = np.floor(quads / assembly.pitch * 1e5 + 0.3183).astype(np.int64)
    _, first, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return Plan(np.where(keys[first] == 0, 0.0, quads[first]), numbers.reshape(-1, 4), site)


def _polygon(segments: int, radius: float) -> FloatArray:
    """It has the circle's area."""
    step = 2 * np.pi / segments
    angles = step * np.arange(segments)
    return np.asarray(radius * np.sqrt(step / np.sin(step)) * np.column_stack([np.cos(angles), np.sin(angles)]))


def _fan(rim: FloatArray) -> list[FloatArray]:
    return [np.array([(0, 0), rim[start], rim[start + 1], rim[(start + 2) % 8]]) for start in range(0, 8, 2)]


def _ring(inner: FloatArray, outer: FloatArray) -> list[FloatArray]:
    return [np.array([inner[at - 1], outer[at - 1], outer[at], inner[at]]) for at in range(len(inner))]


def _coarse(radius: float, half: float) -> tuple[list[FloatArray], list[FloatArray]]:
    rim = _polygon(COARSE_SEGMENTS, radius)
    return _fan(rim), _ring(rim, half * _SQUARE)


def _fine(radius: float, half: float) -> tuple[list[FloatArray], list[FloatArray]]:
    rim = _polygon(FINE_SEGMENTS, radius)
    square = np.stack([_SQUARE, (_SQUARE + np.roll(_SQUARE, -1, 0)) / 2], axis=1).reshape(-1, 2)

    def rounded(points: FloatArray) -> FloatArray:
        return np.asarray(CORE * radius * points * np.sqrt(1 - points[..., ::-1] ** 2 / 4))

    starts = itertools.product((-1, -0.5, 0, 0.5), repeat=2)
    core = [rounded(np.array([(x, y), (x + 0.5, y), (x + 0.5, y + 0.5), (x, y + 0.5)])) for x, y in starts]
    disc = [*core, *_ring(rounded(square), INNER_RING * rim), *_ring(INNER_RING * rim, rim)]
    collar, middle = (rim + share * (half * square - rim) for share in (0.25, 0.6))
    around = _ring(rim, collar)
    for start in range(-2, 14, 4):  # along each side, four edges become two
        a, m, b = (each[np.arange(start, start + 5) % FINE_SEGMENTS] for each in (collar, middle, half * square))
        inner = (a[0], a[1], m[1], b[0]), (a[1], a[2], m[2], m[1]), (a[2], a[3], m[3], m[2]), (a[3], a[4], b[4], m[3])
        around += [np.array(quad) for quad in (*inner, (m[1], m[2], b[2], b[0]), (m[2], m[3], b[4], b[2]))]
    return disc, around


def _outside(assembly: Assembly) -> Iterator[FloatArray]:
    columns, rows = assembly.present.shape[::-1]
    xs, ys = _lines(assembly, 0, columns), _lines(assembly, 1, rows)
    for (i, (left, right)), (j, (low, high)) in itertools.product(
        *(enumerate(itertools.pairwise(each)) for each in (xs, ys))
    ):
        if i >= columns or j >= rows:
            yield np.array([(left, low), (right, low), (right, high), (left, high)])


def _lines(assembly: Assembly, axis: int, count: int) -> list[float]:
    """Half a pitch apart across the array, and then further and further apart, through each part's edge."""
    step = assembly.pitch / 2
    lines = [step * number for number in range(count + 1)]
    parts = [assembly.board, *assembly.layers, *(layer.die for layer in assembly.layers if layer.die)]
    for edge in sorted(part.size[axis] / 2 for part in parts):
        while edge - lines[-1] > LEAST_STEP * assembly.pitch:
            step *= GROWTH
            lines.append(edge if edge - lines[-1] < 1.5 * step else lines[-1] + step)
            step = max(lines[-1] - lines[-2], assembly.pitch / 2)
    return lines
