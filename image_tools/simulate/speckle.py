"""A speckled solder ball between a stiff package and board, photographed before and after a known shear."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.simulate.imaging import coverage

FINE = 2  # samples of the paint to a pixel
BLUR_PX = 0.6  # of the lens: a sharply focused camera
MEAN_GREY = 120.0  # of the paint: mid-scale, so that the speckle is seldom clipped
GAP_GREY = 15.0  # of the shadow beside the ball


@dataclass(frozen=True)
class Ball:
    """The specimen and the camera. Sizes are in pixels, and grey levels run from 0 to 255."""

    height: int = 120
    neck: int = 130  # the width at the interfaces
    shape: tuple[int, int] = (360, 480)
    speckle_px: float = 4.0
    dots: bool = False  # two-tone paint, in place of a smooth mottle
    contrast: float = 36.0  # the pattern's standard deviation
    noise: float = 1.5
    backdrop: float = 0.0  # the contrast of what is seen through the gap, which does not move


@dataclass(frozen=True)
class Load:
    """What differs in one frame. Tensor shear runs linearly from `exy` at the top to `exy_bottom`, if that is given.

    `belly` is how much less it is at half height, along a parabola.
    """

    exy: float = 0.0
    exy_bottom: float | None = None
    belly: float = 0.0
    expansion: float = 0.0
    shift: tuple[float, float] = (0.0, 0.0)
    turn_deg: float = 0.0
    light: float = 1.0
    shading: float = 0.0  # the change in brightness over 100 pixels, as a fraction
    glare: tuple[tuple[float, float, float], ...] = ()  # x, y and radius of each saturated spot


class SpeckledBall:
    """One specimen, of which any number of frames can be taken. `roi` (x, y, width, height) spans its interfaces."""

    def __init__(self, ball: Ball | None = None, seed: int = 0) -> None:
        self.ball = ball = ball or Ball()
        self._rng = np.random.default_rng(seed)
        left, top = (ball.shape[1] - ball.neck) // 2, (ball.shape[0] - ball.height) // 2
        self.roi = left, top, ball.neck, ball.height
        self._centre = left + (ball.neck - 1) / 2, top + (ball.height - 1) / 2
        paint = self._mottle(FINE, ball.speckle_px)
        paint = ndimage.gaussian_filter(np.sign(paint) if ball.dots else paint, FINE * BLUR_PX, mode="wrap")
        self._paint = ndimage.spline_filter(MEAN_GREY + ball.contrast * paint / paint.std(), mode="grid-wrap")
        self._backdrop = GAP_GREY + ball.backdrop * (2 + self._mottle(1, 2 * ball.speckle_px))

    def mask(self) -> Mask:
        """The pixels of the ball alone, as it is with no load."""
        y, x = np.indices(self.ball.shape) - np.array(self._centre)[::-1, None, None]
        return np.asarray((np.abs(y) < self.ball.height / 2) & (self._outside(x, y) < 0))

    def displacement(self, load: Load, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The true u and v, in pixels, of the material that is at (x, y) with no load."""
        x, y = x - self._centre[0], y - self._centre[1]
        moved = (x + self._slide(load, y) + 1j * y) * _similarity(load) + complex(*load.shift)
        return moved.real - x, moved.imag - y

    def frame(self, load: Load | None = None) -> NDArray[np.uint8]:
        """An 8-bit image, with noise of its own. Each pixel is traced back to the paint, so the truth is exact."""
        load = load or Load()
        rows, columns = np.indices(self.ball.shape)
        seen = columns - self._centre[0] + 1j * (rows - self._centre[1])
        source = (seen - complex(*load.shift)) / _similarity(load)
        x, y = source.real - self._slide(load, source.imag), source.imag
        paint = ndimage.map_coordinates(self._paint, [FINE * y, FINE * x], mode="grid-wrap", prefilter=False)
        solid = coverage(np.minimum(self._outside(x, y), self.ball.height / 2 - np.abs(y)) / (3 * BLUR_PX))
        scene = solid * paint + (1 - solid) * self._backdrop
        scene *= load.light * np.exp(load.shading * (0.6 * seen.real + 0.8 * seen.imag) / 100)
        for spot_x, spot_y, radius in load.glare:
            scene += 255 * np.exp(1 - ((columns - spot_x) ** 2 + (rows - spot_y) ** 2) / radius**2)
        pixels: NDArray[np.uint8] = np.clip(np.rint(self._rng.normal(scene, self.ball.noise)), 0, 255).astype(np.uint8)
        return pixels

    def _mottle(self, fine: int, size_px: float) -> FloatArray:
        white = self._rng.standard_normal([fine * side for side in self.ball.shape])
        smooth = ndimage.gaussian_filter(white, fine * size_px / 3.3, mode="wrap")  # correlation's full half width
        return np.asarray(smooth / smooth.std())

    def _outside(self, x: FloatArray, y: FloatArray) -> FloatArray:
        return np.asarray(np.hypot(x, y) - np.hypot(self.ball.neck, self.ball.height) / 2)

    def _slide(self, load: Load, y: FloatArray) -> FloatArray:
        """Twice the shear, summed from the top down. The package and the board beyond only go along."""
        depth = np.clip(y + self.ball.height / 2, 0, self.ball.height)
        change = 0.0 if load.exy_bottom is None else load.exy_bottom - load.exy
        share = depth / self.ball.height
        return np.asarray(depth * (2 * load.exy + change * share - 4 * load.belly * (share - 2 * share**2 / 3)))


def _similarity(load: Load) -> complex:
    return complex((1 + load.expansion) * np.exp(1j * np.radians(load.turn_deg)))
