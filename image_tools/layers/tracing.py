"""Tracing a layer's edges along a strip, once the steps in grey have said roughly where they are."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.layers.staircase import RESIN_LEVEL, Step
from image_tools.layers.strip import (
    at_half_height,
    cheapest_path,
    filled,
    floored_contrast,
    median,
    rows_about,
    shading_trend,
)
from image_tools.layers.thickness import SEGMENTS

# Thresholds here are judgements, unless a comment gives their origin.
EDGE_REACH_ROWS = 6  # an edge's width is measured over this many rows, which hold all of a focused edge's blur
MIN_EXCESS_VARIANCE = 0.08  # single edges differ in width by less than this share


@dataclass(frozen=True)
class Trace:
    """A layer's edges in a strip, and for each column whether it is in frame, cracked and seen clearly."""

    top: FloatArray
    middle: FloatArray | None
    base: FloatArray
    framed: Mask
    cracked: Mask
    clear: Mask
    level: float
    hidden_rows: float
    on_black: bool
    ambiguity: str | None = None

    @property
    def continuity(self) -> float:
        """The share of the columns in frame where the layer is seen clearly, or is hidden only by a crack."""
        return float(np.mean((self.clear | self.cracked)[self.framed])) if self.framed.any() else 0.0


def trace_layer(pixels: Pixels, base: FloatArray, steps: list[Step]) -> Trace | None:
    """The layer's edges, traced upwards from `base`. None if hardly any of the layer is in the frame."""
    depth = steps[-1].row - steps[0].row
    rows = [step.row - steps[-1].row for step in steps]
    pad = shading_trend(median(rows_about(pixels, base, 3, 9), 0))
    lowest = _shelf(pixels, base, rows[-2], 0.0)
    base = at_half_height(pixels, base, lowest, pad)
    middle, floor, cu6sn5 = None, base, lowest
    if len(steps) == 3:
        cu6sn5 = _shelf(pixels, base + rows[1], rows[0] - rows[1], 0.0)
        middle = _split(pixels, base, 2.0 * rows[1] - 2, -1.0, cu6sn5, lowest)
        floor = middle = np.minimum(at_half_height(pixels, middle, cu6sn5, lowest), base)

    # A crack or void is darker than the pad. Its blurred border has the layer's grey, so that goes with it.
    dark = pixels < (pad + 0.1 * (lowest - pad)).astype(np.float32)
    dark &= np.arange(len(pixels))[:, None] < base - 3
    dark = ndimage.maximum_filter(dark, (5, 3))
    clean = np.where(dark, np.float32("nan"), pixels)
    solder = _local(rows_about(clean, base, -2.2 * depth - 14, -1.5 * depth - 3))
    for _ in range(2):
        top = _trace_top(clean, floor, depth, solder, cu6sn5)
        solder = _local(rows_about(clean, top, -12, -3))
    top = np.minimum(at_half_height(clean, top, solder, cu6sn5), floor)

    ends = np.vstack([rows_about(pixels, top, -3, -2), rows_about(pixels, base, 3, 4)])
    framed = np.asarray(~np.isnan(ends).any(0))
    if framed.sum() < 2 * SEGMENTS:
        return None
    row = np.arange(len(pixels))[:, None]
    cracked = np.asarray((dark & (row > top - 3)).any(0))
    inside = np.fmin.reduce(rows_about(pixels, top, 1, 4), axis=0)
    outside = np.fmax.reduce(rows_about(pixels, top, -4, -1), axis=0)
    clear = (base - top > max(0.3 * depth, 2.5)) & (outside - inside > 0.45 * steps[0].size)
    level = float(np.median((cu6sn5 - pad) / floored_contrast(solder - pad)))
    hidden = 0.0
    if middle is None:
        hidden = _unresolved_rows(pixels, top, base, framed & ~cracked & clear)
    on_black = bool(np.median(pad) < RESIN_LEVEL * np.median(solder))
    return Trace(top, middle, base + hidden, framed, cracked, clear, level, hidden, on_black)


