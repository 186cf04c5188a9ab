"""A marked image, made ready for training: its working view and a sample of its marked pixels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from image_tools.basics import ImageError, Mask, Pixels, binned
from image_tools.layers import layer_from_mask
from image_tools.layers.from_mask import band_angle
from image_tools.layers.strip import Strip, interface_angle
from image_tools.learned import features
from image_tools.learned.apply import flattened, from_grid, levelled_view, tile_features
from image_tools.learned.backbone import Backbone
from image_tools.learned.labels import Marks
from image_tools.particles import particles_from_mask

# Thresholds here are judgements, unless a comment gives their origin.
LAYER_SAMPLES = 1500  # pixels drawn from a layer's image at each zoom; this bounds the time of training
PHASE_SAMPLES = 12_000  # pixels drawn from an image of particles; this too bounds the time of training
OTHER_ZOOMS = (0.625, 1.37)  # layers are also shown thinner and thicker than they were marked
OTHER_GAINS = (0.75, 1.33)  # particles are also shown fainter and stronger; their features are linear in the contrast
MIN_PHASE_SHARE = 0.15  # of a sample, however thin the layer or sparse the particles
MAX_PHASE_PIXELS = 4_000_000  # the features of a whole training image are held in memory at once


@dataclass(frozen=True)
class Sample:
    """Training pixels: their features, class and position. `weight` undoes the oversampling of the rarer class."""

    features: Pixels
    marked: Mask
    weight: np.ndarray
    y: np.ndarray
    x: np.ndarray


@dataclass(frozen=True)
class Example:
    """One marked image, ready for training.

    `true_px` is the thickness or mean diameter in pixels that its mask shows, or None for scribbles. `samples[0]` lies
    on a grid of `shape`, which the DINOv2 `patches` span.
    """

    pixels: Pixels
    angle: float
    true_px: float | None
    samples: list[Sample]
    shape: tuple[int, ...]
    patches: Pixels | None

    def patch_sample(self, grid: Pixels) -> Pixels:
        """A coarse grid of patch features, interpolated at each of the sampled pixels."""
        return from_grid(grid, self.shape, self.samples[0].y, self.samples[0].x)


def layer_example(pixels: Pixels, marks: Marks, binning: int, backbone: Backbone | None) -> Example:
    """A training example from a marked layer: levelled, brighter side up, and sampled at three zooms."""
    angle = interface_angle(pixels) if marks.sparse else band_angle(marks.phase)
    view = levelled_view(pixels, angle, binning)
    phase, _ = _turned(marks, view.strip)
    middle = round(np.average(np.arange(len(phase)), weights=phase.sum(1) + 1e-9))
    if 0 < middle < len(phase) and view.pixels[:middle].mean() < view.pixels[middle:].mean():
        angle += np.pi  # the brighter side goes on top
        view = levelled_view(pixels, angle, binning)
    phase, other = _turned(marks, view.strip)
    rng = np.random.default_rng(0)
    grids = [view.features] + [
        features.layer_features(features.resized(view.pixels, tuple(round(size * zoom) for size in view.pixels.shape)))
        for zoom in OTHER_ZOOMS
    ]
    samples = [
        _sample(
            grid, features.resized(phase, grid.shape), features.resized(other, grid.shape), marks, LAYER_SAMPLES, rng
        )
        for grid in grids
    ]
    return Example(
        pixels=pixels,
        angle=angle,
        true_px=None if marks.sparse else layer_from_mask(marks.phase, 1.0).value,
        samples=samples,
        shape=view.features.shape[:2],
        patches=backbone.patch_features(view.pixels) if backbone else None,
    )


def phase_example(pixels: Pixels, marks: Marks, binning: int, backbone: Backbone | None, bright: bool) -> Example:
    """A training example from marked particles: freed of shading, and sampled at three contrasts."""
    flat = flattened(binned(pixels, binning), bright)
    if flat.size > MAX_PHASE_PIXELS:
        raise ImageError("too_large", f"crop training images of particles to {MAX_PHASE_PIXELS:,} pixels")
    phase, other = (binned(each.astype(np.float32), binning) for each in (marks.phase, marks.other))
    grid = tile_features(flat, slice(0, flat.shape[0]), slice(0, flat.shape[1]), None)
    sample = _sample(grid, phase, other, marks, PHASE_SAMPLES, np.random.default_rng(0))
    return Example(
        pixels=flat,
        angle=0.0,
        true_px=None if marks.sparse else particles_from_mask(marks.phase, 1.0).value,
        samples=[sample, *(replace(sample, features=gain * sample.features) for gain in OTHER_GAINS)],
        shape=flat.shape,
        patches=backbone.patch_features(flat) if backbone else None,
    )


def _turned(marks: Marks, strip: Strip) -> list[Pixels]:
    return [
        np.nan_to_num(Strip.cut(each.astype(np.float32), strip.angle, int(strip.row_px), every_column=True).pixels)
        for each in (marks.phase, marks.other)
    ]


def _sample(grid: Pixels, phase: Pixels, other: Pixels, marks: Marks, count: int, rng: np.random.Generator) -> Sample:
    """Pixels drawn from each class. Background beside the phase, which decides the edge, is drawn more often."""
    inside, outside = phase > other, (other >= phase) & (other > 0)
    near = outside & ndimage.binary_dilation(inside, iterations=3)
    strata = [np.flatnonzero(stratum) for stratum in (inside, near, outside & ~near)]
    sizes = np.array([len(stratum) for stratum in strata])
    if not sizes[0] or not sizes[1:].any():
        raise ImageError("invalid_mask", "the marks are too small or too thin to learn from")
    drawn = np.minimum(sizes, (count * np.maximum(sizes / sizes.sum(), MIN_PHASE_SHARE)).astype(int))
    index = np.concatenate([rng.choice(stratum, n, replace=False) for stratum, n in zip(strata, drawn, strict=True)])
    y, x = np.unravel_index(index, inside.shape)
    marked = inside[y, x]
    if marks.sparse:  # how much was scribbled says nothing of how much there is
        weight = np.where(marked, 1 / marked.sum(), 2 / (~marked).sum())
    else:
        weight = np.repeat(sizes / np.maximum(drawn, 1), drawn)
    return Sample(grid[y, x], marked, weight / weight.mean(), y, x)
