"""The quarter model's hexahedra, stacked from its plan."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from models.arrays import FloatArray
from models.design.solid.assembly import Assembly, Elastic, Size, Slab
from models.design.solid.plan import Plan, plan_of

BOARD_SHARES = (0.6, 0.28, 0.12)  # of its thickness, from below: thinnest under the joints
SUBSTRATE_SHARES = (0.3, 0.7)
COARSE_SHARES = (0.12, 0.38, 0.38, 0.12)  # of a joint's height
FINE_SHARES = np.array([1, 2, 3, 3, 2, 1]) / 12  # of what lies between a fine joint's two interface layers
LAYER_ELEMENTS = 2  # through each interface layer, as in Darveaux's model
SAMPLES = 8  # each way across an element, to find how much of it lies within a part
LEAST_FILL = 0.03  # an emptier element is left out


class Part(IntEnum):
    """What an element is mostly made of."""

    BOARD = 0
    PAD = 1
    SOLDER = 2
    PACKAGE = 3
    DIE = 4


class Side(IntEnum):
    """The interface layer that an element belongs to."""

    NEITHER = 0
    BOARD = 1
    PACKAGE = 2


@dataclass(frozen=True)
class Mesh:
    """Hexahedra, with their lower and then their upper corners anticlockwise.

    `fill` has each of the `materials`' share in each element, since a die's edge may run through one. `site` is the
    place of an element's joint in `Assembly.quarter`, or -1.
    """

    points: FloatArray
    cells: np.ndarray
    materials: Sequence[Elastic]
    fill: FloatArray
    part: np.ndarray
    site: np.ndarray
    side: np.ndarray

    @property
    def solder(self) -> np.ndarray:
        """The numbers of the solder's elements."""
        return np.flatnonzero(self.part == Part.SOLDER)


def mesh_of(assembly: Assembly, fine: Collection[int], layer: float) -> Mesh:
    """The sites in `fine` get fine joints, whose interface layers are `layer` thick. The solder starts at z = 0."""
    ball, board = assembly.ball, assembly.board
    plan = plan_of(assembly, fine, ball.board_diameter / 2)
    stack = _Stack(plan)
    upper_points = _with_discs(assembly, plan, ball.package_diameter / ball.board_diameter)
    z = -ball.board_pad - board.thickness
    level = stack.level(plan.points, z)
    for share in BOARD_SHARES:
        z += share * board.thickness
        above = stack.level(plan.points, z)
        stack.add(level, above, [(board.material, Part.BOARD, _within(plan.points, plan, board.size))])
        level = above
    z = ball.height + ball.package_pad
    top = stack.level(upper_points, z)
    for is_fine in (False, True):
        chosen = (plan.site >= 0) & (np.isin(plan.site, list(fine)) == is_fine)
        _add_joints(stack, assembly, chosen, (level, top), layer if is_fine else None)
    for number, slab in enumerate(assembly.layers):
        for thickness, die in _slices(slab, number == 0):
            z += thickness
            above = stack.level(upper_points, z)
            in_die = _within(upper_points, plan, die.size if die else (0, 0))
            parts = [(slab.material, Part.PACKAGE, _within(upper_points, plan, slab.size) - in_die)]
            stack.add(top, above, parts + ([(die.material, Part.DIE, in_die)] if die else []))
            top = above
    return stack.mesh()


def _slices(slab: Slab, is_substrate: bool) -> list[tuple[float, Slab | None]]:
    """Each row of elements' thickness, and the die in it."""
    die = slab.die
    first = die.thickness if die else slab.thickness
    slices = [(share * first, die) for share in (SUBSTRATE_SHARES if is_substrate else (1.0,))]
    return slices + [(slab.thickness - first, None)] * (slab.thickness > 1.001 * first)


