"""The layer network's reading of what the calipers cross.

Where the network knows the layer, it is more exact than a trace: it sees a faint Cu3Sn, and sees through streaks.
So its reading stands if it has no doubt of its own, and the calipers' ends lie on its edges.
"""

import numpy as np

from image_tools.basics import FloatArray
from image_tools.layers.guided.course import Course
from image_tools.layers.guided.pins import Pins
from image_tools.layers.interface import layer_of
from image_tools.layers.reading import Reading, read_layer
from image_tools.layers.search import Sighting
from image_tools.layers.thickness import Layer
from image_tools.layers.views import Viewer

MAX_END_MISS = 3.5  # shakes; an end that misses its edge by more is a stray
CALIPERS_PER_STRAY = 3  # an end may lie in a channel between scallops, too narrow for the network to follow
MAX_EDGE_MISS = 3.0  # standard errors by which the ends on one side may miss theirs, on the whole
MIN_LENGTH = 0.7  # of the traced length; a shorter reading has lost part of the layer


def recognised(viewer: Viewer, um_per_px: float, course: Course, shake_px: float, traced: Layer) -> Layer | None:
    """The network's layer on this course, with the solder on either side, if it may take the place of the trace."""
    thickness = float(np.median(course.depths_px))
    for angle, ends in ((course.angle, course.ends + 0.5), (course.angle + np.pi, course.ends[:, ::-1] + 0.5)):
        reading = read_layer(viewer, Sighting(ends[:, 1], angle, thickness, 0.0))
        if reading is None or not _meets(reading, ends, shake_px):
            continue
        layer = layer_of(reading, viewer, um_per_px)
        if not layer.doubts and layer.position_um[-1] >= MIN_LENGTH * traced.position_um[-1]:
            return layer
    return None


def _meets(reading: Reading, ends: FloatArray, shake_px: float) -> bool:
    frame, columns = reading.frame, reading.columns
    pins = Pins(frame.places(ends) - (0.5, 0), shake_px / frame.step, frame.shape[1], 1.0)
    strays = 0
    for side, edge in enumerate((columns.base - columns.depth, columns.base)):
        miss, shake = pins.misses(side, edge)
        mean, error = pins.mean_miss(side, edge)
        strays += int(np.sum(np.abs(miss) > MAX_END_MISS * shake))
        if abs(mean) > MAX_EDGE_MISS * error:
            return False
    return strays <= len(ends) // CALIPERS_PER_STRAY
