"""What a file's metadata says of its scale, and what is left of that after cropping or resizing."""

import math
import re
from dataclasses import dataclass

from image_tools.basics import Doubt, needs_review

# Units that only a calibration writes. Inches and centimetres are left out: they are a printer's.
_UM_PER = {"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3}
_SPELLINGS = {"micron": "um", "micrometer": "um", "micrometre": "um", "nanometer": "nm", "nanometre": "nm"}
PLAUSIBLE_UM_PER_PX = (1e-6, 1e3)
SQUARE_TOLERANCE = 0.01
MAX_BAR_SHARE = 0.3  # of the scan's height


@dataclass(frozen=True)
class Header:
    """A pixel size, and the size in pixels of the image that it was written for, where that is recorded.

    `heights` are the heights that such an image can have, with and without its data bar.
    """

    source: str
    um_per_px: float
    width: int | None = None
    heights: tuple[int, int] | None = None
    scan_rows: int | None = None
    bar_rows: int | None = None
    um_per_row: float | None = None

    @property
    def plausible(self) -> bool:
        return PLAUSIBLE_UM_PER_PX[0] <= self.um_per_px <= PLAUSIBLE_UM_PER_PX[1]


@dataclass(frozen=True)
class Scale:
    """A header applied to the pixels actually found."""

    um_per_px: float | None
    data_bar_row: int | None
    doubts: tuple[Doubt, ...] = ()


def number(text: object) -> float | None:
    """The positive number that a field starts with, with a decimal point or comma."""
    match = re.match(r"\s*\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", str(text))
    value = float(match[0].replace(",", ".")) if match else 0.0
    return value if 0 < value < math.inf else None


def whole(text: object) -> int | None:
    value = number(text)
    return (round(value) or None) if value else None


def um_per_unit(unit: str) -> float | None:
    """Micrometres in a unit of length, however its µ was encoded."""
    unit = re.sub(r"\\u00b5|\\u03bc|&#181;|â?µ|\u03bc|\ufffd+|\?", "u", unit.strip().lower())
    return _UM_PER.get(_SPELLINGS.get(unit.removesuffix("s"), unit))


def apply(header: Header, shape: tuple[int, ...], seen_bar_row: int | None) -> Scale:
    """The scale of an image of this `shape`, in which a data bar was seen at `seen_bar_row`, or not."""
    height, width = shape
    doubts: list[Doubt] = []
    um_per_px = header.um_per_px
    if header.um_per_row and abs(header.um_per_row / um_per_px - 1) > SQUARE_TOLERANCE:
        doubts.append(needs_review("the pixels are not square; resample the image before measuring it"))
    if header.width is None:
        # With no recorded size, a data bar of the wrong height is the only sign of resizing.
        rows = header.bar_rows
        if rows and seen_bar_row and abs(height - seen_bar_row - rows) > max(4, 0.05 * rows):
            return _unknown(f"its data bar is {height - seen_bar_row} rows high, not {rows}", seen_bar_row)
        return Scale(um_per_px, height - rows if rows and seen_bar_row else seen_bar_row, tuple(doubts))

    ratio = width / header.width
    low, high = header.heights or (0, math.inf)
    if ratio != 1 and header.heights and height in header.heights and ratio < 1:
        ratio = 1.0  # only the sides were cut off
    if ratio != 1:
        fits = low * ratio - 1.5 <= height <= high * ratio + 1.5
        exact = min(abs(height - low * ratio), abs(height - high * ratio)) <= 1.5
        if not (exact or (fits and seen_bar_row)):
            return _unknown(f"it is {width} pixels wide, not {header.width}, and has another shape", seen_bar_row)
        um_per_px /= ratio
        message = f"the image is {width} pixels wide but was {header.width}; the scale was corrected for resizing"
        doubts.append(Doubt("resized", message))
        if seen_bar_row is None and ratio < 1:
            doubts.append(needs_review("the image may have been cropped, not resized; give the pixel size"))
    row = round(header.scan_rows * ratio) if header.scan_rows else height
    uncropped = not header.bar_rows or abs(height - row - header.bar_rows * ratio) <= 1.5
    recorded = row < height and uncropped and (seen_bar_row is None or seen_bar_row > row - 4)
    return Scale(um_per_px, row if recorded else seen_bar_row, tuple(doubts))


def _unknown(reason: str, bar_row: int | None) -> Scale:
    message = f"the image was changed after its metadata was written ({reason}), so that scale is not used"
    return Scale(None, bar_row, (Doubt("resized", message),))
