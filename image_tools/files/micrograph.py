"""A microscope file, read: its picture, its scale and where that came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from image_tools.basics import Doubt, ImageError, Pixels, clipped_share, needs_review
from image_tools.files.databar import find_data_bar
from image_tools.files.decode import MIN_SIDE_PX, Decoded, decode
from image_tools.files.header import Header, Scale, scale_from_header
from image_tools.files.scalebar import MIN_LENGTH_PX, Ends, ScaleBar, find_scale_bar
from image_tools.files.sidecars import sidecar_header

SCALE_TOLERANCE = 0.02  # two sources of the pixel size may differ by this share before they conflict
SHORT_BAR_PX = 50  # one pixel is then 2 % of the scale
BLANK_SHARE = 0.995  # of the pixels at one grey leave nothing to measure

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Micrograph:
    """`pixels` is the whole upright image, data bar included. The scale is None if nothing gives it.

    `colour` is the same image as rows × columns × (red, green, blue) on the scale of `pixels`, or None if it is grey.
    `scale_bar` has the ends of the drawn bar. It is looked for only if its length is given or the scale is unknown.
    """

    pixels: Pixels
    um_per_px: float | None
    scale_source: str | None
    data_bar_row: int | None
    doubts: tuple[Doubt, ...]
    first_row: int = 0  # of the picture, where the data bar is on top
    colour: Pixels | None = None
    scale_bar: Ends | None = None

    def window(self, roi: Box | None = None) -> tuple[slice, slice]:
        """The rows and columns to measure: the region (x, y, width, height), or all but any data bar or border."""
        if roi is None:
            rows, columns = _inside_border(self.pixels)
            rows = slice(max(self.first_row, rows.start), min(self.data_bar_row or rows.stop, rows.stop))
        else:
            rows, columns = require_inside(roi, self.pixels.shape)
        if min(rows.stop - rows.start, columns.stop - columns.start) < MIN_SIDE_PX:
            raise ImageError("invalid_roi", f"the region must cover {MIN_SIDE_PX} pixels of the picture each way")
        return rows, columns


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
    scale_bar: Sequence[float] | None = None,
) -> Micrograph:
    """An image's grey pixels, its pixel size and where its data bar is. `path` may also be an array of pixels.

    The pixel size is `um_per_px` if given, else that in the metadata, else that of the drawn scale bar, whose
    length is `scale_bar_um`. `scale_bar` gives that bar's ends (x1, y1, x2, y2) by hand, and then it comes
    before the metadata.
    """
    decoded = decode(path, page)
    pixels = decoded.pixels
    header = None if isinstance(path, np.ndarray) else decoded.header or sidecar_header(path, sidecars)
    seen_row, bar_on_top = _locate_data_bar(pixels)
    drawn_bar = cache(lambda: _drawn_bar(pixels, seen_row, bar_on_top))
    recorded = _recorded_scale(decoded, header, seen_row, drawn_bar)
    recorded_by = header.source if header and recorded.um_per_px else None
    if scale_bar is None:
        wanted = um_per_px is None and (scale_bar_um is not None or recorded.um_per_px is None)
        bar, trusted = drawn_bar() if wanted else None, recorded
    else:
        bar, trusted = _given_bar(scale_bar, scale_bar_um, um_per_px, pixels.shape), Scale(None, seen_row)
    size, source, scale_doubts = _choose_scale(trusted, recorded_by, um_per_px, scale_bar_um, bar)
    conflicts = _scale_conflicts(recorded, recorded_by, um_per_px, scale_bar_um, bar)
    doubts = (*decoded.doubts, *conflicts, *scale_doubts)
    image = Micrograph(
        pixels, size, source, recorded.data_bar_row, doubts, 0, decoded.colour, bar.ends if bar else None
    )
    if bar_on_top and seen_row is not None:
        return replace(image, data_bar_row=None, first_row=len(pixels) - (recorded.data_bar_row or seen_row))
    return image


def _drawn_bar(pixels: Pixels, seen_row: int | None, on_top: bool) -> ScaleBar | None:
    bar = find_scale_bar(pixels[::-1] if on_top else pixels, seen_row)
    if bar is None or bar.ends is None or not on_top:
        return bar
    left, row, right, _ = bar.ends
    return replace(bar, ends=(left, len(pixels) - row, right, len(pixels) - row))


def _given_bar(
    ends: Sequence[float], length_um: float | None, um_per_px: float | None, shape: tuple[int, ...]
) -> ScaleBar:
    height, width = shape
    if length_um is None or um_per_px is not None:
        message = "the ends of the scale bar (scale_bar) need its length (scale_bar_um), and no pixel size (um_per_px)"
        raise ImageError("invalid_option", message)
    if len(ends) != 4 or not all(0 <= value <= limit for value, limit in zip(ends, (width, height) * 2, strict=True)):
        raise ImageError("invalid_option", f"scale_bar must be x1,y1,x2,y2 inside the {width} × {height} image")
    x1, y1, x2, y2 = map(float, ends)
    if (length := float(np.hypot(x2 - x1, y2 - y1))) < MIN_LENGTH_PX:
        raise ImageError("invalid_option", f"the ends of the scale bar must be {MIN_LENGTH_PX} pixels apart or more")
    return ScaleBar(length, None, (x1, y1, x2, y2))


def _locate_data_bar(pixels: Pixels) -> tuple[int | None, bool]:
    """The row at which the data bar starts, and whether the image was turned over, so that rows count upwards."""
    if (row := find_data_bar(pixels)) is not None:
        return row, False
    row = find_data_bar(pixels[::-1])
    return row, row is not None


def _recorded_scale(
    decoded: Decoded, header: Header | None, seen_row: int | None, drawn_bar: Callable[[], ScaleBar | None]
) -> Scale:
    """The pixel size and the data bar's row by the metadata, allowing for any cropping or resizing since."""
    shape = decoded.pixels.shape
    if header is None:
        return Scale(None, seen_row)
    if decoded.transposed:  # the metadata describes the rows as they are stored
        return replace(scale_from_header(header, shape[::-1], None, lambda: None), data_bar_row=seen_row)
    return scale_from_header(header, shape, seen_row, lambda: bar.length_px if (bar := drawn_bar()) else None)


