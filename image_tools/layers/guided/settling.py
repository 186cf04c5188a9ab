"""From a trace to a thickness: placing each edge exactly, and working out how sure the result is."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask
from image_tools.layers.edge_steps import steps_beside
from image_tools.layers.guided.band import Band
from image_tools.layers.guided.pins import Pins
from image_tools.layers.guided.tracing import Trace
from image_tools.layers.strip import rows_about
from image_tools.layers.thickness import SEGMENTS, Layer, summarise

SNAP_REACH = 0.3  # of the thickness: how far from the trace a step in the image is looked for
SURE = 1.5  # standard errors by which the calipers' ends must miss an edge, on the whole, to move it
MISS_SHAKES = 4.0  # a caliper's end that misses its edge by this many shakes
MISS_SHARE = 0.25  # and by this much of the thickness disagrees with it
USUAL_SPREAD = 0.25  # of the thickness, between calipers on a scalloped layer
BARE = 0.1  # of the mean thickness; where it is thinner, the layer is missing


@dataclass(frozen=True)
class Settled:
    """A layer, and its edges in the band over the `used` columns.

    `unsure` is the part of its relative error that comes from unclear edges, and `seen` how much of the upper and lower
    edge the image gave. `missed` are the calipers, from 0, that do not end on the edges.
    """

    layer: Layer
    edges: FloatArray
    used: Mask
    unsure: float
    seen: tuple[float, ...]
    missed: list[int]

    @property
    def bare(self) -> float:
        """The share of the interface that has no layer."""
        return float(np.mean(self.layer.thickness_um < BARE * self.layer.value))


def settle(band: Band, pins: Pins, trace: Trace, um_per_px: float, *, drawn: bool) -> Settled:
    """The layer that the trace and the calipers give together. Those that a person has `drawn` have the last word."""
    edges = np.stack([edge.rows for edge in trace.edges])
    used = _in_frame(band, edges, trace.span)
    thickness = max(float(np.mean((edges[1] - edges[0])[used])), 1.0)
    seen, missed, variance = tuple(edge.seen(used) for edge in trace.edges), np.zeros(len(pins.ends), bool), 0.0
    for side, edge in enumerate(trace.edges):
        hint = pins.mean_miss(side, edges[side]) if drawn else (0.0, 1.0)
        edges[side] += seen[side] * _snap(band, edges[side], used, thickness, *hint)
        mean, error = pins.mean_miss(side, edges[side])
        bias = mean * (1 - (SURE * error / mean) ** 2) if drawn and abs(mean) > SURE * error else 0.0
        edges[side] += bias
        miss, shake = pins.misses(side, edges[side])
        missed |= np.abs(miss) > np.maximum(MISS_SHAKES * shake, MISS_SHARE * thickness)
        rivals = (np.sqrt(edge.weights) * (edge.traces - edge.rows))[:, used].mean(1)
        variance += bias**2 + float(rivals @ rivals) + (1 - seen[side]) * _lines_variance(pins) / 2
    edges[1] = np.maximum(np.maximum(*edges), edges[0] + 1e-3)
    layer = _layer(band, edges, used, um_per_px)
    error_um = float(np.sqrt(variance)) * band.strip.row_px * um_per_px
    layer = replace(layer, se=float(np.hypot(layer.se, error_um)))
    return Settled(layer, edges, used, error_um / layer.value, seen, np.flatnonzero(missed).tolist())


def _in_frame(band: Band, edges: FloatArray, span: Mask) -> Mask:
    """The columns of the span where the frame cuts neither edge. If those are too few, the span, or a little more."""
    outside = np.vstack([rows_about(band.values[0], edges[0], -2, -1), rows_about(band.values[0], edges[1], 1, 2)])
    choices = (span & ~np.isnan(outside).any(0), span)
    wider = ndimage.binary_dilation(span, iterations=SEGMENTS)
    return np.asarray(next((each for each in choices if each.sum() >= SEGMENTS), wider))


def _snap(band: Band, edge: FloatArray, columns: Mask, thickness: float, miss: float, error: float) -> float:
    """The rows by which to move an edge onto a step in the image. Of several, as at Cu3Sn, the calipers say which."""
    shifts, steep = steps_beside(band.values, edge, columns, max(3.0, SNAP_REACH * thickness) + 2)
    odds = np.log(steep) - 0.5 * (shifts - miss) ** 2 / (error**2 + 0.25) - 0.3 * np.abs(shifts)
    return float(shifts[np.argmax(odds)]) if shifts.size else 0.0


def _lines_variance(pins: Pins) -> float:
    """The variance of the calipers' mean length, in rows². The usual spread counts as one more caliper."""
    depths = pins.depths
    usual = (USUAL_SPREAD * depths.mean()) ** 2 + 2 * pins.shake**2
    return float(usual + np.sum((depths - depths.mean()) ** 2)) / len(depths) ** 2


def _layer(band: Band, edges: FloatArray, used: Mask, um_per_px: float) -> Layer:
    x, rows = np.flatnonzero(used), edges[1] - edges[0]
    base = min(edges, key=lambda edge: np.std(edge[x] - np.polyval(np.polyfit(x, edge[x], 1), x)))
    mask = band.strip.band(edges[0], edges[1], used & (rows * band.strip.row_px >= 0.5))
    return summarise(band.strip, um_per_px, base, rows, used, mask, [])
