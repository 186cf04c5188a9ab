"""The thickness of a layer whose mask a person has corrected."""

from dataclasses import replace

import numpy as np

from image_tools.basics import ImageError, Mask
from image_tools.layers.from_mask import band_angle, layer_from_mask
from image_tools.layers.thickness import Layer

MAX_ROUNDING = 0.5  # pixels: how far a traced edge and its mask can differ


def corrected_layer(layer: Layer | None, mask: Mask, um_per_px: float) -> Layer:
    """The layer as `mask` has it, from one end of the mask to the other. `layer` is how it was measured before, if so.

    A gap in the mask counts as zero thickness, but what is erased from an end is left out. The error never shrinks.
    """
    if layer is not None and np.array_equal(mask, layer.mask):
        return layer
    found = _between_ends(mask, um_per_px)
    if layer is None:
        return found
    # A trace is finer than its mask's pixels. Without this, the smallest stroke would make the value jump.
    rounding = layer.value - _between_ends(layer.mask, um_per_px).value
    rounding *= abs(rounding) < min(MAX_ROUNDING * um_per_px, found.value)
    return replace(
        found,
        value=found.value + rounding,
        thickness_um=found.thickness_um * (1 + rounding / found.value),
        se=max(found.se, layer.se),
        doubts=(*layer.doubts, *found.doubts),
    )


def _between_ends(mask: Mask, um_per_px: float) -> Layer:
    if not mask.any():
        raise ImageError("no_layer", "the brush leaves nothing of the layer")
    level = abs(band_angle(mask)) <= np.pi / 4
    marked = np.flatnonzero(mask.any(0 if level else 1))
    ends = slice(marked[0], marked[-1] + 1)
    return replace(layer_from_mask(mask[:, ends] if level else mask[ends], um_per_px), mask=mask)
