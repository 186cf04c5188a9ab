"""Where layers may lie: the network looks over the whole image, at several scales and with each side up."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Pixels
from image_tools.layers.phases import CU3SN, CU6SN5, PAD
from image_tools.layers.strip import axes
from image_tools.layers.views import Frame, Viewer

FIRST_SIDE_PX = 300  # the first look is at an image of about this size, on which a usual layer is a few pixels thick
SMALLEST_SIDE_PX = 70  # and the coarsest at this size, on which a layer that fills a third of it is still in range
LARGEST_VIEW_PX = 3_000_000  # bounds the time spent on an image in which nothing is found
SHORTEST_COLUMNS = 16  # a shorter band is a particle
QUARTER_TURNS = (0.0, np.pi, np.pi / 2, -np.pi / 2)  # the network knows layers with the solder on top, up to 45° off
PAD_ROWS = 2  # the pad is looked for this far from the layer, past the blur of its edge


@dataclass(frozen=True)
class Sighting:
    """A stretch of layer: points (x, y) on its base, and the `angle` at which its solder is on top.

    `strength` is its length in pixels, less for what the network was unsure of.
    """

    base: FloatArray
    angle: float
    thickness_px: float
    strength: float

    @classmethod
    def along(cls, base: FloatArray, rough_angle: float, depth_px: float, strength: float) -> "Sighting":
        """With the angle of a line fitted to the base. `depth_px` was measured square to `rough_angle`."""
        along, down = axes(rough_angle) @ base.T
        slant = float(np.arctan(np.polyfit(along, down, 1)[0]))
        return cls(base, rough_angle + slant, depth_px * float(np.cos(slant)), strength)


def sightings(viewer: Viewer) -> Iterator[list[Sighting]]:
    """What is seen at the coarse scales, strongest first; and then, if asked, at each finer one."""
    side = float(np.sqrt(np.prod(viewer.shape)))
    step = max(side / FIRST_SIDE_PX, 1.0)
    steps = [step * 2**level for level in range(3) if not level or side / (step * 2**level) >= SMALLEST_SIDE_PX]
    while True:
        frames = [Frame.around(viewer.corners, angle, each) for each in steps for angle in QUARTER_TURNS]
        found = [each for frame in frames for each in _bands(viewer.phases(frame), frame)]
        yield sorted(found, key=lambda each: -each.strength)
        if step < 1.3 or (side / max(step / 2, 1.0)) ** 2 > LARGEST_VIEW_PX:
            return
        steps = [step := max(step / 2, 1.0)]


def _bands(phases: Pixels, frame: Frame) -> Iterator[Sighting]:
    """Each piece of layer that lies on a pad."""
    layer = phases[CU6SN5] + phases[CU3SN]
    labels, _ = ndimage.label(layer > 0.4, np.ones((3, 3)))
    on_pad = layer * np.pad(phases[PAD, PAD_ROWS:], ((0, PAD_ROWS), (0, 0)))
    for index, box in enumerate(ndimage.find_objects(labels), start=1):
        piece = labels[box] == index
        depth, contact = float(piece.sum() / piece.shape[1]), piece * on_pad[box]
        columns = np.flatnonzero(contact.max(0) > 0.25)
        if len(columns) >= max(SHORTEST_COLUMNS, depth):
            base = frame.points(columns + box[1].start + 0.5, contact.argmax(0)[columns] + box[0].start + PAD_ROWS)
            strength = float(contact.max(0).sum() * layer[box][piece].mean()) * frame.step
            yield Sighting.along(base, frame.angle, depth * frame.step, strength)
