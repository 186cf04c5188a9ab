"""What a layer and the materials on its two sides look like, learnt from a rough outline of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.layers.guided.band import Band
from image_tools.layers.strip import filled, median

GREY_BINS = (128,)
COLOUR_BINS = (48, 20, 20)
TEXTURE_BINS = (24,)
SIDE_DEPTH = 0.5  # of the thickness: how much of each side is looked at
MIN_SIDE_ROWS = 6
STRANGE = 0.01  # the share of any material that looks like anything at all: pores, scratches, lettering
UNTYPICAL = 0.03  # the rarest this share of a material's pixels are not typical of it
# Solder is never in the layer, but loose pieces of the layer are in the solder. So a pixel says more against than for.
MAX_AGAINST = 3.0
MAX_FOR = 2.0
TEXTURE_WEIGHT = 0.25  # neighbouring pixels share their texture, so each says less
SHOWN_SHARE = 0.4  # what the analyst showed keeps this weight, so that a trace cannot teach itself its own mistakes
FAR_HALF_SHARE = 0.3  # at an edge, the layer mostly looks like its nearer half: Cu3Sn at the pad, Cu6Sn5 at the solder
SHADING_COLUMNS = 19  # about one and a half thicknesses; grains and broad streaks change the grey that quickly

Swatches = tuple[Pixels, ...]
"""Pixels of the upper side, the layer's upper half, its lower half and the lower side: planes and texture by number."""


@dataclass(frozen=True)
class Looks:
    """For each pixel of a band, the evidence (a log-likelihood ratio) that it is layer and not the upper or lower side.

    `typical` says whether it is typical of the upper side, the layer and the lower side.
    """

    evidence: tuple[FloatArray, FloatArray]
    typical: Mask
    swatches: Swatches


def zones(band: Band, edges: FloatArray, thickness: float, margin: float) -> Mask:
    """The upper side, the layer's two halves and the lower side, less `margin` rows about each edge."""
    row, (top, base) = np.arange(band.values.shape[1], dtype=np.float32)[:, None] + 0.5, edges
    depth, inner = margin + max(SIDE_DEPTH * thickness, MIN_SIDE_ROWS), np.minimum(margin, 0.3 * (base - top))
    middle = (top + base) / 2
    limits = [(top - depth, top - margin), (top + inner, middle), (middle, base - inner), (base + margin, base + depth)]
    return np.asarray(np.stack([(row >= start) & (row < stop) for start, stop in limits]) & ~np.isnan(band.values[0]))


def take_swatches(planes: Pixels, parts: Mask) -> Swatches:
    """The pixels of each of the `zones`."""
    return tuple(planes[:, part] for part in parts)


def learn_looks(band: Band, shown: Mask | Swatches, traced: Mask | None) -> Looks:
    """The materials' looks, from the `zones` that were traced and from those that were shown, here or elsewhere."""
    in_frame = ~np.isnan(band.values[0])
    lit = shown if traced is None and isinstance(shown, np.ndarray) else traced
    evened = [plane if lit is None else plane - _shading(plane, lit) for plane in band.values]
    planes = np.stack([*evened, band.texture], dtype=np.float32)
    first = take_swatches(planes, shown) if isinstance(shown, np.ndarray) else shown
    both = (first, first if traced is None else take_swatches(planes, traced))
    cells, shade = _densities(planes, both, slice(0, -1), GREY_BINS if len(evened) == 1 else COLOUR_BINS)
    grain, texture = _densities(planes, both, slice(-1, None), TEXTURE_BINS)
    upper, lower = (
        in_frame * (_odds(shade, side, MAX_AGAINST)[cells] + TEXTURE_WEIGHT * _odds(texture, side, MAX_FOR)[grain])
        for side in (0, 1)
    )
    typical = [_typical(each)[cells] & in_frame for each in (shade[0], shade[1:3].mean(0), shade[3])]
    return Looks((upper, lower), np.stack(typical), both[1])


def _odds(density: FloatArray, side: int, most_against: float) -> FloatArray:
    outside, near, far = density[:0:-1] if side else density[:3]
    layer = (1 - FAR_HALF_SHARE) * near + FAR_HALF_SHARE * far
    return np.asarray(np.clip(np.log(layer / outside), -most_against, MAX_FOR))


def _typical(density: FloatArray) -> Mask:
    ranked = np.sort(density)
    return np.asarray(density > ranked[np.searchsorted(np.cumsum(ranked), UNTYPICAL * ranked.sum())])


def _shading(plane: Pixels, parts: Mask) -> FloatArray:
    """How far each column is brighter than usual, by the median of what the zones say."""
    rows, columns = np.flatnonzero(parts.any((0, 2))), np.flatnonzero(parts.any((0, 1)))
    shading = np.full(plane.shape[1], np.nan)
    if columns.size:
        box = np.ix_(rows, columns)
        levels = np.stack([median(np.where(part[box], plane[box], np.float32("nan")), 0) for part in parts])
        excess = [filled(each) for each in levels - median(levels, 1)[:, None]]
        shading[columns] = np.median([ndimage.median_filter(each, SHADING_COLUMNS) for each in excess], axis=0)
    return filled(shading)


def _densities(
    planes: Pixels, both: Sequence[Swatches], which: slice, bins: tuple[int, ...]
) -> tuple[np.ndarray, FloatArray]:
    """Each pixel's cell in a histogram of some planes, and each zone's smoothed share of every cell."""
    seen = np.concatenate([swatch[which] for swatches in both for swatch in swatches], axis=1)
    low, high = np.percentile(seen, (0.5, 99.5), axis=1) if seen.size else np.zeros((2, len(bins)))
    size = int(np.prod(bins))

    def cells(values: Pixels) -> np.ndarray:
        cell = np.zeros(values.shape[1:], int)
        for plane, start, span, count in zip(values[which], low, high - low + 1e-20, bins, strict=True):
            share = np.nan_to_num((plane - start) / span + 0.25) / 1.5  # with room for what is unlike every zone
            cell = cell * count + np.clip(share * count, 0, count - 1).astype(int)
        return cell

    shares = sum(
        weight * np.array([np.bincount(cells(each), minlength=size) / max(each.shape[1], 1) for each in swatches])
        for weight, swatches in zip((SHOWN_SHARE, 1 - SHOWN_SHARE), both, strict=True)
    )
    blur = (0, 1.2) if len(bins) == 1 else (0, 0.7, 0.7, 0.7)
    smooth = ndimage.gaussian_filter(np.reshape(shares, (-1, *bins)), blur)
    return cells(planes), smooth.reshape(-1, size) + STRANGE / size
