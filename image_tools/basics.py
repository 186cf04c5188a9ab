"""The types and small array helpers that all image code shares."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.float32]
"""A grey image, rows by columns, on any linear scale."""
Mask = NDArray[np.bool_]
Labels = NDArray[np.int32]
FloatArray = NDArray[np.float64]

MAD_TO_SD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation


class ImageError(Exception):
    """An image that cannot be read or measured. `code` is stable for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Doubt:
    """A warning about a measurement: a stable `code` for programs, and a `message` for people."""

    code: str
    message: str


def needs_review(message: str) -> Doubt:
    """A doubt that a person must settle before the number is used."""
    return Doubt("needs_review", message)


def binned(pixels: Pixels, factor: int) -> Pixels:
    """The means of `factor` × `factor` blocks. Incomplete blocks at the right and bottom are dropped."""
    if factor == 1:
        return pixels
    height, width = (size // factor * factor for size in pixels.shape)
    rows = np.add.reduce(pixels[:height, :width].reshape(-1, factor, width), axis=1)
    return np.asarray(sum(rows[:, i::factor] for i in range(factor)) / factor**2, dtype=np.float32)


def robust_sd(values: Pixels | FloatArray) -> float:
    """The standard deviation from the median absolute deviation, which outliers do not move."""
    return MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def clipped_share(values: Pixels, limit: float) -> float:
    """The share of `values` that sit exactly at `limit`, as an overdriven detector leaves them."""
    return float(np.mean(values == limit)) if values.size else 0.0