def _choose_scale(
    recorded: Scale, recorded_by: str | None, um_per_px: float | None, scale_bar_um: float | None, bar: ScaleBar | None
) -> tuple[float | None, str | None, Sequence[Doubt]]:
    """The pixel size to use, where it came from, and the doubts about that source."""
    if um_per_px is not None:
        return um_per_px, "given", ()
    if recorded.um_per_px is not None or scale_bar_um is None:
        return recorded.um_per_px, recorded_by, recorded.doubts
    if bar is None:
        raise ImageError("unknown_scale", "no drawn scale bar was found; give the pixel size (um_per_px)")
    return scale_bar_um / bar.length_px if scale_bar_um else None, "scale_bar", _bar_doubts(bar)


def _scale_conflicts(
    recorded: Scale, recorded_by: str | None, um_per_px: float | None, scale_bar_um: float | None, bar: ScaleBar | None
) -> list[Doubt]:
    """A doubt if what the user gave disagrees with the metadata. A drawn bar's length may be a pixel out."""
    given = scale_bar_um / bar.length_px if bar and scale_bar_um else um_per_px
    slack = SCALE_TOLERANCE + (1 / bar.length_px if bar else 0)
    size = recorded.um_per_px
    if not size or not given or abs(given / size - 1) <= slack:
        return []
    message = f"the {recorded_by} metadata says {size:.4g} µm per pixel, but what was given means {given:.4g}"
    return [Doubt("scale_conflict", message)]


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
