"""Fields that hold two kinds of particle, such as large faint ones beside small bright ones."""

from dataclasses import dataclass, replace

import numpy as np
from skimage.filters import threshold_otsu

from image_tools.basics import FloatArray, ImageError, Mask, Pixels, binned
from image_tools.particles.outline import FAINT_CONTRAST, Outlines, outline_particles
from image_tools.particles.regions import enlarged, grow, shapes
from image_tools.particles.survey import Survey, is_crowded, survey

# Thresholds here are judgements, unless a comment gives their origin.
LARGER = 1.7  # typical diameters; a second kind that is fainter must be this much larger
COARSE_PX = 5.0  # in binned pixels; smaller particles are better outlined without binning
MIN_SMALL_SHARE = 0.15  # of the first kind's count; fewer small bright things are dust or the rims of voids
MIN_OF_A_KIND = 4  # fewer show no size or contrast of their own
GRAIN_CONTENT = 0.4  # a region that holds small particles at this share of the field's density may be a grain of tin
MIN_GRAIN_LIKE = 15  # so many such regions, each round and alone, are no grains
FAINTEST = 0.15  # of the first kind's contrast; the tin's own mottle reaches this
MAX_SOFTNESS = 0.16  # blur over diameter; a patch of mottle has no sharper edge than this
MIN_COMPACTNESS = 0.9  # a second kind must be plainly particles
MIN_SEPARATION = 3.3  # in deviations; one normal population that is cut in two gives 2.7
PLAIN_RATIO = 2.0  # of size or of contrast makes two kinds by itself; otherwise both must differ
MIN_SIZE_RATIO = 1.15  # one phase on two grains of tin differs in contrast, but hardly in size
MIN_CONTRAST_RATIO = 1.35  # shading alone gives less
MIN_SPREAD = 0.04  # of a logarithm within a kind, so that a drawing's identical particles can be compared


@dataclass(frozen=True)
class TwoKinds:
    """`second` says which kind each label is. `centres` has each kind's mean ln diameter and ln contrast."""

    second: Mask
    centres: FloatArray


def outline_all(plane: Pixels, ink: Mask, also: Survey | None = None) -> Outlines:
    """The field's commonest particles, and any second kind that shows once those are painted out.

    With `also`, the second kind is one of that size and contrast, which the user has pointed at.
    """
    crowded = is_crowded(plane)
    try:
        typical = survey(plane, crowded)
        first = outline_particles(plane, typical, ink)
    except ImageError:
        if also is None:
            raise
        return outline_particles(plane, replace(also, crowded=crowded), ink)
    coarse = (first.area > 0) & (first.diameter < COARSE_PX * first.factor) & (first.factor > 1)
    coarse &= coarse.sum() > MIN_SMALL_SHARE * first.count
    clear = FAINT_CONTRAST * max(typical.contrast, float(np.quantile(first.height[first.area > 0], 0.75)))
    settled = first.only(~coarse & (first.height > clear))
    zone = enlarged(grow(settled.labels, 2), first.factor, plane.shape)
    rest = np.where(zone > 0, first.tin.astype(np.float32)[zone], plane)
    del zone
    try:
        second = outline_particles(rest, also, ink) if also else _second_kind(rest, ink, typical, settled)
    except ImageError:
        return first
    if second is None:
        return first
    # What the first search made of the second kind's particles is fragments.
    fragment = first.height < min(clear, PLAIN_RATIO * second.contrast)
    return _merged(first.only(~fragment), second, plane.shape)


