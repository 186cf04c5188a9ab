"""A microscope file, read: its picture, its scale and where that came from."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError, Pixels, clipped_share, needs_review
from image_tools.files.databar import find_data_bar
from image_tools.files.decode import MIN_SIDE_PX, decode
from image_tools.files.header import Scale, apply
from image_tools.files.scalebar import ScaleBar, find_scale_bar
from image_tools.files.sidecars import sidecar_header

SCALE_TOLERANCE = 0.02
SHORT_BAR_PX = 50  # one pixel is then 2 % of the scale
BLANK_SHARE = 0.995

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Micrograph:
    """`pixels` is the whole upright image, data bar included. The scale is None if nothing gives it."""

    pixels: Pixels
    um_per_px: float | None
    scale_source: str | None
    data_bar_row: int | None
    doubts: tuple[Doubt, ...]
    first_row: int = 0  # of the picture, where the data bar is on top

    def window(self, roi: Box | None = None) -> tuple[slice, slice]:
        """The rows and columns to measure: the region (x, y, width, height), less any data bar or border."""
        down, across = require_inside(roi, self.pixels.shape)
        rows, columns = _inside_border(self.pixels)
        top, bottom = (
            max(down.start, self.first_row, rows.start),
            min(down.stop, self.data_bar_row or down.stop, rows.stop),
        )
        left, right = max(across.start, columns.start), min(across.stop, columns.stop)
        if min(right - left, bottom - top) < MIN_SIDE_PX:
            raise ImageError("invalid_roi", f"the region must cover {MIN_SIDE_PX} pixels of the picture each way")
        return slice(top, bottom), slice(left, right)


def require_inside(roi: Box | None, shape: tuple[int, ...]) -> tuple[slice, slice]:
    """The rows and columns of a region (x, y, width, height), which by default is the whole image."""
    height, width = shape
    x, y, w, h = roi or (0, 0, width, height)
    if min(x, y) < 0 or min(w, h) <= 0 or x + w > width or y + h > height:
        raise ImageError("invalid_roi", f"the region {x},{y},{w},{h} is not inside the {width} × {height} image")
    return slice(y, y + h), slice(x, x + w)


def read_micrograph(
    path: Path | np.ndarray,
    *,
    um_per_px: float | None = None,
    scale_bar_um: float | None = None,
    sidecars: Path | None = None,
    page: int | None = None,
) -> Micrograph:
    """Read an image. Its scale is `um_per_px` if given, else its metadata's, else its drawn bar's."""
    decoded = decode(path, page)
    pixels, doubts = decoded.pixels, list(decoded.doubts)
    header = None if isinstance(path, np.ndarray) else decoded.header or sidecar_header(path, sidecars)
    seen_row = find_data_bar(pixels)
    above = None if seen_row is not None else find_data_bar(pixels[::-1])  # the image was turned over
    upright, row = (pixels, seen_row) if above is None else (pixels[::-1], above)
    drawn = cache(lambda: find_scale_bar(upright, row))
    scale = Scale(None, row)
    if header is not None and decoded.transposed:  # the metadata describes the rows as they are stored
        scale = replace(apply(header, pixels.shape[::-1], None, lambda: None), data_bar_row=row)
    elif header is not None:
        scale = apply(header, pixels.shape, row, lambda: bar.length_px if (bar := drawn()) else None)
    found, source = scale.um_per_px, header.source if header and scale.um_per_px else None

    bar = drawn() if scale_bar_um is not None and um_per_px is None else None
    claimed = scale_bar_um / bar.length_px if bar and scale_bar_um else um_per_px
    slack = SCALE_TOLERANCE + (1 / bar.length_px if bar else 0)
    if found and claimed and abs(claimed / found - 1) > slack:
        message = f"the {source} metadata says {found:.4g} µm per pixel, but what was given means {claimed:.4g}"
        doubts.append(Doubt("scale_conflict", message))
    if um_per_px is not None:
        found, source = um_per_px, "given"
    elif found is None and scale_bar_um is not None:
        if bar is None:
            raise ImageError("unknown_scale", "no drawn scale bar was found; give the pixel size (um_per_px)")
        found, source = claimed, "scale_bar"
        doubts += _bar_doubts(bar)
    else:
        doubts += scale.doubts
    if above is not None:
        return Micrograph(pixels, found, source, None, tuple(doubts), len(pixels) - (scale.data_bar_row or above))
    return Micrograph(pixels, found, source, scale.data_bar_row, tuple(doubts))


def _bar_doubts(bar: ScaleBar) -> list[Doubt]:
    doubts = []
    if bar.length_px < SHORT_BAR_PX:
        doubts.append(Doubt("short_scale_bar", f"the scale bar is only {bar.length_px:g} pixels long"))
    if bar.rival_px is not None:
        marks = (
            f"a mark of {bar.length_px:g} pixels was taken for the scale bar, but there is another of {bar.rival_px:g}"
        )
        doubts.append(needs_review(f"{marks}; give the pixel size"))
    return doubts


def _inside_border(pixels: Pixels) -> tuple[slice, slice]:
    """What is left without a frame of one grey on all four sides, as a figure or a screenshot has."""
    differs = pixels != pixels[0, 0]
    rows, columns = np.flatnonzero(differs.any(1)), np.flatnonzero(differs.any(0))
    height, width = pixels.shape
    framed = rows.size >= MIN_SIDE_PX and columns.size >= MIN_SIDE_PX and min(rows[0], columns[0]) > 0
    if not (framed and rows[-1] < height - 1 and columns[-1] < width - 1):
        return slice(0, height), slice(0, width)
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)


def require_picture(pixels: Pixels) -> None:
    """Refuse a field that is all one grey."""
    sample = pixels[::2, ::2]
    if clipped_share(sample, float(np.median(sample))) > BLANK_SHARE:
        raise ImageError("blank_image", "the field is blank or saturated")
