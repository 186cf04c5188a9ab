"""What a file's metadata says of its scale, and what is left of that after cropping or resizing."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from image_tools.basics import Doubt, needs_review

# Units that only a calibration writes. Inches and centimetres are left out: they are a printer's.
_UM_PER = {"pm": 1e-6, "å": 1e-4, "nm": 1e-3, "um": 1.0, "mm": 1e3}
_SPELLINGS = {"micron": "um", "micrometer": "um", "micrometre": "um", "nanometer": "nm", "nanometre": "nm"}
PLAUSIBLE_UM_PER_PX = (1e-6, 1e3)  # from a picometre to a millimetre; beyond that the tag is damaged
SQUARE_TOLERANCE = 0.01  # a pixel's two sides may differ by this share, as rounded figures do
BAR_ROW_TOLERANCE = 8  # rows between where the data bar is seen and where the metadata puts it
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
    bar_um: float | None = None  # the drawn bar's length, to check a pixel size that was worked out and not recorded

    @property
    def plausible(self) -> bool:
        """Whether a microscope could have this pixel size."""
        return PLAUSIBLE_UM_PER_PX[0] <= self.um_per_px <= PLAUSIBLE_UM_PER_PX[1]


@dataclass(frozen=True)
class Scale:
    """A header applied to the pixels actually found."""

    um_per_px: float | None
    data_bar_row: int | None
    doubts: tuple[Doubt, ...] = ()


def positive_number(text: object) -> float | None:
    """The positive number that a field starts with, with a decimal point or comma."""
    match = re.match(r"\s*\+?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", str(text))
    value = float(match[0].replace(",", ".")) if match else 0.0
    return value if 0 < value < math.inf else None


def positive_integer(text: object) -> int | None:
    """The positive number that a field starts with, rounded to a whole one. None if there is none."""
    value = positive_number(text)
    return (round(value) or None) if value else None


def um_per_unit(unit: str) -> float | None:
    """Micrometres in a unit of length, however its µ was encoded."""
    unit = re.sub(r"\\u00b5|\\u03bc|&#181;|â?µ|\u03bc|\ufffd+|\?", "u", unit.strip().lower())
    return _UM_PER.get(_SPELLINGS.get(unit.removesuffix("s"), unit))


def scale_from_header(
    header: Header, shape: tuple[int, ...], seen_bar_row: int | None, bar_px: Callable[[], float | None]
) -> Scale:
    """The scale of an image of this `shape`, in which a data bar was seen at `seen_bar_row`, or not.

    Size alone cannot tell a resize from a crop. `bar_px` measures the drawn scale bar, which can.
    """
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
        if rows and not seen_bar_row:
            doubts.append(Doubt("resized", "the data bar was cut off, so a resize would not show; check the scale"))
        return Scale(um_per_px, height - rows if rows and seen_bar_row else seen_bar_row, tuple(doubts))

    ratio = width / header.width
    low, high = header.heights or (0, math.inf)
    row = round(header.scan_rows * ratio) if header.scan_rows else None
    in_proportion = low * ratio - 1.5 <= height <= high * ratio + 1.5
    in_proportion &= row is None or abs((seen_bar_row or row) - row) <= BAR_ROW_TOLERANCE
    if ratio == 1:
        if seen_bar_row and not in_proportion and not (row and abs(seen_bar_row - row) <= BAR_ROW_TOLERANCE):
            doubts.append(needs_review("the image's height has changed; check that it was cropped, not squashed"))
        drawn = bar_px() if header.bar_um else None
        if header.bar_um and drawn and abs(header.bar_um / um_per_px - drawn) > 2 + 0.02 * drawn:
            doubts.append(
                needs_review("the side-car's magnification disagrees with the drawn bar; give the pixel size")
            )
        # A blank picture can hide the bar's edge, which the metadata still knows.
        recorded = row and row < height and in_proportion
        return Scale(um_per_px, row if recorded else seen_bar_row, tuple(doubts))

    length = bar_px() if seen_bar_row else None
    as_cropped, as_resized = (length is not None and _is_round(length, size) for size in (um_per_px, um_per_px / ratio))
    change = f"the image is {width} pixels wide but was {header.width}"
    if as_cropped and not as_resized:
        return Scale(um_per_px, seen_bar_row, tuple(doubts))
    if not in_proportion:
        if seen_bar_row is None and header.heights and height in header.heights and ratio < 1:
            return Scale(um_per_px, None, (*doubts, needs_review(f"{change}; it was taken to be cropped")))
        return _unknown(f"{change}, and has another shape", seen_bar_row)
    doubts.append(Doubt("resized", f"{change}; the scale was corrected for resizing"))
    bar_scaled = bool(row and seen_bar_row and header.bar_rows)
    if not (ratio > 1 or bar_scaled or (as_resized and not as_cropped)):
        doubts.append(needs_review("the image may have been cropped, not resized; give the pixel size"))
    return Scale(um_per_px / ratio, seen_bar_row, tuple(doubts))


def _is_round(length_px: float, um_per_px: float) -> bool:
    """Whether a bar this long stands for a length that an instrument would print."""
    power = 10.0 ** math.floor(math.log10(length_px * um_per_px))
    return any(abs(step * power / um_per_px - length_px) <= 1.0 + 0.005 * length_px for step in (1, 2, 3, 4, 5, 10))


def _unknown(reason: str, bar_row: int | None) -> Scale:
    message = f"the image was changed after its metadata was written ({reason}), so that scale is not used"
    return Scale(None, bar_row, (Doubt("resized", message),))
