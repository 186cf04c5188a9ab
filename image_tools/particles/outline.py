"""Outlines of bright particles, each at half its own height above the tin around it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import chndtr

from image_tools.basics import FloatArray, Labels, Mask, Pixels, binned, robust_sd
from image_tools.particles.necks import split_at_necks
from image_tools.particles.regions import grow, label, quantiles, shapes
from image_tools.particles.survey import WORKING_DIAMETER_PX, Survey, background, no_particles, tin_level

# Thresholds here are judgements, unless a comment gives their origin.
WANTED_CONTRAST_TO_NOISE = 12.0  # smoothing stops here; more would only join neighbours
MIN_CONTRAST_TO_NOISE = 4.5  # the highest specks in a field of pure noise stay under this
MIN_SMOOTHING_PX = 0.5  # even a clean image is smoothed this much, so that outlines do not follow single pixels

# These are shares of the typical particle's contrast.
SEED_LEVEL = 0.4  # a particle is sought wherever the image rises this far; it is just under half height
FAINT_CONTRAST = 0.7  # a fainter thing counts only if it is small enough for blur to dim it, and stands alone
MIN_RESOLVED_CONTRAST = 0.55  # a particle too large for blur to dim it must be at least this bright
CLEAR_CONTRAST = 0.8  # no tin grain is this bright
OTHER_PHASE_CONTRAST = 0.12  # round things from this level up that are too faint to count may be another phase
MAX_CONTRAST = 2.0  # brighter is lettering or charging dust
HOLE_DEPTH = 1.6  # Cu6Sn5 is shallower, voids and cracks are deeper


SPECK_DIAMETERS = 0.33  # typical diameters; anything smaller may be a bit of a scratch or rim, so it must be bright
LARGE_DIAMETERS = 4.0  # typical diameters; anything larger may be a tin grain, so it must be bright and compact
MAX_ASPECT = 6.0  # length over width; anything longer is taken for a scratch
MAX_RIM_ASPECT = 2.2  # beside a hole, anything longer is a piece of its bright rim
MIN_COMPACTNESS = 0.6  # an ellipse has 1; anything more ragged than this is not one particle
MIN_OTHER_AREA_PX = 12  # a smaller faint spot may be noise, and is no sign of another phase
UNRESOLVED_RADIUS = 2.0  # in blurs: a smaller particle never reaches its full height


@dataclass(frozen=True)
class Outlines:
    """Particles on an image binned by `factor`.

    By label, `area` is in binned pixels and 0 if rejected, `tin` is the grey around it and `height` its own above that.
    """

    labels: Labels
    area: FloatArray
    height: FloatArray
    tin: FloatArray
    factor: int
    contrast_to_noise: float
    blur_px: float
    rejected_share: float
    fainter_share: float  # round things too faint to be this phase, for each particle kept

    @property
    def diameter(self) -> FloatArray:
        """Each label's equivalent-circle diameter, in unbinned pixels."""
        return np.asarray(2.0 * self.factor * np.sqrt(self.area / np.pi))

    @property
    def contrast(self) -> float:
        """The median height of the particles that were kept."""
        return float(np.median(self.height[self.area > 0]))

    @property
    def count(self) -> int:
        """How many particles were kept."""
        return int(np.count_nonzero(self.area))

    def only(self, keep: Mask) -> "Outlines":
        """The same, with every label rejected for which `keep` is false."""
        return replace(self, labels=np.where(keep[self.labels], self.labels, 0), area=np.where(keep, self.area, 0.0))


