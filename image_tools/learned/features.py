"""What the classifier sees of each pixel. Saved models depend on every number here: never change one.

A different set of features needs a new format version, beside this one.
"""

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage.feature import multiscale_basic_features

from image_tools.basics import Pixels, binned

LAYER_GRID = 2  # layer features are on a grid this much coarser than the working image
_BLURS = ((1, 1), (2, 4), (1.5, 16), (6, 16))  # across and along the layer
# Each channel is also read this far above and below a pixel, to see what the layer lies between.
_CONTEXT_ROWS = (4, 10, 24, 48)
_PER_CHANNEL = len(_BLURS) + 2 * len(_CONTEXT_ROWS)
LAYER_FEATURES = 7 * _PER_CHANNEL  # `layer_features` has seven channels
PHASE_FEATURES = 20  # grey, edge strength and two curvatures, at each of five scales
PHASE_REACH_PX = 48  # no phase feature looks further than this


def stretched(pixels: Pixels) -> Pixels:
    """Grey levels from about 0 to 1, whatever the bit depth, brightness and contrast."""
    low, high = np.percentile(pixels[::2, ::2], (1, 99))
    return np.asarray((pixels - low) / max(high - low, 1e-20), dtype=np.float32)


def resized(values: np.ndarray, shape: tuple[int, ...]) -> Pixels:
    """The array resampled to `shape` (rows, columns), by bilinear interpolation."""
    image = Image.fromarray(np.ascontiguousarray(values, dtype=np.float32))
    return np.asarray(image.resize((max(shape[1], 1), max(shape[0], 1)), Image.Resampling.BILINEAR))


def layer_features(pixels: Pixels) -> Pixels:
    """The classifier's inputs for a level layer: rows by columns by `LAYER_FEATURES`, on the coarser grid.

    Grey, pores, texture and cross-cracks, averaged along a level layer and looked up above and below.
    """
    grey = stretched(pixels)
    smooth = ndimage.gaussian_filter(grey, 0.7)
    solid = ndimage.grey_closing(smooth, (9, 9))
    texture = np.abs(smooth - ndimage.gaussian_filter(grey, 2))
    along, across = (np.abs(ndimage.gaussian_filter(grey, 1, order=order)) for order in ((0, 1), (1, 0)))
    curvature = ndimage.gaussian_filter(grey, 1, order=(0, 2))
    cracks = np.maximum(curvature, 0) / (2 * np.median(texture) + np.abs(curvature) + 1e-6)
    # Each strength is measured against the image's quiet parts, and saturates.
    strengths = [x / (x + 2 * np.quantile(x, 0.25) + 1e-6) for x in (texture, along, across, solid - smooth + 1e-4)]
    features = []
    for fine in (smooth, solid, *strengths, cracks):
        channel = binned(np.asarray(fine, dtype=np.float32), LAYER_GRID)
        features += [ndimage.gaussian_filter(channel, blur) for blur in _BLURS]
        row = np.arange(len(channel))
        for distance in _CONTEXT_ROWS:
            wide = ndimage.gaussian_filter(channel, (distance / 2.5, 16))
            features += [wide[np.clip(row + side * distance, 0, len(row) - 1)] for side in (-1, 1)]
    return np.stack(features, axis=-1)


def upside_down(features: Pixels) -> Pixels:
    """Layer features with above and below exchanged, each left at its own pixel."""
    order = np.arange(LAYER_FEATURES).reshape(-1, _PER_CHANNEL)
    order[:, len(_BLURS) :] ^= 1
    return features[..., order.ravel()]


def phase_features(levelled: Pixels) -> Pixels:
    """The classifier's inputs for particles: each pixel's grey, edge strength and curvatures, at five scales."""
    features = multiscale_basic_features(levelled, sigma_min=0.5, sigma_max=8, num_sigma=5)
    return np.asarray(features, dtype=np.float32)
