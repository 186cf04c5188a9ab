"""Weighing several traces of one edge against each other, and against the lines that join the calipers' ends."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from image_tools.basics import FloatArray, Mask
from image_tools.layers.guided.pins import Pins
from image_tools.layers.strip import rows_about

EDGE_ROWS = 4  # an edge's clarity is judged on this many rows each side
EVEN_CLARITY = 0.35  # a trace this clear is as likely as the lines, before the calipers are asked
NOISE_CLARITY = 0.15  # any less is no worse: an edge may be a mere line between materials that look alike
CLARITY_ODDS = 8.0  # in log-odds, for a perfectly clear edge
WAY_ODDS = (1.0, 0.0, -1.0)  # by region, by contrast and by profile: where all agree, the first is the most exact
LINES_MISS = 0.1  # of the thickness: how far lines through the other calipers would miss one
USUAL_MISS = 0.6  # what an end costs in log-likelihood, on average, when the edge is right
STRAY_ODDS = 2.5  # against a trace that leaves the lines far behind
STRETCH = 0.3  # of the thickness: the length over which traces are compared


@dataclass(frozen=True)
class Edge:
    """An edge's row in each column: the mean of its `traces` by their `weights`. The last trace is the lines."""

    traces: FloatArray
    weights: FloatArray
    clarity: float

    @property
    def rows(self) -> FloatArray:
        """The edge."""
        return np.asarray((self.weights * self.traces).sum(0))

    def seen(self, columns: Mask) -> float:
        """How much of these columns the image gave, from 0 to 1, and not the lines. Noise gives none."""
        return (1 - float(self.weights[-1, columns].mean())) * float(np.clip(self.clarity / NOISE_CLARITY, 0, 1))

    def step_rows(self, columns: Mask) -> float:
        """The best trace's mean step from one column to the next."""
        best = self.traces[np.argmax(self.weights[:-1, columns].mean(1))]
        return float(np.abs(np.gradient(best))[columns].mean())


def weigh(traces: FloatArray, evidence: FloatArray, pins: Pins, side: int, columns: Mask, spread: float) -> Edge:
    """The edge that the traces and, last among them, the lines give together.

    A trace counts by how near it comes to the calipers' ends and how clear it is in `columns`. In each stretch it
    counts less where it is less clear than elsewhere, or strays from the lines by many times `spread` thicknesses.
    """
    thickness = float(np.median(pins.depths))
    chance = special.expit(2 * evidence.astype(np.float32))
    clarity = np.array([_clarity(chance, trace, side) for trace in traces[:-1]])
    overall = clarity[:, columns].mean(1)
    odds = np.array([pins.agreement(side, trace) for trace in traces[:-1]]) + WAY_ODDS
    odds += CLARITY_ODDS * (np.maximum(overall, NOISE_CLARITY) - EVEN_CLARITY)
    by_lines = -len(pins.ends) * (USUAL_MISS + np.log(np.hypot(1, LINES_MISS * thickness / pins.shake)))
    local = np.vstack([CLARITY_ODDS * (clarity - overall[:, None]), np.zeros(pins.columns)])
    local -= STRAY_ODDS * np.log1p(((traces - traces[-1]) / (spread * thickness)) ** 2 / 4)
    local = ndimage.gaussian_filter1d(local, max(1.0, STRETCH * thickness / pins.aspect), axis=1)
    weights = special.softmax(np.append(odds, by_lines)[:, None] + local, axis=0)
    return Edge(traces, weights, float(overall[np.argmax(odds)]))


def _clarity(chance: np.ndarray, edge: FloatArray, side: int) -> FloatArray:
    """How much likelier a pixel is to be layer just inside the edge than just outside it."""
    about = np.nan_to_num(rows_about(chance, edge, -EDGE_ROWS, EDGE_ROWS), nan=0.5)
    return np.asarray((about[:EDGE_ROWS] - about[EDGE_ROWS:]).mean(0) * (1 if side else -1), dtype=float)
