"""What a simulated section holds, and the random numbers that decide the rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from PIL import Image

from image_tools.basics import FloatArray, Pixels

Look = Literal["backscatter", "etched", "optical", "any"]
Joint = Literal["one", "two", "reacted", "bare", "none"]
Growth = Literal["scallops", "facets", "needles", "planar"]


@dataclass(frozen=True)
class Recipe:
    """A section whose IMC is about `thickness_px` thick. At zero tilt, the solder is above it."""

    thickness_px: float
    shape: tuple[int, int] = (480, 720)
    tilt_deg: float = 0.0
    offset_px: float = 0.0  # of the interface below the frame's centre
    look: Look = "backscatter"
    joint: Joint = "one"  # interfaces with IMC; `reacted` has no tin left, `bare` no IMC, and `none` no interface
    growth: Growth = "scallops"
    cu3sn_share: float = 0.0
    nickel: bool = False
    pad_px: float | None = None  # laminate shows below a pad this thick
    solder_px: float | None = None  # resin shows above solder this thick
    pad_ends: bool = False
    tin_lead: bool = False
    kirkendall: bool = False
    porous: bool = False
    gap: bool = False  # a stretch of the interface has no IMC
    crack: bool = False
    curtains: bool = False
    lettering: bool = False
    noise: float = 0.12  # as a share of the contrast between solder and IMC
    blur_px: float = 0.8
    jpeg_quality: int | None = None


class Chance:
    """Random numbers, curves and textures for an image of one shape."""

    def __init__(self, seed: int, shape: tuple[int, int]) -> None:
        self.rng = np.random.default_rng(seed)
        self.shape = shape
        self.y, self.x = (np.arange(size, dtype=np.float32) - (size - 1) / 2 for size in shape)

    def odds(self, probability: float) -> bool:
        """True with this probability."""
        return self.rng.random() < probability

    def even(self, low: float, high: float) -> float:
        """A uniform number."""
        return low + (high - low) * self.rng.random()

    def ratio(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return float(low * (high / low) ** self.rng.random())

    def sign(self) -> int:
        """1 or -1."""
        return 1 if self.odds(0.5) else -1

    def axes(self, angle: float) -> tuple[Pixels, Pixels]:
        """Each pixel's place along and below a line through the centre, at `angle` radians."""
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        return self.x * cos + self.y[:, None] * sin, self.y[:, None] * cos - self.x * sin

    def curve(self, along: FloatArray, length: float, *, smooth: bool = True) -> FloatArray:
        """A random curve of about unit deviation, which forgets itself within `length`."""
        knot, part = np.divmod((along - along.min()) / length + self.rng.random(), 1.0)
        values, index = self.rng.standard_normal(int(knot.max()) + 2), knot.astype(int)
        part = part * part * (3 - 2 * part) if smooth else part
        return np.asarray(values[index] * (1 - part) + values[index + 1] * part)

    def clouds(self, size: float, stretch: float = 1.0) -> Pixels:
        """A smooth texture of about unit deviation, with features `size` high and `stretch` times as wide."""
        height, width = self.shape
        rows, columns = height / max(size, 1.0), width / max(size * stretch, 1.0)
        knots = self.rng.standard_normal((int(rows) + 4, int(columns) + 4), dtype=np.float32)
        left, top = self.even(1, 2), self.even(1, 2)
        box = (left, top, left + columns, top + rows)
        smooth = Image.fromarray(knots).resize((width, height), Image.Resampling.BICUBIC, box)
        return np.asarray(np.asarray(smooth) * 1.15)  # interpolation lowers the deviation

    def blobs(self, size: float, level: float | Pixels, stretch: float = 1.0) -> Pixels:
        """The share of each pixel in blobs: the parts of a texture that lie above `level`."""
        return np.asarray(np.clip((self.clouds(size, stretch) - level) * (0.7 * max(size, 1.5)) + 0.5, 0, 1))

    def grains(self, size: float) -> Pixels:
        """A mosaic of grains, each with a level of its own."""
        along, below = self.axes(self.even(0, np.pi))
        warp = self.clouds(1.3 * size)
        rows = np.floor(below / (size * self.ratio(0.4, 1)) + 0.3 * warp).astype(np.int32)
        columns = np.floor(along / size + 0.37 * rows - 0.25 * warp[::-1]).astype(np.int32)
        return np.asarray(self.rng.uniform(-1.7, 1.7, 256).astype(np.float32)[(rows * 37 + columns) & 255])
