"""Masks as Fiji and other editors save them."""

from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError, Mask, Pixels
from image_tools.files.decode import decode
from image_tools.files.micrograph import Micrograph

MAX_VOID_SHARE = 0.25  # of a joint's mask may be a void, or the corners beside a round ball
MAX_GREY_SHARE = 0.1  # JPEG and soft brushes leave some pixels between a mask's two levels


def read_levels(path: Path, image: Micrograph, window: tuple[slice, slice]) -> Pixels:
    """A mask's values in the window. It may have the size of the image, its picture, or the window."""
    return _in_window(decode(path, as_stored=True).pixels, image.pixels.shape, window, image.data_bar_row)


def read_region(path: Path, shape: tuple[int, ...], window: tuple[slice, slice]) -> Mask:
    """The white of a mask, in the window. A region to correlate may well be mostly white, so that is no cue to invert.

    Where a palette shows the higher value as black, either may be meant. The joint is then the part that is clear of
    the border, or failing that the larger.
    """
    levels, shown = decode(path, as_stored=True).pixels, decode(path).pixels
    if shown.flat[levels.argmax()] < shown.flat[levels.argmin()]:
        marked = _higher_level(levels)
        border, area = border_share(marked), marked.mean()
        # A joint may fill a mask of the window but for its corners or a void.
        by_border = levels.shape == shape or border == 0 or (border == 1 and area < 1 - MAX_VOID_SHARE)
        levels = shown if (border > 0.5 if by_border else area < 0.5) else levels
    levels = _in_window(levels, shape, window, None)
    return np.ones(levels.shape, bool) if levels.min() == levels.max() > 0 else _higher_level(levels)


def _in_window(levels: Pixels, shape: tuple[int, ...], window: tuple[slice, slice], data_bar_row: int | None) -> Pixels:
    height, width = shape
    if levels.shape in ((height, width), (data_bar_row, width)):
        return levels[window]
    if levels.shape == tuple(each.stop - each.start for each in window):
        return levels
    found = f"{levels.shape[1]} × {levels.shape[0]}"
    raise ImageError("invalid_mask", f"the mask is {found} pixels, but its image is {width} × {height}")


def read_mask(path: Path, image: Micrograph, window: tuple[slice, slice]) -> tuple[Mask, tuple[Doubt, ...]]:
    """What a two-level mask marks in the window."""
    return as_mask(read_levels(path, image, window))


def as_mask(levels: Pixels) -> tuple[Mask, tuple[Doubt, ...]]:
    """The higher of two levels, unless that is plainly the background: most of the field and of its border."""
    mask = _higher_level(levels)
    if mask.mean() > 0.5 and border_share(mask) > 0.5:
        return ~mask, (Doubt("mask_inverted", "the mask is mostly white, so its black part was measured"),)
    return mask, ()


def border_share(mask: Mask) -> float:
    """The share of the image's four edges that the mask covers."""
    return float(np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]]).mean())


def _higher_level(levels: Pixels) -> Mask:
    low, span = levels.min(), np.ptp(levels)
    if span == 0:
        raise ImageError("invalid_mask", "the mask is all one value")
    if np.mean(np.abs(levels - low - span / 2) < span / 4) > MAX_GREY_SHARE:
        raise ImageError("invalid_mask", "a mask must have two levels, but this is a grey image")
    return np.asarray(levels > low + span / 2)
