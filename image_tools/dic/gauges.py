"""The mean shear in a band across one body, and how much noise moves it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from image_tools.basics import FloatArray, Mask
from image_tools.dic.correlate import Field
from image_tools.dic.strain import Box, fit_planes, weighted_points, window_points

# Thresholds here are judgements, unless a comment gives their origin.
# A plane fit with this many times the median variance rests on a few stray points, and is left out. One at the end of a
# line has up to 8 times.
MAX_VARIANCE_RATIO = 12.0
MIN_BEND_ROWS = 8  # of points: twice the four terms of the cubic that is fitted through them
MIN_TRIPLES = 20  # fewer cannot say how much the displacements scatter


@dataclass(frozen=True)
class ShearReading:
    """A tensor shear strain, with its derivative by each point's u and v.

    Two readings may share points, and so noise. The derivatives give the standard error of their difference.
    """

    value: float
    influence: FloatArray

    def __sub__(self, other: "ShearReading") -> "ShearReading":
        return ShearReading(self.value - other.value, self.influence - other.influence)

    def mean_with(self, other: "ShearReading") -> "ShearReading":
        """The mean of this reading and another."""
        return ShearReading((self.value + other.value) / 2, (self.influence + other.influence) / 2)


class Gauges:
    """Virtual strain gauges on one body of a displacement field. They read the tensor shear in bands."""

    def __init__(self, field: Field, box: Box, body: Mask, window: int) -> None:
        subset, self._step = field.options.subset, field.options.step
        self._size = window_points(window, self._step)
        self._centroids, self._weights = weighted_points(field, box, body)
        self.valid = self._weights > 0
        sd = np.where(self.valid, field.sd[box], 0.0)
        self.sd = sd * max(1.0, self._excess_scatter(sd, math.ceil(subset / self._step)))
        self._down, self._across = (_shared_pixels(count, subset, self._step) for count in body.shape)

    def read(self, rows: Mask, columns: Mask) -> ShearReading | None:
        """The mean shear over `columns`, from planes fitted to all of `rows`. None if there are too few points."""
        weights = self._weights * rows[:, None]
        planes = fit_planes(self._centroids, weights, lambda values: self._slide(values.sum(0)), self._step)
        shear = planes.strains()[2]
        used = columns & np.isfinite(shear) & weights.any(0)
        if not used.any():
            return None
        variance = planes.inverse[0] + planes.inverse[2]
        used &= variance <= MAX_VARIANCE_RATIO * np.median(variance[used])
        x, y = self._centroids[:2]
        influence = []
        for on_x, on_y in (planes.inverse[1:], planes.inverse[:2]):  # du/dy, then dv/dx
            terms = (on_x, on_y, on_x * planes.x + on_y * planes.y)
            a, b, c = (self._slide(np.where(used, term, 0.0)) for term in terms)
            influence.append(weights * (a * x + b * y - c) / (2 * used.sum()))
        return ShearReading(float(shear[used].mean()), np.array(influence))

    def bend(self, columns: Mask) -> ShearReading | None:
        """How much higher the shear is at both lines than on average, if it is a parabola in height.

        One cubic through all the rows finds that sooner than bands do, since it keeps them joined.
        """
        used = self.valid & columns
        if np.count_nonzero(used.any(1)) < MIN_BEND_ROWS:
            return None
        x, y, u, _ = self._centroids[:, used]
        half = len(used) * self._step / 2
        x, t = (x - x.mean()) / half, (y - (y.min() + y.max()) / 2) / half
        design, weights = np.array([t**3, t**2, t, t**0, x, x * t]), self._weights[used]
        cubic = np.linalg.pinv(design * weights @ design.T)[0] @ design * weights
        influence = np.zeros((2, *used.shape))
        influence[0][used] = cubic / half  # the slope of t³ is 3 at the lines and 1 on average, and shear is half
        return ShearReading(float(influence[0][used] @ u), influence)

    def se(self, reading: ShearReading) -> float:
        """The standard error of a reading, as a strain.

        Subsets overlap, and their errors are alike in proportion to the pixels that they share.
        """
        parts = reading.influence * self.sd
        return math.sqrt(sum(float(np.sum((self._down @ part) * (part @ self._across))) for part in parts))

    def _slide(self, values: FloatArray) -> FloatArray:
        return ndimage.uniform_filter1d(values, self._size, mode="constant") * self._size

    def _excess_scatter(self, sd: FloatArray, lag: int) -> float:
        """The scatter among subsets that share no pixel, over what white noise explains.

        Compression, aliasing and shimmer all raise it. It is taken along rows, since shear varies most with height.
        """
        first, middle, last = np.s_[..., : -2 * lag], np.s_[..., lag:-lag], np.s_[..., 2 * lag :]
        triples = self.valid[first] & self.valid[middle] & self.valid[last]
        if np.count_nonzero(triples) < MIN_TRIPLES:
            return 1.0
        # Clipped subsets are unevenly spaced, so the body's own turn and strain must come out first.
        place, moved = self._centroids[:2], self._centroids[2:]
        slopes = np.linalg.lstsq(place[:, self.valid].T, moved[:, self.valid].T)[0]
        rest = moved - np.einsum("prc,pm->mrc", place, slopes)
        bend = (rest[first] - 2 * rest[middle] + rest[last])[:, triples]
        expected = (sd[first] ** 2 + 4 * sd[middle] ** 2 + sd[last] ** 2)[triples]
        return math.sqrt(np.mean(bend**2 / expected))


def _shared_pixels(count: int, subset: int, step: int) -> "sparse.csr_array[np.float64]":
    """Along one axis, the overlap of each pair of clipped subsets over the geometric mean of their lengths."""
    centres = np.arange(count) * step
    start, stop = np.maximum(centres - subset / 2, -step / 2), np.minimum(centres + subset / 2, centres[-1] + step / 2)
    reach = subset // step
    one, other = np.arange(count).repeat(2 * reach + 1), np.add.outer(np.arange(count), np.arange(-reach, reach + 1))
    inside = ((other >= 0) & (other < count)).ravel()
    one, other = one[inside], other.ravel()[inside]
    overlap = np.maximum(np.minimum(stop[one], stop[other]) - np.maximum(start[one], start[other]), 0.0)
    return sparse.csr_array((overlap / np.sqrt((stop - start)[one] * (stop - start)[other]), (one, other)))
