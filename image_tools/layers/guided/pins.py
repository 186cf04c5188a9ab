"""Calipers as they lie in a band, and how well an edge agrees with them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray

SLIP = 4.0  # degrees of freedom of a hand's error: now and then an end is well off
FOLLOWS = 0.6  # how much of one edge's bending the other shares


@dataclass(frozen=True)
class Pins:
    """`ends` is calipers by (upper, lower) by (column, row), and `shake` is their error in rows.

    The band has `columns`, each as long as `aspect` rows.
    """

    ends: FloatArray
    shake: float
    columns: int
    aspect: float

    @property
    def depths(self) -> FloatArray:
        """Each caliper's length across the band, in rows."""
        return np.asarray(np.maximum(self.ends[:, 1, 1] - self.ends[:, 0, 1], 1.0))

    @property
    def at(self) -> np.ndarray:
        """The column of each end."""
        return np.asarray(np.clip(np.rint(self.ends[..., 0]), 0, self.columns - 1).astype(int))

    def joined(self, side: int, rows: FloatArray | None = None) -> FloatArray:
        """Straight lines from one caliper's end to the next, on the upper (0) or lower (1) side, or through `rows`."""
        order = np.argsort(self.at[:, side])
        rows = self.ends[:, side, 1] if rows is None else rows
        return np.asarray(np.interp(np.arange(self.columns), self.at[order, side], rows[order]))

    def following(self, side: int, other: FloatArray) -> FloatArray:
        """Those lines, bent as the `other` edge bends. It is the best guess at an edge that cannot be seen."""
        smooth = ndimage.gaussian_filter1d(other, float(np.median(self.depths)) / self.aspect / 2, mode="nearest")
        return self.joined(side) + FOLLOWS * (smooth - self.joined(side, smooth[self.at[:, side]]))

    def misses(self, side: int, edge: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How far below the edge each end lies, and how far it might. That is further where the edge is steep."""
        reach = np.arange(-2, 3) * self.shake / self.aspect / np.sqrt(2)
        near = np.interp(self.ends[:, side, :1] + reach, np.arange(self.columns), edge)
        return self.ends[:, side, 1] - near[:, 2], np.hypot(self.shake, near.std(1))

    def mean_miss(self, side: int, edge: FloatArray) -> tuple[float, float]:
        """How far below the edge the ends lie on the whole, and the error of that. A stray end counts for little."""
        miss, shake = self.misses(side, edge)
        weight = 1 / (shake**2 + np.maximum(np.abs(miss - np.median(miss)) - 2 * shake, 0) ** 2)
        mean = float(np.average(miss, weights=weight))
        scatter = float(np.average((miss - mean) ** 2, weights=weight))
        return mean, float(np.sqrt(max(1 / weight.sum(), scatter / len(miss))))

    def agreement(self, side: int, edge: FloatArray) -> float:
        """The log-likelihood of the ends, if this is the edge."""
        miss, shake = self.misses(side, edge)
        return -float(np.sum((SLIP + 1) / 2 * np.log1p((miss / shake) ** 2 / SLIP) + 0.5 * np.log(shake / self.shake)))
