"""Particles from a classifier's opinion of each pixel."""

import numpy as np
from scipy import ndimage

from image_tools.basics import Labels, Pixels
from image_tools.particles.necks import split_at_necks
from image_tools.particles.regions import grow, label, quantiles
from image_tools.particles.sizes import Particles, summarise

# Thresholds here are judgements, unless a comment gives their origin.
WOBBLE_PX = 0.2  # a classifier's outline is about this rough
MIN_CERTAINTY = 0.75  # a region that is nowhere likelier than this is a speck or a rim
MIN_CONTRAST = 0.15  # in the flattened image's units; a phase told by texture alone has no half height


def particles_from_probability(
    probability: Pixels, snap_to: Pixels | None, um_per_px: float, min_size_um: float | None
) -> Particles:
    """The particles in a map of probabilities, sized in µm. Those that touch are parted.

    Outlines lie at a probability of one half, or at half height on the image `snap_to` if that is given.
    """
    labels, count = label(ndimage.binary_fill_holes(probability > 0.5))
    sure = quantiles(labels, count, probability, (0.75,))[0] > MIN_CERTAINTY
    labels = np.where(sure[labels], labels, 0)
    field, level = probability, np.full(count + 1, 0.5)
    if snap_to is not None and count:
        smooth, zone = ndimage.gaussian_filter(snap_to, 0.6), grow(labels, 2)
        ring: Labels = np.where(zone == 0, grow(zone, 3, 2), 0)
        outside = quantiles(ring, count, smooth, (0.5,))[0]
        dark, middle, bright = quantiles(labels, count, smooth, (0.2, 0.5, 0.8))
        contrast = np.median(np.nan_to_num(middle - outside)[labels[labels > 0]])
        if abs(contrast) > MIN_CONTRAST:
            sign, inside = (1, bright) if contrast > 0 else (-1, dark)
            field, level = sign * smooth, sign * (inside + outside) / 2
            level[~(sign * (inside - outside) > abs(contrast) / 2)] = np.inf
            labels = np.where(field >= level[zone], zone, 0)
    labels, parent = split_at_necks(labels, count, field, level, np.full(count + 1, WOBBLE_PX))
    area = np.bincount(labels[labels > 0], minlength=len(parent)).astype(float)
    return summarise(labels, area, um_per_px, min_size_um, labels > 0, [])
