"""Strain from planes fitted to the displacements around each point.

Strains are Green-Lagrange, so a rigid turn gives none. `exy` is the tensor shear, half the engineering shear,
with x to the right and y down.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.dic.correlate import Field

# Thresholds here are judgements, unless a comment gives their origin.
EQUAL_WEIGHT_SD = 1.5  # points within this many times the usual error weigh the same; worse ones weigh less
MIN_SPREAD_STEPS = 0.25  # points that stray less than this from one line do not fix a plane
Box = tuple[slice, slice]


@dataclass(frozen=True)
class Planes:
    """Least-squares planes through u and v, one for each window. Gradients are NaN where there is none."""

    x: FloatArray  # the weighted centre
    y: FloatArray
    inverse: FloatArray  # xx, xy and yy of the inverse of the weighted scatter about it
    gradients: FloatArray  # du/dx, du/dy, dv/dx and dv/dy

    def strains(self) -> FloatArray:
        """The Green-Lagrange strains exx, eyy and exy, along the first axis."""
        ux, uy, vx, vy = self.gradients
        return np.array([ux + (ux * ux + vx * vx) / 2, vy + (uy * uy + vy * vy) / 2, (uy + vx + ux * uy + vx * vy) / 2])


def fit_planes(
    centroids: FloatArray, weights: FloatArray, total: Callable[[FloatArray], FloatArray], step: int
) -> Planes:
    """The weighted least-squares planes through u and v, one for each window of points.

    `total` sums an array over each window. Failed points must have zero weight and finite values.
    """
    x, y, u, v = centroids
    mass = total(weights)
    mass = np.where(mass > 1e-6, mass, np.nan)  # running sums leave a little rounding in an empty window
    wx, wy = weights * x, weights * y
    mean_x, mean_y = total(wx) / mass, total(wy) / mass
    xx, xy, yy = (
        total(wx * x) / mass - mean_x**2,
        total(wx * y) / mass - mean_x * mean_y,
        total(wy * y) / mass - mean_y**2,
    )
    narrowest = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    determinant = np.where(narrowest >= (MIN_SPREAD_STEPS * step) ** 2, xx * yy - xy * xy, np.nan)
    inverse = np.array([yy, -xy, xx]) / (determinant * mass)
    gradients = []
    for moved in (u, v):
        whole = total(weights * moved)
        with_x, with_y = total(wx * moved) - mean_x * whole, total(wy * moved) - mean_y * whole
        gradients += [inverse[0] * with_x + inverse[1] * with_y, inverse[1] * with_x + inverse[2] * with_y]
    return Planes(mean_x, mean_y, inverse, np.array(gradients))


def each_body(field: Field) -> Iterator[tuple[Box, Mask]]:
    """For each separate speckled body, its bounding box on the grid and the mask of its points in that box."""
    for label, box in enumerate(ndimage.find_objects(field.bodies), start=1):
        if box is not None:
            yield (box[0], box[1]), field.bodies[box] == label


def weighted_points(field: Field, box: Box, body: Mask) -> tuple[FloatArray, FloatArray]:
    """The body's centroids about their mean, and their weights. Both are zero where there is no valid point."""
    valid, centroids, sd = body & np.isfinite(field.u[box]), field.centroids[:, *box], field.sd[box]
    if not valid.any():
        return np.zeros(centroids.shape), np.zeros(sd.shape)
    usual = EQUAL_WEIGHT_SD * np.median(sd[valid])
    centred = centroids - np.mean(centroids, axis=(1, 2), where=valid, keepdims=True)
    return np.where(valid, centred, 0.0), np.where(valid, (usual / np.maximum(sd, usual)) ** 2, 0.0)


def window_points(window: int, step: int) -> int:
    """The odd number of points across a window of this many pixels; at least three."""
    return 2 * max(window // 2 // step, 1) + 1


def strain_field(field: Field, window: int) -> FloatArray:
    """exx, eyy and exy at each valid point, from the points of its own body in a square of `window` pixels."""
    size = window_points(window, field.options.step)
    strains = np.full((3, *field.u.shape), np.nan)

    def total(values: FloatArray) -> FloatArray:
        return ndimage.uniform_filter(values, size, mode="constant") * size**2

    for box, body in each_body(field):
        centroids, weights = weighted_points(field, box, body)
        found = fit_planes(centroids, weights, total, field.options.step).strains()
        np.copyto(strains[:, *box], found, where=weights > 0)
    return strains
