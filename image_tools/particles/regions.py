"""Statistics and reshaping of all labelled regions at once. Arrays are indexed by label, 0 included."""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from image_tools.basics import FloatArray, Labels, Mask, Pixels


@dataclass(frozen=True)
class Shapes:
    """The area in pixels and the shape of each labelled region.

    `aspect` is length over width. `compactness` is 1 for an ellipse, and less for anything else.
    """

    area: FloatArray
    aspect: FloatArray
    compactness: FloatArray

    @property
    def diameter(self) -> FloatArray:
        """Each region's equivalent-circle diameter, in pixels."""
        return np.asarray(2.0 * np.sqrt(self.area / np.pi))


def label(mask: Mask, diagonal: bool = False) -> tuple[Labels, int]:
    """The mask's connected regions, numbered from 1, and their count. With `diagonal`, corners connect too."""
    labels = np.empty(mask.shape, dtype=np.int32)
    ndimage.label(mask, np.ones((3, 3)) if diagonal else None, output=labels)
    return labels, int(labels.max())


def shapes(labels: Labels, count: int) -> Shapes:
    """Each region's area, and the shape of the ellipse that has the same second moments."""
    y, x = np.nonzero(labels)
    owner = labels[y, x]
    area = np.bincount(owner, minlength=count + 1).astype(float)

    def mean(values: np.ndarray) -> FloatArray:
        return np.asarray(np.bincount(owner, values, count + 1) / np.maximum(area, 1))

    dy, dx = y - mean(y)[owner], x - mean(x)[owner]
    yy, xx, xy = mean(dy * dy) + 1 / 12, mean(dx * dx) + 1 / 12, mean(dx * dy)  # 1/12: a pixel's own
    split = np.hypot((yy - xx) / 2, xy)
    major, minor = (yy + xx) / 2 + split, (yy + xx) / 2 - split
    return Shapes(area, np.sqrt(major / minor), area / (4 * np.pi * np.sqrt(major * minor)))


def quantiles(labels: Labels, count: int, values: Pixels, shares: tuple[float, ...]) -> FloatArray:
    """One row for each share: that quantile of `values` in each region, NaN where it is empty."""
    inside = labels > 0
    owner, chosen = labels[inside], values[inside]
    size = np.bincount(owner, minlength=count + 1)
    if not chosen.size:
        return np.full((len(shares), count + 1), np.nan)
    # One sort on a combined key is several times faster than a lexsort.
    low, span = float(chosen.min()), 2.0 * float(np.ptp(chosen)) + 1e-30
    ranked = np.sort(owner + (chosen.astype(float) - low) / span) % 1.0 * span + low
    index = np.cumsum(size) - size + np.rint(np.multiply.outer(shares, size - 1)).astype(int)
    return np.where(size > 0, ranked[np.clip(index, 0, len(ranked) - 1)], np.nan)


def grow(labels: Labels, steps: int, first_step: int = 0) -> Labels:
    """Spread labels into the background by about `steps` pixels, without entering one another."""
    for step in range(first_step, first_step + steps):
        near = labels.copy()
        np.maximum(near[1:], labels[:-1], out=near[1:])
        np.maximum(near[:-1], labels[1:], out=near[:-1])
        source = near.copy() if step % 2 else labels  # squares and crosses in turn make an octagon
        np.maximum(near[:, 1:], source[:, :-1], out=near[:, 1:])
        np.maximum(near[:, :-1], source[:, 1:], out=near[:, :-1])
        labels = np.where(labels > 0, labels, near)
    return labels


def enlarged(labels: Labels, factor: int, shape: tuple[int, ...]) -> Labels:
    """The labels of an image that was binned by `factor`, at its former `shape`."""
    if factor == 1:
        return labels
    labels = labels.repeat(factor, 0).repeat(factor, 1)
    return np.pad(labels, [(0, want - got) for want, got in zip(shape, labels.shape, strict=True)])


def spread_over(coarse: Pixels, shape: tuple[int, ...]) -> Pixels:
    """A coarse grid of values, interpolated over an image of this shape."""
    return np.asarray(Image.fromarray(coarse).resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
