"""A microscope file, read: its picture, its scale and where that came from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError, Pixels, clipped_share
from image_tools.files.databar import find_data_bar
from image_tools.files.decode import MIN_SIDE_PX, decode
from image_tools.files.header import Scale, apply
from image_tools.files.scalebar import scale_bar_px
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

    def window(self, roi: Box | None = None) -> tuple[slice, slice]:
        """The rows and columns to measure: the region (x, y, width, height), less any data bar."""
        height, width = self.pixels.shape
        x, y, w, h = roi or (0, 0, width, height)
        if min(x, y) < 0 or min(w, h) <= 0 or x + w > width or y + h > height:
            raise ImageError("invalid_roi", f"the region {x},{y},{w},{h} is not inside the {width} × {height} image")
        bottom = min(y + h, self.data_bar_row or height)
        if min(w, bottom - y) < MIN_SIDE_PX:
            raise ImageError("invalid_roi", f"the region must cover {MIN_SIDE_PX} pixels of the picture each way")
        return slice(y, bottom), slice(x, x + w)


def read_micrograph(
    path: Path,
    *,
    um_per_px: float | None = None,
    scale_bar_um: float | None = None,
    sidecars: Path | None = None,
    page: int | None = None,
) -> Micrograph:
    """Read an image. Its scale is `um_per_px` if given, else its metadata's, else its drawn bar's."""
    decoded = decode(path, page)
    pixels, doubts = decoded.pixels, list(decoded.doubts)
    header = decoded.header or sidecar_header(path, sidecars)
    scale = Scale(None, find_data_bar(pixels))
    if header is not None and decoded.transposed:  # the metadata describes the rows as they are stored
        stored = apply(header, pixels.shape[::-1], None)
        scale = Scale(stored.um_per_px, scale.data_bar_row, stored.doubts)
    elif header is not None:
        scale = apply(header, pixels.shape, scale.data_bar_row)
    found, source = scale.um_per_px, header.source if header and scale.um_per_px else None

    if um_per_px is not None:
        if found and abs(um_per_px / found - 1) > SCALE_TOLERANCE:
            message = f"{um_per_px:g} µm per pixel was used as given, but the {source} metadata says {found:.4g}"
            doubts.append(Doubt("scale_conflict", message))
        found, source = um_per_px, "given"
    elif found is None and scale_bar_um is not None:
        length = scale_bar_px(pixels, scale.data_bar_row)
        if length is None:
            raise ImageError("unknown_scale", "no drawn scale bar was found; give the pixel size (um_per_px)")
        found, source = scale_bar_um / length, "scale_bar"
        if length < SHORT_BAR_PX:
            doubts.append(Doubt("short_scale_bar", f"the scale bar is only {length:g} pixels long"))
    else:
        doubts += scale.doubts
    return Micrograph(pixels, found, source, scale.data_bar_row, tuple(doubts))


def require_picture(pixels: Pixels) -> None:
    """Refuse a field that is all one grey."""
    sample = pixels[::2, ::2]
    if clipped_share(sample, float(np.median(sample))) > BLANK_SHARE:
        raise ImageError("blank_image", "the field is blank or saturated")
