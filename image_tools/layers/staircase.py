"""The grey levels across an interface. In backscatter they fall in steps: solder, Cu6Sn5, Cu3Sn, pad."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels, robust_sd
from image_tools.layers.strip import filled, median

# Thresholds here are judgements, unless a comment gives their origin.
MIN_ROW_SHARE = 0.3  # of the longest row: shorter ones, in a turned image's corners, are too noisy
WIDEST_DIP_UM = 7.0  # cracks and nickel plating are dips narrower than this
MIN_SHARP_STEP = 0.03  # of the whole fall in grey; a smaller sharp step is not taken for a phase boundary
MIN_SPREAD_STEP = 0.05  # the same for a step that scallops spread over many rows, which shading can mimic
STEP_PROMINENCE = 1.6  # a step is this many times steeper than the shelves beside it
MIN_TOP_STEP = 0.2  # of the next one: a smaller first step is a tin grain
SPREAD_ROWS = 4.0  # the Gaussian smoothing that makes such a spread step stand out from the noise
MIN_SHELF_MARGIN = 0.07  # a shelf's grey is this far from both its neighbours', as a share of their difference
MIN_SHELF_SHARE = 0.6  # of the columns must have a shelf's grey for it to be a phase, and not a mix of two
THICKEST_UM = 14.0  # past any joint's life; a thicker band is usually the pad itself
THICKEST_CU3SN_UM = 8.0  # a thicker band under the Cu6Sn5 is taken for the pad
CU3SN_LEVEL = (0.2, 0.85)  # the range of Cu3Sn's grey, between the pad (0) and Cu6Sn5 (1)
USUAL_CU3SN_RATIO = 1.25  # Cu3Sn over Cu6Sn5 thickness; a thicker lowest band may be plating, and calls for review
MAX_CU3SN_RATIO = 4.0  # the same ratio, beyond which the lowest band is not counted as Cu3Sn
RESIN_LEVEL = 0.2  # of the solder's grey; anything darker may be mounting resin, which backscatters little


@dataclass(frozen=True)
class Step:
    """A fall in grey, of `size` down to `below`, whose middle is at `row`."""

    row: float
    size: float
    below: float


def falling_steps(pixels: Pixels, um_per_row: float) -> list[Step]:
    """The steps down from a strip's brightest shelf, in order.

    They are read from each row's median, which keeps them sharp even where the interface is wavy.
    """
    sample = pixels[:, :: max(1, pixels.shape[1] // 250)]
    count = np.sum(~np.isnan(sample), axis=1)
    known = np.flatnonzero(count >= max(MIN_ROW_SHARE * count.max(), 1))
    if known.size < 12:
        return []
    sample = sample[known[0] : known[-1] + 1]
    raw = filled(median(sample, 1))
    width = int(np.clip(WIDEST_DIP_UM / um_per_row, 3, len(raw) / 4)) | 1
    levels = ndimage.grey_closing(np.pad(raw, width, "edge"), (width,))[width:-width]
    spans: list[tuple[int, int]] = []
    for start, stop in _falls(levels, robust_sd(np.diff(raw))):
        if spans and not _is_shelf(sample, spans[-1], (start, stop)):
            upper = spans.pop()
            if (start - upper[1]) * um_per_row < THICKEST_UM / 2:
                start = upper[0]
            elif levels[upper[0]] - levels[upper[1]] > levels[start] - levels[stop]:
                start, stop = upper  # too far apart to be one edge, so the smaller is a grain's
        spans.append((start, stop))
    steps = []
    for start, stop in spans:
        # The middle of the fall is steadier than its steepest row.
        fall = np.minimum.accumulate(levels[start : stop + 1])
        row = np.interp(-(fall[0] + fall[-1]) / 2, -fall, np.arange(start, stop + 1))
        steps.append(Step(float(row + known[0] + 0.5), float(fall[0] - fall[-1]), float(fall[-1])))
    return steps


def _falls(levels: FloatArray, noise: float) -> list[tuple[int, int]]:
    """First and last rows of each fall: the sharp ones, then those that scallops have spread thin."""
    slope = -np.diff(levels)
    shading = 1e-3 * float(np.ptp(levels)) + 1e-20

    def large(spans: list[tuple[int, int]], share: float) -> list[tuple[int, int]]:
        least = share * np.ptp(levels)
        return [(a, b) for a, b in spans if levels[a] - levels[b] > least and b > levels.argmax()]

    claimed = np.zeros(len(slope), dtype=bool)
    sharp = large(_peaks(slope, 2.0 * noise + shading, claimed.copy()), MIN_SHARP_STEP)
    for start, stop in sharp:
        claimed[start:stop] = True
    rest = ndimage.gaussian_filter1d(np.where(claimed, 0.0, slope), SPREAD_ROWS)
    return sorted(sharp + large(_peaks(rest, 0.3 * noise + 1.5 * shading, claimed), MIN_SPREAD_STEP))


def _is_shelf(pixels: Pixels, upper: tuple[int, int], lower: tuple[int, int]) -> bool:
    """Whether a phase lies between two falls.

    A row through scallops, or along a tin grain's edge, has a middling median too. But column by column
    it has the grey from above or the one from below, and seldom one between.
    """
    reach = int(np.clip((lower[1] - upper[0]) // 4, 2, 15))
    above = median(pixels[max(upper[0] - reach, 0) : upper[0] + 1], 0)
    below = median(pixels[lower[1] : lower[1] + reach], 0)
    middle = (upper[1] + lower[0]) // 2
    share = (pixels[middle] - below) / np.maximum(above - below, 1e-20)
    share = share[~np.isnan(share)]
    if not share.size:
        return False
    typical = float(np.median(share))
    margin = min(typical, 1.0 - typical)
    return margin > MIN_SHELF_MARGIN and np.mean(np.abs(share - typical) < 0.6 * margin) > MIN_SHELF_SHARE


def _peaks(slope: FloatArray, floor: float, claimed: Mask) -> list[tuple[int, int]]:
    """For each prominent peak of the slope, the rows on either side where it has died down."""
    found = []
    slope = np.maximum(slope, 0.0) + floor
    for peak in np.argsort(-slope, kind="stable").tolist():
        if slope[peak] < 2.0 * floor:
            break
        if claimed[peak]:
            continue
        ends = []
        for direction in (-1, 1):
            row = lowest = peak
            while 0 <= row + direction < len(slope) and not claimed[row + direction]:
                row += direction
                if slope[row] < slope[lowest]:
                    lowest = row
                valley = slope[lowest] * STEP_PROMINENCE < min(slope[row], slope[peak])
                if valley or slope[row] < 1.3 * floor + 0.02 * slope[peak]:
                    break
            ends.append(lowest)
        claimed[ends[0] : ends[1] + 1] = True
        found.append((ends[0], ends[1] + 1))
    return found


def layer_steps(steps: list[Step], um_per_row: float) -> tuple[list[Step], str | None]:
    """The steps that bound the layer, and a message if they could be read another way.

    There are three steps if the layer holds Cu3Sn, and otherwise two.
    """
    doubt = None
    while len(steps) > 2:
        shelf_um = (steps[1].row - steps[0].row) * um_per_row
        if steps[0].size >= MIN_TOP_STEP * steps[1].size and shelf_um <= 1.5 * THICKEST_UM:
            break
        if shelf_um < THICKEST_UM:
            doubt = "a faint band above the layer was left out, and may be Cu6Sn5"
        steps = steps[1:]
    if len(steps) < 3:
        return steps, doubt
    top, middle, base = steps[:3]
    ratio = (base.row - middle.row) / (middle.row - top.row)
    if (base.row - middle.row) * um_per_row > THICKEST_CU3SN_UM:
        return steps[:2], doubt
    if base.below < RESIN_LEVEL * (top.below + top.size):
        doubt = "the lowest band lies on black, so it may be Cu3Sn on a dark pad, or a thin pad on resin"
    elif ratio > USUAL_CU3SN_RATIO:
        doubt = "the lowest band is thick for Cu3Sn, and may be plating"
    if ratio < MAX_CU3SN_RATIO and CU3SN_LEVEL[0] < base.size / (middle.size + base.size) < CU3SN_LEVEL[1]:
        return steps[:3], doubt
    return steps[:2], "a band under the layer was left out, and may be Cu3Sn"
