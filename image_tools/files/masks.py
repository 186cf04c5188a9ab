"""Masks as Fiji and other editors save them."""

from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError, Mask, Pixels
from image_tools.files.decode import decode
from image_tools.files.micrograph import Micrograph

MAX_GREY_SHARE = 0.1  # JPEG and soft brushes leave some pixels between a mask's two levels


def read_levels(path: Path, image: Micrograph, window: tuple[slice, slice]) -> Pixels:
    """A mask's values in the window. It may have the size of the image, its picture, or the window."""
    levels = decode(path, as_stored=True).pixels
    height, width = image.pixels.shape
    if levels.shape in ((height, width), (image.data_bar_row, width)):
        return levels[window]
    if levels.shape == image.pixels[window].shape:
        return levels
    found = f"{levels.shape[1]} × {levels.shape[0]}"
    raise ImageError("invalid_mask", f"the mask is {found} pixels, but its image is {width} × {height}")


def read_mask(path: Path, image: Micrograph, window: tuple[slice, slice]) -> tuple[Mask, tuple[Doubt, ...]]:
    """What a two-level mask marks in the window."""
    return as_mask(read_levels(path, image, window))


def as_mask(levels: Pixels) -> tuple[Mask, tuple[Doubt, ...]]:
    """The higher of two levels, unless that is plainly the background: most of the field and of its border."""
    low, span = levels.min(), np.ptp(levels)
    if span == 0:
        raise ImageError("invalid_mask", "the mask is all one value")
    if np.mean(np.abs(levels - low - span / 2) < span / 4) > MAX_GREY_SHARE:
        raise ImageError("invalid_mask", "a mask must have two levels, but this is a grey image")
    mask = np.asarray(levels > low + span / 2)
    border = np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]])
    if mask.mean() > 0.5 and border.mean() > 0.5:
        return ~mask, (Doubt("mask_inverted", "the mask is mostly white, so its black part was measured"),)
    return mask, ()
