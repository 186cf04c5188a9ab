"""An image, and what was found in it, as a browser can show them."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from image_tools.files import read_micrograph
from image_tools.overlay import DRAWN, Mark
from phm.measuring.marks import ERASED
from phm.measuring.single import Measured
from phm.measuring.sources import naming

JPEG_QUALITY = 93  # at which an edge that is enlarged to draw on shows no ringing
CLIPPED_PERCENT = 0.1  # of the pixels at each end of the greys, so that a 16-bit image is not shown black

Box = tuple[int, int, int, int]


def preview_image(path: Path, longest_side: int, page: int | None = None) -> bytes:
    """A JPEG of the whole frame, data bar included, so that what is drawn on it maps onto the pixels."""
    with naming(path):
        image = read_micrograph(path, page=page)
    pixels = image.pixels if image.colour is None else image.colour
    low, high = np.percentile(pixels[::4, ::4], (CLIPPED_PERCENT, 100 - CLIPPED_PERCENT))
    levels = pixels - np.float32(low)
    levels *= np.float32(255 / max(high - low, 1e-20))
    picture, file = Image.fromarray(np.clip(levels, 0, 255, out=levels).astype(np.uint8)), io.BytesIO()
    picture.thumbnail((longest_side, longest_side), Image.Resampling.LANCZOS)
    picture.save(file, "JPEG", quality=JPEG_QUALITY, subsampling=0)
    return file.getvalue()


def stencils(measured: Measured) -> list[tuple[Box, bytes]]:
    """Each mask's place in the whole image (x, y, width, height), and a PNG of it that is clear outside the mask."""
    found = []
    for mask in measured.masks:
        rows, columns = np.flatnonzero(mask.any(1)), np.flatnonzero(mask.any(0))
        top, left = (int(rows[0]), int(columns[0])) if rows.size else (0, 0)
        cut = mask[top : rows[-1] + 1, left : columns[-1] + 1] if rows.size else mask[:1, :1]
        picture, file = Image.fromarray(cut), io.BytesIO()
        picture.save(file, "PNG", transparency=0, compress_level=1)
        down, across = measured.window
        found.append(((int(across.start) + left, int(down.start) + top, *picture.size), file.getvalue()))
    return found


def found_marks(measured: Measured) -> list[Mark]:
    """The overlay's outlines and labels, such as a crack's, less what the analyst drew."""
    return [mark for mark in measured.marks if mark.colour not in (DRAWN, ERASED)]
