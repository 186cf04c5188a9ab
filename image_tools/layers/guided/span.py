"""How far along a band the layer goes: to the frame, or to the pad's ends."""

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.layers.guided.band import Band
from image_tools.layers.guided.looks import Looks, zones
from image_tools.layers.guided.pins import Pins

MIN_LAYER = 0.4  # of the usual thickness; less does not show that the layer goes on
ONE_SIDE_MISSING = 0.6  # counts a little more against going on than a typical layer counts for it
BARE = 0.8  # where this share of both sides is typical the interface goes on, even with no layer on it
BARE_CREDIT = 0.1
MAX_SLOPE = 0.6  # where both edges are steeper, the trace has left the pad and climbs the joint's side


def find_span(band: Band, looks: Looks, edges: FloatArray, thickness: float, pins: Pins) -> Mask:
    """The columns between the calipers, and beyond them for as long as the three materials keep their places."""
    above, high, low, below = zones(band, edges, thickness, 1.0)
    parts, least = np.stack([above, high | low, below]), np.array([[1], [MIN_LAYER * thickness], [1]])
    upper, layer, lower = (parts & looks.typical).sum(1) / np.maximum(parts.sum(1), least)
    worse, better = np.sort([upper, lower], axis=0)
    goes_on = np.minimum(layer, better) - 0.5 - ONE_SIDE_MISSING * (1 - worse)
    goes_on = np.where(worse > BARE, np.maximum(goes_on, BARE_CREDIT), goes_on)
    slopes = ndimage.gaussian_filter1d(edges, max(1.0, thickness / pins.aspect / 2), order=1, mode="nearest")
    goes_on -= 2 * (np.abs(slopes).min(0) > MAX_SLOPE * pins.aspect)
    first, last = pins.at.min(), pins.at.max()
    first -= np.argmax(np.r_[0, np.cumsum(goes_on[:first][::-1])])
    last += np.argmax(np.r_[0, np.cumsum(goes_on[last + 1 :])])
    columns = np.arange(len(goes_on))
    return np.asarray((columns >= first) & (columns <= last))
