"""A first look at a field: how large and how bright its particles are, and the tin's own level."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from image_tools.basics import FloatArray, ImageError, Mask, Pixels, binned, robust_sd
from image_tools.particles.regions import label, quantiles, shapes, spread_over

# Thresholds here are judgements, unless a comment gives their origin.
SURVEY_PX = 1024  # the first look is binned to about this side, for speed
WIDEST_LOOK_PX = 1600  # a closer look is cropped to this side, for speed
SURVEY_BLUR_PX = 1.3  # lifts particles out of pixel noise before their size is known
SPECK_PX = 6.0  # a smaller region may be noise, so it has less say in the typical size
WORKING_DIAMETER_PX = 10.5  # larger particles are binned towards this: more pixels add only noise and time
CROWDED_SHARES = (0.17, 0.62)  # of the field; fewer particles leave a median on the tin, and more are the matrix
CROWDED_SEPARATION = 0.69  # the share of the variance that two greys explain; for noise it is 2 / pi
MEDIAN_CELLS = 9  # a running median is taken over this many binned cells each way, which is far quicker than pixels


@dataclass(frozen=True)
class Survey:
    """A typical particle's `diameter` in pixels and its `contrast` in grey levels, and whether they are `crowded`."""

    diameter: float
    contrast: float
    crowded: bool = False


def background(pixels: Pixels, window: float) -> Pixels:
    """The running median over `window` pixels. Unlike a mean, it keeps the edges of tin grains."""
    factor = int(np.clip(round(window / MEDIAN_CELLS), 1, min(pixels.shape)))
    coarse = ndimage.median_filter(binned(pixels, factor), MEDIAN_CELLS, mode="reflect")
    fine = spread_over(coarse, (coarse.shape[0] * factor, coarse.shape[1] * factor))
    return np.pad(fine, [(0, want - got) for want, got in zip(pixels.shape, fine.shape, strict=True)], "edge")


def filled(pixels: Pixels, hidden: Mask, window: float) -> Pixels:
    """The image with its `hidden` pixels replaced by the mean of the others within about `window`."""
    factor = int(np.clip(round(window / MEDIAN_CELLS), 1, min(pixels.shape)))
    mean = np.float32(pixels[~hidden].mean() if not hidden.all() else 0.0)
    total, weight = (
        ndimage.gaussian_filter(binned(each, factor), MEDIAN_CELLS / 4)
        for each in (np.where(hidden, np.float32(0), pixels - mean), (~hidden).astype(np.float32))
    )
    return np.where(hidden, mean + spread_over(total / (weight + np.float32(1e-4)), pixels.shape), pixels)


def is_crowded(pixels: Pixels) -> bool:
    """Whether bright particles cover so much of the field that its median and its scatter are no longer the tin's."""
    factor = max(1, min(round(np.sqrt(pixels.size) / SURVEY_PX), min(pixels.shape) // 32))
    smooth = ndimage.gaussian_filter(binned(pixels, factor), SURVEY_BLUR_PX)
    residual = (smooth - background(smooth, max(smooth.shape) / 7))[::2, ::2]
    residual = np.clip(residual, *np.quantile(residual, (0.03, 0.99)))
    raised = _upper_class(residual)
    share = raised.mean()
    if not CROWDED_SHARES[0] < share < CROWDED_SHARES[1]:
        return False
    between = share * (1 - share) * (residual[raised].mean() - residual[~raised].mean()) ** 2
    return bool(between > CROWDED_SEPARATION * residual.var())


def tin_level(smooth: Pixels, window: float, crowded: bool) -> tuple[Pixels, Mask]:
    """The tin's grey at each pixel, and the pixels from which its noise can be judged."""
    level = background(smooth, window)
    if not crowded:
        return level, np.ones(smooth.shape, dtype=bool)
    raised = _upper_class(smooth - level)
    for _ in range(2):  # the second round is free of the median's jumps between the two greys
        level = background(filled(smooth, ndimage.binary_dilation(raised), window), window)
        raised = _upper_class(smooth - level)
    return level, ~ndimage.binary_dilation(raised)


def _upper_class(residual: Pixels) -> Mask:
    sample = residual[::2, ::2]
    sample = np.clip(sample, *np.quantile(sample, (0.03, 0.99)))
    return np.asarray(residual > (threshold_otsu(sample) if np.ptp(sample) else np.inf))


def survey(pixels: Pixels, crowded: bool = False) -> Survey:
    """The diameter and contrast of a typical bright particle.

    The whole field is looked at first, then its middle more closely for as long as the particles seem small.
    """
    factor = max(1, min(round(np.sqrt(pixels.size) / SURVEY_PX), min(pixels.shape) // 32))
    while True:
        top, left = (max(0, (size - WIDEST_LOOK_PX * factor) // 2) for size in pixels.shape)
        middle = pixels[top:, left:][: WIDEST_LOOK_PX * factor, : WIDEST_LOOK_PX * factor]
        found = _look(binned(middle, factor), crowded)
        if found is not None and (factor == 1 or found.diameter >= 0.8 * WORKING_DIAMETER_PX):
            return Survey(found.diameter * factor, found.contrast, crowded)
        if factor == 1:
            raise no_particles()
        factor //= 2


def no_particles() -> ImageError:
    """The error to raise for a field in which no particle stands out from the noise."""
    return ImageError(
        "no_particles",
        "no particles stand clear of the noise; check the field, and whether its particles are bright or dark",
    )


def _look(pixels: Pixels, crowded: bool) -> Survey | None:
    smooth = ndimage.gaussian_filter(pixels, SURVEY_BLUR_PX)
    level, tin = tin_level(smooth, max(smooth.shape) / 7, crowded)
    residual = smooth - level
    if not tin[::3, ::3].any():
        return None
    noise = robust_sd(residual[::3, ::3][tin[::3, ::3]])
    raised = residual[residual > noise]
    if raised.size < 20 or np.ptp(raised) == 0:
        return None
    # The cap keeps a few very bright things (text, the rims of voids) from setting the threshold.
    raised = np.minimum(raised, np.quantile(raised, 0.95))
    threshold = max(threshold_otsu(raised) if np.ptp(raised) else 0.5 * raised[0], 2.5 * noise)
    labels, count = label(residual > threshold)
    shape = shapes(labels, count)
    height = quantiles(labels, count, residual, (0.9,))[0]
    round_ones = (shape.area >= 4) & (shape.aspect < 4) & (shape.compactness > 0.8)
    if not round_ones.any():
        return None
    # Specks of noise and scratch barely clear the threshold, so they carry little of this weight.
    weight = ((height - threshold) * np.minimum(shape.diameter, SPECK_PX))[round_ones] + 1e-30
    return Survey(_median(shape.diameter[round_ones], weight), _median(height[round_ones], weight))


def _median(values: FloatArray, weight: FloatArray) -> float:
    return float(np.quantile(values, 0.5, weights=weight, method="inverted_cdf"))
