"""A close reading of one layer: levelled, brought to the thickness that the network knows best, and seen four ways."""

from dataclasses import dataclass, replace

import numpy as np

from image_tools.basics import FloatArray, Pixels
from image_tools.layers.columns import Columns, read_columns, trace_base
from image_tools.layers.edge_steps import steps_beside
from image_tools.layers.search import SHORTEST_COLUMNS, Sighting
from image_tools.layers.strip import axes
from image_tools.layers.views import Frame, Viewer

WORKING_ROWS = 14  # the layer is scaled to this thickness, the middle of what the network was trained on
FINEST_STEP = 0.5  # pixels to a row; enlarging further only blurs
SOLDER_ROWS = 56  # in view above the base
PAD_ROWS = 34  # and below it
MOST_COLUMNS = 8192  # a longer layer is measured on this much of it
SETTLED = 0.2  # the frame is laid again until the thickness moves by less than this share
SETTLED_ANGLE = 0.07  # and the tilt by less than this, in radians
MOST_FRAMES = 4
MOST_SHIFT = 0.7  # rows; a step further from the network's edge is another boundary
TRACE_OF_CU3SN = 0.7  # rows; the network gives this much where there is none
RESOLVED_PX = 3.5  # the two steps of a thinner Cu3Sn blur into one, which lies above the base
OTHER_VIEWS = ((0.75, True), (1.3, True), (1.12, False))  # each zoom, and whether it is mirrored


@dataclass(frozen=True)
class Reading:
    """The mean of several views' phases in one frame, the layer in that, and each view's own depths."""

    frame: Frame
    phases: Pixels
    columns: Columns
    views: FloatArray

    @property
    def rows(self) -> float:
        """The mean depth."""
        return float(self.columns.depth[self.columns.used].mean())

    @property
    def spread(self) -> float:
        """The standard deviation of the views' mean depths, as a share of the depth."""
        return float(self.views[:, self.columns.used].mean(1).std(ddof=1)) / self.rows

    @property
    def unsure(self) -> float:
        """What might be layer or not, away from its edges, as a share of the depth."""
        return float(self.columns.unsure[self.columns.used].mean()) / self.rows

    @property
    def sighting(self) -> Sighting:
        """Where the layer lies in the image."""
        return _sighting(self.frame, self.columns)


def read_layer(viewer: Viewer, sighting: Sighting) -> Reading | None:
    """The layer that was sighted, along the whole image. None if it is gone on a closer look."""
    for _ in range(MOST_FRAMES):
        frame = _frame(viewer, sighting)
        first = viewer.phases(frame)
        if not _holds_layer(columns := read_columns(first, trace_base(first))):
            return None
        before, sighting = sighting, _sighting(frame, columns)
        if abs(np.log(_step(sighting) / frame.step)) < SETTLED and abs(sighting.angle - before.angle) < SETTLED_ANGLE:
            break
    views = [first, *(viewer.phases(frame, zoom, mirror) for zoom, mirror in OTHER_VIEWS)]
    phases = np.mean(views, axis=0)
    base = trace_base(phases)
    if not _holds_layer(columns := read_columns(phases, base)):
        return None
    depths = np.array([read_columns(view, base).depth for view in views])
    columns = _on_steps(columns, viewer.planes(frame), frame.step)
    return Reading(frame, phases, columns, depths) if _holds_layer(columns) else None


def _on_steps(columns: Columns, planes: Pixels, step: float) -> Columns:
    """The layer with each edge moved onto the image's own step, which is more exact than the network."""

    def to_step(edge: FloatArray) -> float:
        shifts, steep = steps_beside(planes, edge, columns.used & (columns.depth > 1), 4)
        near = np.abs(shifts) < MOST_SHIFT
        return float(shifts[near][steep[near].argmax()]) if near.any() else 0.0

    cu3sn = float(columns.cu3sn[columns.used].mean())
    blurred = TRACE_OF_CU3SN < cu3sn < RESOLVED_PX / min(step, 1.0)
    top, base = to_step(columns.base - columns.depth), 0.0 if blurred else to_step(columns.base)
    depth = np.maximum(columns.depth + (base - top) * (columns.depth > 1), 0)
    middle = to_step(columns.base - columns.cu3sn) if cu3sn > TRACE_OF_CU3SN and not blurred else base
    lower = np.clip(columns.cu3sn + base - middle, 0, depth)
    return replace(columns, base=columns.base + base, depth=depth, cu3sn=lower)


def _step(sighting: Sighting) -> float:
    return max(sighting.thickness_px / WORKING_ROWS, FINEST_STEP)


def _frame(viewer: Viewer, sighting: Sighting) -> Frame:
    step, turn = _step(sighting), axes(sighting.angle)
    along, down = turn @ sighting.base.T
    ends = np.clip(turn[0] @ viewer.corners.T, *(along.mean() + step * MOST_COLUMNS * np.array([-0.5, 0.5])))
    high, low = np.quantile(down, [0.05, 0.95])
    box = np.array([[ends.min(), high - SOLDER_ROWS * step], [ends.max(), low + PAD_ROWS * step]])
    return Frame.around(box @ turn, sighting.angle, step)


def _holds_layer(columns: Columns) -> bool:
    return bool(np.count_nonzero(columns.depth[columns.used] > 1) >= SHORTEST_COLUMNS)


def _sighting(frame: Frame, columns: Columns) -> Sighting:
    grown = np.flatnonzero(columns.used & (columns.depth > 1))
    depth = float(columns.depth[grown].mean())
    sure = np.clip(1 - 2 * columns.unsure / depth, 0, 1)[columns.present & (columns.depth > 1)]
    base = frame.points(grown.astype(float) + 0.5, columns.base[grown])
    return Sighting.along(base, frame.angle, depth * frame.step, float(sure.sum()) * frame.step)