def _with_discs(assembly: Assembly, plan: Plan, scale: float) -> FloatArray:
    """The plan's points with each disc scaled about its centre. The rest of its site follows."""
    origin = assembly.centre(0, 0)
    index = np.round((plan.points - origin) / assembly.pitch).astype(int)
    index = np.clip(index, 0, np.array(assembly.present.shape[::-1]) - 1)
    offset = plan.points - origin - assembly.pitch * index
    reach, in_disc = np.hypot(*offset.T), np.zeros(len(offset), dtype=bool)
    in_disc[plan.quads[plan.site >= 0]] = True
    to_edge = reach * assembly.pitch / 2 / np.maximum(np.abs(offset).max(1), 1e-12)
    rim = assembly.ball.board_diameter / 2
    pull = np.clip((to_edge - reach) / np.maximum(to_edge - rim, 1e-12), 0, 1) * rim / np.maximum(reach, rim)
    pull = np.where(in_disc, 1.0, pull * assembly.present[index[:, 1], index[:, 0]])
    return np.asarray(plan.points + (scale - 1) * pull[:, None] * offset)


def _add_joints(
    stack: "_Stack", assembly: Assembly, chosen: np.ndarray, ends: tuple[int, int], layer: float | None
) -> None:
    """Joints on the `chosen` quadrilaterals, between the board's upper level and the package's lower one."""
    ball, plan = assembly.ball, stack.plan
    shares, outer = np.array(COARSE_SHARES), 1
    if layer is not None:
        thin = [layer / ball.height / LAYER_ELEMENTS] * LAYER_ELEMENTS
        shares, outer = np.array([*thin, *(1 - 2 * sum(thin)) * FINE_SHARES, *thin]), LAYER_ELEMENTS
    heights = np.append(0, np.cumsum(shares))
    levels = [
        stack.level(_with_discs(assembly, plan, 2 * radius / ball.board_diameter), ball.height * share)
        for share, radius in zip(heights, ball.radius(heights), strict=True)
    ]
    for end, thickness, pair in (
        (0, ball.board_pad, (ends[0], levels[0])),
        (-1, ball.package_pad, (levels[-1], ends[1])),
    ):
        if thickness:
            stack.add(*pair, [(ball.pad, Part.PAD, chosen * 1.0)])
        else:
            levels[end] = ends[end]
    for row in range(len(shares)):
        side = Side.BOARD if row < outer else Side.PACKAGE if row >= len(shares) - outer else Side.NEITHER
        stack.add(levels[row], levels[row + 1], [(ball.solder, Part.SOLDER, chosen * 1.0)], side)


def _within(points: FloatArray, plan: Plan, size: Size) -> FloatArray:
    """The share of each quadrilateral that lies within a centred rectangle."""
    s, t = (each.ravel() for each in (np.mgrid[:SAMPLES, :SAMPLES] + 0.5) / SAMPLES)
    samples = np.column_stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t]) @ points[plan.quads]
    return np.asarray((samples < np.array(size) / 2).all(2).mean(1))


class _Stack:
    """Copies of the plan's points at several heights, and the elements between them."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._levels: list[FloatArray] = []
        self._rows: list[tuple[np.ndarray, dict[Elastic, FloatArray], np.ndarray]] = []

    def level(self, points: FloatArray, z: float) -> int:
        self._levels.append(np.column_stack([points, np.full(len(points), z)]))
        return len(self._levels) - 1

    def add(
        self, lower: int, upper: int, parts: list[tuple[Elastic, Part, FloatArray]], side: Side = Side.NEITHER
    ) -> None:
        fills = np.array([fill for *_, fill in parts])
        kept = fills.sum(0) >= LEAST_FILL
        cells = np.hstack([self.plan.quads[kept] + level * len(self.plan.points) for level in (lower, upper)])
        part = np.array([part for _, part, _ in parts])[fills.argmax(0)[kept]]
        site = np.where(part == Part.SOLDER, self.plan.site[kept], -1)
        shares: dict[Elastic, FloatArray] = {}
        for material, _, fill in parts:
            shares[material] = shares.get(material, 0.0) + fill[kept]
        self._rows.append((cells, shares, np.column_stack([part, site, np.full(len(part), side)])))

    def mesh(self) -> Mesh:
        materials = list(dict.fromkeys(material for _, shares, _ in self._rows for material in shares))
        used, cells = np.unique(np.vstack([cells for cells, *_ in self._rows]), return_inverse=True)
        fill = [[shares.get(each, np.zeros(len(own))) for each in materials] for own, shares, _ in self._rows]
        labels = np.vstack([labels for *_, labels in self._rows]).T
        return Mesh(np.vstack(self._levels)[used], cells.reshape(-1, 8), materials, np.hstack(fill).T, *labels)
