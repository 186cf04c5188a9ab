"""A small U-Net that gives each pixel a class. It runs in NumPy alone; `training/unet.py` is its twin in PyTorch.

The image is folded 2 × 2 into channels, so that all the work is done at half size or less and nothing is lost.
Each level has two 3 × 3 convolutions on the way down, and one on the way up.

References
----------
O. Ronneberger, P. Fischer and T. Brox, "U-Net", MICCAI 2015.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from image_tools.basics import Pixels

FOLD = 2  # pixels each way that become the channels of one cell
BLOCK_CELLS = 2048  # a convolution works on this many cells at a time, which stay in the processor's cache


@dataclass(frozen=True)
class Network:
    """Each convolution's kernel (rows, columns, inputs, outputs) and bias, as `NAME.kernel` and `NAME.bias`."""

    weights: Mapping[str, Pixels]

    @property
    def levels(self) -> int:
        """How many sizes the image is seen at."""
        return sum(name.startswith("down") and name.endswith("a.bias") for name in self.weights)

    def probabilities(self, image: Pixels) -> Pixels:
        """Rows × columns × classes, summing to 1, for an image of rows × columns (× channels) of any size.

        It takes about 150 bytes a pixel, so bin a large image first.
        """
        planes = np.ascontiguousarray(np.moveaxis(self.scores(image), -1, 0))  # sums over a short last axis are slow
        odds = np.exp(planes - planes.max(0))
        return np.asarray(np.moveaxis(odds / odds.sum(0), 0, -1))

    def scores(self, image: Pixels) -> Pixels:
        """The logarithms of `probabilities`, but for a constant at each pixel."""
        height, width = image.shape[:2]
        step = FOLD << (self.levels - 1)
        whole = np.pad(np.atleast_3d(image), ((0, -height % step), (0, -width % step), (0, 0)), mode="symmetric")
        cells = _fold(whole.astype(np.float32, copy=False))
        skipped = []
        for level in range(self.levels):
            if level:
                skipped.append(cells)
                cells = np.maximum(cells[::2], cells[1::2])
                cells = np.maximum(cells[:, ::2], cells[:, 1::2])
            cells = self._convolve(f"down{level}b", self._convolve(f"down{level}a", cells))
        for level in reversed(range(self.levels - 1)):
            coarse = self._mix(f"narrow{level}", cells).repeat(2, axis=0).repeat(2, axis=1)
            cells = self._convolve(f"up{level}", skipped.pop() + coarse)
        return _unfold(self._mix("head", cells))[:height, :width]

    def _mix(self, name: str, cells: Pixels) -> Pixels:
        """A 1 × 1 convolution."""
        mixed = cells.reshape(-1, cells.shape[2]) @ self.weights[f"{name}.kernel"][0, 0] + self.weights[f"{name}.bias"]
        return np.asarray(mixed.reshape(*cells.shape[:2], -1))

    def _convolve(self, name: str, cells: Pixels) -> Pixels:
        """A 3 × 3 convolution with zeros outside, then a rectifier."""
        kernel, bias = self.weights[f"{name}.kernel"], self.weights[f"{name}.bias"]
        height, width, channels = cells.shape
        # With the rows laid end to end, each of the nine neighbours is one shift of the whole array.
        flat = np.pad(cells, ((1, 2), (1, 1), (0, 0))).reshape(-1, channels)
        result = np.empty((height * (width + 2), len(bias)), dtype=np.float32)
        for start in range(0, len(result), BLOCK_CELLS):
            block = result[start : start + BLOCK_CELLS]
            block[:] = bias
            for row, column in np.ndindex(3, 3):
                first = start + row * (width + 2) + column
                block += flat[first : first + len(block)] @ kernel[row, column]
            np.maximum(block, 0, out=block)
        return result.reshape(height, width + 2, -1)[:, :width]


@cache
def load_network(path: Path) -> Network:
    """The network in an `.npz` file that `training.unet.export` wrote. Each file is read once."""
    with np.load(path, allow_pickle=False) as stored:
        return Network({name: np.ascontiguousarray(stored[name], dtype=np.float32) for name in stored.files})


def _fold(image: Pixels) -> Pixels:
    height, width, channels = image.shape
    blocks = image.reshape(height // FOLD, FOLD, width // FOLD, FOLD, channels)
    return blocks.transpose(0, 2, 4, 1, 3).reshape(height // FOLD, width // FOLD, -1)


def _unfold(cells: Pixels) -> Pixels:
    height, width, _ = cells.shape
    blocks = cells.reshape(height, width, -1, FOLD, FOLD)
    return blocks.transpose(0, 3, 1, 4, 2).reshape(height * FOLD, width * FOLD, -1)
