"""From the phases in a levelled frame to the layer's depth in each column. Rows run from the solder into the pad."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.layers.phases import CU3SN, CU6SN5, HOLLOW, PAD, SOLDER
from image_tools.layers.strip import cheapest_path, rows_about

EDGE_ROWS = 2  # an edge's blur reaches this far to each side
STIFFNESS = 0.08  # the cost of moving the base by a row, where a column of clear base earns 1
BARE_CREDIT = 0.4  # solder that lies straight on the pad is the same interface, but a less sure sign of it
FIRMNESS = 1.6  # stretches probabilities about a half, so that slight doubt inside the layer costs it no area
UPRIGHT = np.array([[0, 1, 0]] * 3)  # joins pixels within a column only


@dataclass(frozen=True)
class Columns:
    """For each column: the row of the layer's base, and depths in rows.

    `unsure` is the depth that might be layer or not, away from its edges. `present` columns hold the interface,
    inside the image. Of those, a crack or resin touches the `cracked`, and the `bridged` have no solder.
    """

    base: FloatArray
    depth: FloatArray
    cu3sn: FloatArray
    unsure: FloatArray
    present: Mask
    cracked: Mask
    bridged: Mask

    @property
    def used(self) -> Mask:
        """The columns that are measured: the sound ones, unless those are few."""
        sound = self.present & ~self.cracked
        return sound if sound.sum() >= 0.2 * self.present.sum() else self.present


def trace_base(phases: Pixels) -> FloatArray:
    """The row at which the pad begins in each column."""
    over = phases[CU6SN5] + phases[CU3SN] + BARE_CREDIT * phases[SOLDER]
    under = phases[PAD] + BARE_CREDIT * phases[HOLLOW]
    return cheapest_path(-(over[:-3] + over[1:-2]) * (under[2:-1] + under[3:]) / 4, STIFFNESS) + 2


def read_columns(phases: Pixels, base: FloatArray) -> Columns:
    """The layer that stands on this base."""
    layer = phases[CU6SN5] + phases[CU3SN]
    height = base - 0.5 - np.arange(len(layer))[:, None]
    solid = (layer > 0.5) & (height > -0.5 * np.median((layer > 0.5).sum(0)) - EDGE_ROWS)
    foot = solid & (np.abs(height) < EDGE_ROWS + 1)
    # In a thin joint the two layers may touch. What hangs from the other pad is not this one's.
    under_pad = np.roll(phases[PAD] > 0.5, EDGE_ROWS, axis=0) & (height > EDGE_ROWS)
    hanging, standing = _joined(solid, under_pad, UPRIGHT), _joined(solid, foot, UPRIGHT)
    body = _joined(solid & (standing | ~hanging), foot, np.ones((3, 3)))
    bridged = np.asarray((hanging & standing).any(0))
    near = ndimage.maximum_filter(body | (np.abs(height) < 1), (2 * EDGE_ROWS + 1, 3))
    share = np.where(bridged, 0.5, 1.0)
    firm = np.clip(0.5 + FIRMNESS * (layer - 0.5), 0, 1) * near
    depth = firm.sum(0) * share

    def beside(phase: Pixels, edge: FloatArray, side: int) -> FloatArray:
        start = EDGE_ROWS - 1 if side > 0 else -EDGE_ROWS - 1
        return np.asarray(np.nan_to_num(rows_about(phase, edge, start, start + 2)).mean(0), dtype=float)

    seen, top = phases.sum(0), base - standing.sum(0)
    framed = (beside(seen, top, -1) > 0.9) & (beside(seen, base, 1) > 0.9)
    on_pad = beside(phases[PAD], base, 1) > 0.5
    wetted = standing.any(0) | (beside(phases[SOLDER], base, -1) > 0.5)
    cracked = ((phases[HOLLOW] > 0.4) & near).any(0)
    present = framed & wetted & (on_pad | (cracked & standing.any(0)))
    core = ndimage.minimum_filter(body, (2 * EDGE_ROWS + 1, 3))
    other = ndimage.maximum_filter(hanging & ~standing, (2 * EDGE_ROWS + 1, 3))
    reach = np.median(depth[present]) if present.any() else 0.0
    inner = (core | ~near) & ~other & (height > -reach) & (height < 2.5 * reach)
    unsure = (np.minimum(layer, 1 - layer) * inner).sum(0)
    exact = base - EDGE_ROWS + np.nan_to_num(1 - rows_about(phases[PAD], base, -EDGE_ROWS, EDGE_ROWS)).sum(0)
    cu3sn = (firm * np.clip(0.5 + FIRMNESS * (phases[CU3SN] / np.maximum(layer, 1e-6) - 0.5), 0, 1)).sum(0) * share
    return Columns(exact, depth, cu3sn, unsure, present, ndimage.maximum_filter1d(cracked, 5) & present, bridged)


def _joined(pixels: Mask, seeds: Mask, neighbours: np.ndarray) -> Mask:
    """The pieces of `pixels` that hold a seed."""
    labels, count = ndimage.label(pixels, neighbours)
    kept = np.zeros(count + 1, dtype=bool)
    kept[labels[seeds & pixels]] = True
    return np.asarray(kept[labels])
