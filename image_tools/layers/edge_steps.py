"""Where the image's own step lies, beside an edge that was traced roughly."""

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.layers.strip import median

SAMPLES_PER_ROW = 4
SMOOTHING_ROWS = 0.6
MIN_PEAK = 0.15  # of the steepest step nearby; a fainter one is no edge


def steps_beside(planes: Pixels, edge: FloatArray, columns: Mask, reach: float) -> tuple[FloatArray, FloatArray]:
    """The rows from the edge to each step within `reach` of it, and each step's steepness.

    The steps are those of the median profile across the edge, over the `columns` of planes × rows × columns.
    """
    samples = round(reach) * SAMPLES_PER_ROW
    shifts = np.arange(-samples, samples + 1) / SAMPLES_PER_ROW
    rows = edge[columns] - 0.5 + shifts[:, None]
    at = np.stack([rows, np.broadcast_to(np.flatnonzero(columns), rows.shape)])
    values = np.stack([ndimage.map_coordinates(plane, at, order=1, mode="nearest") for plane in planes])
    profile = median(values - median(values, 1)[:, None], 2)
    slopes = ndimage.gaussian_filter1d(profile, SMOOTHING_ROWS * SAMPLES_PER_ROW, order=1, mode="nearest")
    steep = np.nan_to_num(np.linalg.norm(slopes, axis=0))
    highest = (steep == ndimage.maximum_filter1d(steep, 2 * SAMPLES_PER_ROW + 1)) & (steep > MIN_PEAK * steep.max())
    peaks = np.flatnonzero(highest[1:-1]) + 1
    before, top, after = steep[peaks - 1], steep[peaks], steep[peaks + 1]
    return shifts[peaks] + 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-30) / SAMPLES_PER_ROW, top
