"""Simulated sections that need guidance, and calipers as an analyst would draw them."""

import numpy as np

from image_tools.simulate import layer_section

SHAKE_PX = 1.5


def calipers_across(mask, places=(0.2, 0.5, 0.8), seed=0):
    """Upright lines from edge to edge of a mask, at these shares of its width, with unsteady ends."""
    rng, lines = np.random.default_rng(seed), []
    for x in (int(place * mask.shape[1]) for place in places):
        rows = np.flatnonzero(mask[:, x])
        lines.append((np.array([x, rows[0] - 0.5, x, rows[-1] + 0.5]) + rng.normal(0, SHAKE_PX, 4)).round(1).tolist())
    return lines


def etched(section):
    """The section with a bright layer between dark solder and a grey pad."""
    rng = np.random.default_rng(0)
    below = np.cumsum(section.mask, axis=0) > 0
    ideal = np.where(section.mask, 190.0, np.where(below, 125.0, 80.0))
    return np.clip(ideal + rng.normal(0, 6, ideal.shape), 0, 255).astype(np.uint8)


def sandwich():
    """A thin joint with a layer on each pad: its pixels, and the upper and lower layer's masks."""
    upper, lower = (layer_section(um, shape=(120, 400), seed=n, loose=0) for n, um in enumerate((2.0, 2.8)))
    empty = np.zeros_like(upper.mask)
    masks = np.vstack([upper.mask[::-1], empty]), np.vstack([empty, lower.mask])
    return np.vstack([upper.pixels[::-1], lower.pixels]), masks
