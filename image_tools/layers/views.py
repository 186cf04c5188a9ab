"""An image as the layer network sees it: turned, scaled, and with a phase for each pixel."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from image_tools.basics import FloatArray, Pixels
from image_tools.layers.phases import WEIGHTS, network_input
from image_tools.layers.strip import axes
from image_tools.network import load_network

CELL_PX = 32  # the network's coarsest cell; a view is filled out to whole cells
BIN_EARLY = 0.3  # an image is binned by 2 from a step of 1.7 pixels, and so on, which lowers its noise


@dataclass(frozen=True)
class Frame:
    """A grid laid over an image. Its rows run at `angle` radians from `corner` (x, y), `step` pixels apart."""

    corner: FloatArray
    angle: float
    step: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, points: FloatArray, angle: float, step: float) -> "Frame":
        """The smallest grid at this angle that holds the points (x, y)."""
        places = points @ axes(angle).T
        columns, rows = np.maximum(np.rint(np.ptp(places, axis=0) / step), 1).astype(int).tolist()
        return cls(places.min(0) @ axes(angle), angle, step, (rows, columns))

    def points(self, columns: FloatArray, rows: FloatArray) -> FloatArray:
        """Where places in the grid lie in the image (x, y). Both count from a pixel's corner."""
        return np.asarray(self.corner + self.step * np.column_stack([columns, rows]) @ axes(self.angle))

    def places(self, points: FloatArray) -> FloatArray:
        """The reverse of `points`, with column and row along the last axis."""
        return np.asarray((points - self.corner) @ axes(self.angle).T / self.step)


class Viewer:
    """A grey or colour image, which the network can look at through any frame."""

    def __init__(self, pixels: Pixels, colour: Pixels | None) -> None:
        planes = [pixels] if colour is None else [colour[..., channel] for channel in range(3)]
        self.shape = height, width = pixels.shape
        self.corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], dtype=float)
        self.limits = (
            float(np.mean([plane.min() for plane in planes])),
            float(np.mean([plane.max() for plane in planes])),
        )
        self._binned = {1: [Image.fromarray(np.ascontiguousarray(plane, dtype=np.float32)) for plane in planes]}

    def planes(self, frame: Frame) -> Pixels:
        """Channels × rows × columns of the frame. NaN is outside the image."""
        factor = max(1, int(frame.step + BIN_EARLY))
        if factor not in self._binned:
            self._binned[factor] = [plane.reduce(factor) for plane in self._binned[1]]
        matrix = np.column_stack([axes(frame.angle).T * frame.step, frame.corner]).ravel() / factor
        how = Image.Transform.AFFINE, matrix.tolist(), Image.Resampling.BICUBIC
        return np.array([plane.transform(frame.shape[::-1], *how, fillcolor=np.nan) for plane in self._binned[factor]])

    def phases(self, frame: Frame, zoom: float = 1.0, mirror: bool = False) -> Pixels:
        """Phases × rows × columns of the frame: the probability of each, and all zeros outside the image.

        The network sees the frame enlarged by `zoom` and perhaps in a `mirror`, for a second opinion.
        """
        rows, columns = frame.shape
        height, width = (CELL_PX * int(np.ceil(size * zoom / CELL_PX)) for size in frame.shape)
        planes = self.planes(Frame(frame.corner, frame.angle, frame.step / zoom, (height, width)))
        seen = ~np.isnan(planes[0])
        flips = (1,) if mirror else ()
        image = np.flip(network_input(np.nan_to_num(planes), seen), flips)
        found = np.moveaxis(np.flip(load_network(WEIGHTS).probabilities(image), flips), -1, 0) * seen
        if zoom == 1:
            return np.asarray(found[:, :rows, :columns])
        box = (0, 0, columns * zoom, rows * zoom)
        return np.array(
            [Image.fromarray(each).resize((columns, rows), Image.Resampling.BILINEAR, box) for each in found]
        )