def outline_particles(pixels: Pixels, typical: Survey, ink: Mask) -> Outlines:
    """The outlines and areas of the bright particles that are like the `typical` one and clear of the `ink`.

    Blur moves a convex outline at half height inwards, and takes `pi blur^2` from the area of any shape.
    The blur is measured on the particles' own edges, and that area is given back.
    """
    factor = max(1, min(int(typical.diameter / WORKING_DIAMETER_PX + 0.2), min(pixels.shape) // 16))
    pixels, diameter, contrast = binned(pixels, factor), typical.diameter / factor, typical.contrast
    # Black corners and clipped voids have no noise, and would make the rest seem quieter than it is.
    live = (pixels > pixels.min()) & (pixels < pixels.max())
    live |= live.mean() < 0.1
    smooth, smoothing = _smooth(pixels, live, contrast, diameter, typical.crowded)
    wide, matrix = tin_level(smooth, 25.0 * diameter, typical.crowded)
    residual, holes = _flatten(smooth, wide, contrast, diameter)
    live &= matrix | ~(live & matrix).any()
    noise = max(robust_sd(residual[live][::9]), 1e-3 * contrast)
    if contrast < MIN_CONTRAST_TO_NOISE * noise:
        raise no_particles()

    seeds, count = _seeds(residual > max(SEED_LEVEL * contrast, 3.5 * noise), diameter)
    fainter, fainter_count = label(residual > max(OTHER_PHASE_CONTRAST * contrast, 5.0 * noise))
    del residual
    reach = 2 + int(smoothing > 1.0)
    zone = grow(seeds, reach)
    ring = np.where((zone == 0) & ~holes, grow(zone, 3, reach), 0)
    surround = quantiles(ring, count, smooth, (0.5, 0.8, 0.95, 0.2))
    if typical.crowded:  # a particle in a crowd may have no tin of its own around it
        surround = np.where(np.isnan(surround), quantiles(seeds, count, wide, (0.5,)), surround)
    peak, summit = quantiles(seeds, count, smooth, (0.8, 0.98)) - surround[0]
    del ring, seeds, wide

    labels = _above(zone, smooth, surround[0] + peak / 2)
    height, blur = _true_height(labels, smooth, peak, smoothing)
    level = surround[0] + height / 2
    labels = _above(zone, smooth, level)
    flux = np.bincount(zone[zone > 0], smooth[zone > 0], count + 1)
    flux -= surround[0] * np.bincount(zone[zone > 0], minlength=count + 1)
    slope = np.fmax(height, SEED_LEVEL * contrast) / (blur * np.sqrt(2.0 * np.pi))
    labels, parent = split_at_necks(labels, count, smooth, level, noise / slope)
    shape = shapes(labels, len(parent) - 1)
    (tin, bright_tin, brightest_tin, dark_tin), height, flux = surround[:, parent], height[parent], flux[parent]

    # All particles are one phase, so the light of one too small to outline tells its area.
    whole = np.bincount(parent)[parent] == 1
    unresolved = whole & (shape.diameter < 2.0 * UNRESOLVED_RADIUS * blur)
    large = (shape.area >= np.quantile(shape.area[shape.area > 0], 0.6)) & (height > 0)
    full_height = np.maximum(np.median(height[large]), height)
    area = np.where(unresolved, flux / full_height, shape.area + np.pi * blur**2)

    beside_hole = np.bincount(grow(zone, 1)[holes], minlength=count + 1)[parent] > 0
    inked = np.bincount(zone[binned(ink.astype(np.float32), factor) > 0], minlength=count + 1)[parent] > 0
    strong = ~inked & (height > np.where(unresolved, SEED_LEVEL, MIN_RESOLVED_CONTRAST) * contrast) & (shape.area >= 3)
    keep = (
        strong
        & (area > 0)
        & (
            (shape.diameter < LARGE_DIAMETERS * diameter)
            | ((height > CLEAR_CONTRAST * contrast) & (shape.compactness > 0.9))
        )
        & ((shape.diameter > SPECK_DIAMETERS * diameter) | ((height > FAINT_CONTRAST * contrast) & ~beside_hole))
        & (summit[parent] < MAX_CONTRAST * contrast)
        & (bright_tin - dark_tin < height)  # not on the border of resin, a pad or a frame
        # Neither the corner of a bright grain nor a stretch of a scratch has tin all around it.
        & (np.where(height < FAINT_CONTRAST * contrast, brightest_tin, bright_tin) < tin + height / 2)
        & (shape.aspect < np.where(beside_hole, MAX_RIM_ASPECT, MAX_ASPECT))
        & (shape.compactness > MIN_COMPACTNESS)
    )
    if not keep.any():
        raise no_particles()
    others = shapes(fainter, fainter_count)
    missed = (np.bincount(fainter[zone > 0], minlength=fainter_count + 1) == 0) & (others.area >= MIN_OTHER_AREA_PX)
    missed &= (others.aspect < MAX_RIM_ASPECT) & (others.compactness > 0.9)
    return Outlines(
        fainter_share=float(missed.sum() / keep.sum()),
        labels=np.where(keep[labels], labels, 0),
        area=np.where(keep, area, 0.0),
        height=height,
        tin=tin,
        factor=factor,
        contrast_to_noise=contrast / noise,
        blur_px=blur,
        rejected_share=float(shape.area[strong & ~keep].sum() / shape.area[strong].sum()),
    )


def _smooth(pixels: Pixels, live: Mask, contrast: float, diameter: float, crowded: bool) -> tuple[Pixels, float]:
    """Smooth just enough to lift the particles out of the noise."""
    # Differences between 3-pixel blocks also see noise that JPEG or a slow detector has correlated.
    steps = np.diff(binned(pixels, 3), axis=1)
    sample = steps[live[1::3, 4::3][: steps.shape[0], : steps.shape[1]]]
    noise = 3.0 * robust_sd(sample if sample.size else steps) / np.sqrt(2.0)
    if crowded:  # most blocks then hold an edge, which a difference along both axes at once hardly sees
        noise = min(noise, robust_sd(np.diff(np.diff(pixels, axis=0), axis=1)[::2, ::2]) / 2.0)
    needed = noise * WANTED_CONTRAST_TO_NOISE / contrast / (2.0 * np.sqrt(np.pi))
    smoothing = float(max(min(needed, diameter / 6.0), MIN_SMOOTHING_PX))
    return ndimage.gaussian_filter(pixels, smoothing), smoothing


def _flatten(smooth: Pixels, wide: Pixels, contrast: float, diameter: float) -> tuple[Pixels, Mask]:
    """Height above the local tin, whose level over a `wide` window is given, and where the voids and cracks are."""
    holes = smooth < wide - HOLE_DEPTH * contrast
    tin = np.where(holes | (smooth > wide + CLEAR_CONTRAST * contrast), wide, smooth)
    local = background(tin, 9.0 * diameter)
    # With other phases painted out, a window only a few particles wide can follow the tin's grains.
    tin = np.where(np.abs(tin - local) > 0.5 * contrast, local, tin)
    return smooth - background(tin, 5.0 * diameter), holes


def _seeds(raised: Mask, diameter: float) -> tuple[Labels, int]:
    """One label for each particle or clump, cut free of scratches, with any dim centre filled."""
    if diameter >= 7.0:
        raised = ndimage.binary_opening(raised)
    outside, count = label(~raised)
    small = np.bincount(outside.ravel(), minlength=count + 1) < diameter**2 / 4
    return label(raised | small[outside])


def _above(zone: Labels, smooth: Pixels, level: FloatArray) -> Labels:
    return np.where(smooth >= level.astype(np.float32)[zone], zone, 0)


def _true_height(labels: Labels, smooth: Pixels, peak: FloatArray, smoothing: float) -> tuple[FloatArray, float]:
    """Each particle's height before blur dimmed it, and the blur that gives the larger ones' edges their slope."""
    area = np.bincount(labels[labels > 0], minlength=len(peak))
    usable = (peak > 0) & (area > 0)
    if not usable.any():
        raise no_particles()
    usable &= area >= np.median(area[usable])
    left, right = labels[1:-1, :-1], labels[1:-1, 1:]
    y, x = np.nonzero((left == 0) != (right == 0))
    owner = np.maximum(left[y, x], right[y, x])
    y, x, owner = y[usable[owner]] + 1, x[usable[owner]], owner[usable[owner]]
    if not owner.size:
        raise no_particles()
    across = smooth[y, x + 1] - smooth[y, x]
    along = (smooth[y + 1, x] + smooth[y + 1, x + 1] - smooth[y - 1, x] - smooth[y - 1, x + 1]) / 4
    height = peak
    for _ in range(3):  # each depends a little on the other
        slope = float(np.median(np.hypot(across, along) / height[owner]))
        # Differencing over a pixel adds its own variance of about 1/8.
        blur = float(np.sqrt(max(1.0 / (2.0 * np.pi * slope**2) - 1 / 8, smoothing**2)))
        # `peak` is a blurred disc's value at about half its radius, which is a non-central chi-square integral.
        size = np.clip(area / np.pi / blur**2 + 1.0, UNRESOLVED_RADIUS**2 + 1.0, 100.0)
        height = peak / chndtr(size, 2, size / 4)
    return height, blur
