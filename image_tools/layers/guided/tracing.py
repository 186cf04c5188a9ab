"""Tracing a layer outwards from the calipers, learning its looks again from each stretch that is added.

Each edge is traced in several ways, none of which is tied to the calipers' ends. The ends then judge between those
traces and the straight lines that join them, so that a trace counts only as far as it agrees with the analyst.
"""

from dataclasses import dataclass

import numpy as np

from image_tools.basics import FloatArray, Mask, robust_sd
from image_tools.layers.guided.band import Band
from image_tools.layers.guided.looks import Looks, Swatches, learn_looks, zones
from image_tools.layers.guided.paths import likely_paths
from image_tools.layers.guided.pins import Pins
from image_tools.layers.guided.scores import IMPOSSIBLE, Shape, edge_scores, spine_score, step_match
from image_tools.layers.guided.span import find_span
from image_tools.layers.guided.weighing import Edge, weigh

ON_CALIPER = 0.08  # thicknesses to each side of a caliper are as it says
REACHES = (2.0, 7.0, np.inf, np.inf)  # thicknesses from a caliper within which each round's trace is believed
ROUNDS_THAT_SEARCH = 2  # in these the layer as a whole is looked for first; later ones only move its edges
SPINE_SLOPE = 0.25  # the usual slope of the layer's middle
FIRST_SLOPE = 0.5  # and of an edge, until its own roughness is known
MIN_STEP_ROWS = 0.35
FIRST_SPREAD = 0.35  # of the thickness: how much it varies along a scalloped layer
MIN_SPREAD = 0.1
MAX_SPREAD = 0.6


@dataclass(frozen=True)
class Trace:
    """The upper and lower edge, the columns that the layer spans, and what its materials look like."""

    edges: tuple[Edge, ...]
    span: Mask
    swatches: Swatches


def trace_layer(band: Band, pins: Pins, taught: Swatches | None = None) -> Trace:
    """Both edges, right along the band. The looks start from the calipers, or from what another image `taught`."""
    rows = np.stack([pins.joined(0), pins.joined(1)])
    shape = Shape(float(np.median(pins.depths)), FIRST_SPREAD, pins.aspect)
    distance = np.abs(np.arange(pins.columns)[:, None] - pins.at.mean(1)).min(1) * pins.aspect
    known = near = distance <= max(ON_CALIPER * shape.thickness, 1.1 * pins.aspect)
    shown = taught or zones(band, rows, shape.thickness, min(pins.shake, 0.15 * shape.thickness + 0.5)) & near
    traced, span, steps = None, np.ones(pins.columns, bool), [FIRST_SLOPE * pins.aspect] * 2
    for turn, reach in enumerate(REACHES):
        looks = learn_looks(band, shown, traced)
        matches = [step_match(band, edge, known) for edge in rows]
        if turn < ROUNDS_THAT_SEARCH:
            even = _spine(looks, pins, shape.thickness) + np.array([[-0.5], [0.5]]) * shape.thickness
            rows = np.where(known, rows, even) if turn else even
        within, edges = near | (distance <= reach * shape.thickness), []
        for side in (0, 1):
            guess = pins.following(side, rows[1 - side])
            first, scores = edge_scores(looks.evidence[side], matches[side], side, rows[1 - side], guess, shape)
            traces = np.vstack([first + likely_paths(scores, steps[side]), guess])
            edges.append(weigh(traces, looks.evidence[side], pins, side, near | (within & span), shape.spread))
            rows[side] = edges[side].rows
        rows[1] = np.maximum(*rows)
        span = find_span(band, looks, rows, shape.thickness, pins)
        known = near | (within & span)
        shape = _shape((rows[1] - rows[0])[known], pins)
        steps = [max(MIN_STEP_ROWS, 1.5 * edge.step_rows(known)) for edge in edges]
        traced = zones(band, rows, shape.thickness, 1.0) & known
    return Trace(tuple(edges), span, looks.swatches)


def _spine(looks: Looks, pins: Pins, thickness: float) -> FloatArray:
    """The layer's middle row. It goes through the calipers, whatever else looks like a layer."""
    score = spine_score(looks, thickness)
    for column, row in zip(pins.at[:, 0], pins.ends[..., 1].mean(1), strict=True):
        score[np.abs(np.arange(len(score)) - row) > 0.3 * thickness + pins.shake, column] -= IMPOSSIBLE
    return np.asarray(likely_paths(score[None], max(SPINE_SLOPE * pins.aspect, MIN_STEP_ROWS))[0])


def _shape(depths: FloatArray, pins: Pins) -> Shape:
    thickness = float(np.clip(depths.mean(), 0.6 * pins.depths.min(), 2 * pins.depths.max()))
    spread = 1.3 * max(robust_sd(depths), float(pins.depths.std())) / thickness
    return Shape(thickness, float(np.clip(spread, MIN_SPREAD, MAX_SPREAD)), pins.aspect)