def _second_kind(rest: Pixels, ink: Mask, typical: Survey, first: Outlines) -> Outlines | None:
    """Particles that are larger or brighter than the first kind, if there are enough to be a kind."""
    step = 2 if first.factor == 1 and min(rest.shape) >= 64 else 1  # nothing smaller is sought then
    other = survey(binned(rest, step))
    other = replace(other, diameter=other.diameter * step)
    larger = other.diameter > LARGER * typical.diameter and other.contrast > FAINTEST * typical.contrast
    if not larger and other.contrast < FAINT_CONTRAST * typical.contrast:
        return None
    found = outline_particles(rest, other, ink)
    if larger and found.blur_px * found.factor > MAX_SOFTNESS * other.diameter:
        return None
    compact = shapes(found.labels, len(found.area) - 1).compactness > MIN_COMPACTNESS
    found = found.only(compact & (found.diameter > (LARGER / 2 * typical.diameter if larger else 0)))
    if not larger:
        return found if found.count >= max(MIN_OF_A_KIND, MIN_SMALL_SHARE * first.count) else None
    small, large = (enlarged(each.labels, each.factor, rest.shape)[::2, ::2] > 0 for each in (first, found))
    like_grains = (small & large).sum() > GRAIN_CONTENT * small.mean() * large.sum()
    return found if found.count >= (MIN_GRAIN_LIKE if like_grains else MIN_OF_A_KIND) else None


def _merged(first: Outlines, second: Outlines, shape: tuple[int, ...]) -> Outlines:
    """Both, unbinned. Where they outline the same particle, the second's outline stands."""
    ones, others = (enlarged(each.labels, each.factor, shape) for each in (first, second))
    both = (ones > 0) & (others > 0)
    shared = np.bincount(ones[both], minlength=len(first.area))
    beneath = np.zeros(len(first.area))
    np.maximum.at(beneath, ones[both], second.height[others[both]])
    stays = (shared < first.area * first.factor**2 / 4) | (first.height > MIN_CONTRAST_RATIO * beneath)
    return replace(
        first,
        labels=np.where(stays[ones] & (ones > 0), ones, np.where(others > 0, others + len(stays), 0)).astype(np.int32),
        area=np.concatenate([first.area * stays * first.factor**2, second.area * second.factor**2]),
        height=np.concatenate([first.height, second.height]),
        tin=np.concatenate([first.tin, second.tin]),
        factor=1,
        blur_px=min(each.blur_px * each.factor for each in (first, second)),
        contrast_to_noise=max(first.contrast_to_noise, second.contrast_to_noise),
        rejected_share=min(first.rejected_share, second.rejected_share),
        fainter_share=second.fainter_share * second.count / (first.count + second.count),
    )


def two_kinds(found: Outlines) -> TwoKinds | None:
    """The two groups into which the particles fall by size and contrast, or None if they are all of one kind."""
    kept = found.area > 0
    points = np.log(np.column_stack([found.diameter[kept], found.height[kept]]))
    splits = [_refined(points, axis > threshold_otsu(axis)) for axis in points.T if np.ptp(axis) > MIN_SPREAD]
    for separation, side in sorted(splits, key=lambda split: -split[0]):
        if separation < MIN_SEPARATION:
            break
        centres = np.array([points[~side].mean(0), points[side].mean(0)])
        size, contrast = np.exp(np.abs(centres[1] - centres[0]))
        if max(size, contrast) > PLAIN_RATIO or (size > MIN_SIZE_RATIO and contrast > MIN_CONTRAST_RATIO):
            second = np.zeros_like(kept)
            second[kept] = side
            return TwoKinds(second, centres)
    return None


def _refined(points: FloatArray, side: Mask) -> tuple[float, Mask]:
    """A split improved by Fisher's discriminant, and the distance between its groups in their own deviations."""
    separation = 0.0
    for _ in range(5):
        if min(side.sum(), (~side).sum()) < MIN_OF_A_KIND:
            return 0.0, side
        low, high = points[~side], points[side]
        gap = high.mean(0) - low.mean(0)
        normal = np.linalg.solve((np.cov(low.T) + np.cov(high.T)) / 2 + MIN_SPREAD**2 * np.eye(2), gap)
        separation = float(np.sqrt(normal @ gap))
        side = (points - low.mean(0) - gap / 2) @ normal > 0
    return (separation if 0 < side.sum() < len(side) else 0.0), side