def _unresolved_rows(pixels: Pixels, top: FloatArray, base: FloatArray, sound: Mask) -> float:
    """How far the pad lies below the base's half height, when a Cu3Sn too thin to show a shelf is there.

    Two equal steps `w` apart look like one at their middle, whose variance is larger by `w^2 / 4`.
    The top edge, where it is level, gives the variance that blur alone would.
    """
    smooth = ndimage.gaussian_filter1d(top, 0.7)
    level = sound & (np.abs(np.gradient(top)) < 0.4)
    crests = sound & (np.abs(np.gradient(smooth)) < 0.5) & (np.pad(np.diff(smooth, 2), 1) > 0)
    # Roughness and particles can only widen the top edge, so its narrowest reading is the best.
    blur = min((_variance(pixels, top, each, -1) for each in (level, crests) if each.sum() >= 25), default=np.inf)
    if not np.isfinite(blur):
        return 0.0
    excess = _variance(pixels, base, sound, 1) - blur
    return float(np.sqrt(excess)) if excess > MIN_EXCESS_VARIANCE * blur else 0.0


def _variance(pixels: Pixels, edge: FloatArray, columns: Mask, side: int) -> float:
    """An edge's squared width, from one side alone: in a thin layer the inner sides run into each other."""
    distance = np.arange(EDGE_REACH_ROWS + 1)
    rows = edge[columns] - 0.5 + side * distance[:, None]
    at = np.stack([rows, np.broadcast_to(np.flatnonzero(columns), rows.shape)])
    fall = -side * np.diff(filled(median(ndimage.map_coordinates(pixels, at, order=1, mode="nearest"), 1)))
    return float(np.average((distance[1:] - 0.5) ** 2, weights=np.maximum(fall - 0.05 * fall.max(), 0.0) + 1e-20))


def trace_base(pixels: Pixels, near: FloatArray, steps: list[Step]) -> FloatArray:
    """The row of the pad's edge in each column. The grey levels that place it follow the shading."""
    depth = steps[-1].row - steps[0].row
    solder = shading_trend(median(rows_about(pixels, near, -2.2 * depth - 14, -1.4 * depth - 3), 0))
    pad = shading_trend(median(rows_about(pixels, near, 4 + 0.2 * depth, 14 + 0.5 * depth), 0))
    share = steps[-1].size / sum(step.size for step in steps)
    reach = 0.8 * depth + 8
    return _split(pixels, near, -reach, reach, pad + share * (solder - pad), pad)


def _split(
    pixels: Pixels, edge: FloatArray, start: float, stop: float, above: FloatArray, below: FloatArray
) -> FloatArray:
    """The smooth edge, within these rows of `edge`, that best parts two grey levels."""
    share = (rows_about(pixels, edge, start, stop) - below) / floored_contrast(above - below)
    vote = np.nan_to_num(np.clip(1.0 - 2.0 * share, -1.0, 1.0))
    cost = np.vstack([np.zeros(vote.shape[1]), np.cumsum(vote, axis=0)])
    return np.asarray(np.rint(edge) + round(start) + cheapest_path(cost, 0.8))


def _trace_top(pixels: Pixels, floor: FloatArray, depth: float, solder: FloatArray, layer: FloatArray) -> FloatArray:
    """Climb from the floor to the first solder.

    A pixel of layer earns far less than one of solder costs, so a thin gap keeps loose Cu6Sn5 out.
    """
    share = (rows_about(pixels, floor, -3.0 * depth - 6, 0)[::-1] - layer) / floored_contrast(solder - layer)
    vote = np.nan_to_num(np.clip(2.0 * share - 1.0, -0.1, 1.0), nan=0.02)
    cost = np.vstack([np.zeros(vote.shape[1]), np.cumsum(vote, axis=0)])
    return np.asarray(np.rint(floor) - cheapest_path(cost, 0.06))


def _shelf(pixels: Pixels, edge: FloatArray, start: float, stop: float) -> FloatArray:
    """The grey of a shelf along the interface, from its lower middle, which scallops do not reach."""
    width = stop - start
    return shading_trend(
        median(rows_about(pixels, edge, stop - 0.6 * width, stop - min(0.4 * width, 3 + 0.1 * width)), 0)
    )


def _local(rows: Pixels) -> FloatArray:
    """A level that follows tin grains along the interface, but not particles."""
    return np.asarray(ndimage.median_filter(filled(median(rows, 0)), 31, mode="reflect"))
