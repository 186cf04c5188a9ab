"""From a file of any common layout, or an array, to one upright image, in grey and in any colour that it has."""

import logging
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image, UnidentifiedImageError

from image_tools.basics import Doubt, ImageError, Pixels, needs_review
from image_tools.files.header import SQUARE_TOLERANCE, Header
from image_tools.files.tags import phenom_header, tiff_header

IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp")
MAX_PIXELS = 64_000_000  # bounds the memory that one image can take
MAX_SAMPLES = 4  # for each pixel: red, green, blue and alpha
MAX_TILE_SAMPLES = 4096 * 4096  # a tile is decoded whole, however little of it the image fills
MAX_TILE_EXCESS = 2  # a larger tile may hold this many times the image
PNG_DEPTH_BYTE = 24  # in the file, where its header gives the bits of each sample
JPEG_METADATA_BYTES = 1 << 18  # at either end of the file
MIN_SIDE_PX = 32  # a smaller image holds too little to measure
MAX_MISSING_SHARE = 0.01  # of a float image's pixels may be filled in before it needs review
FLOAT32_RANGE = (1e-30, 1e30)  # an array beyond it is rescaled, or single precision would lose it
LUMA = (0.299, 0.587, 0.114)  # ITU-R BT.601
ORIENTATION_TAG = 274  # the same in TIFF and EXIF
TRANSPOSING = (5, 6, 7, 8)  # the orientations that swap rows and columns
TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in either byte order

# tifffile logs what it thinks of odd tags. With no handler at all, Python would print that.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Decoded:
    """Upright pixels. `transposed` says that the file's own rows are their columns."""

    pixels: Pixels
    header: Header | None
    transposed: bool
    doubts: tuple[Doubt, ...]
    colour: Pixels | None = None


def decode(image: Path | np.ndarray, page: int | None = None, *, as_stored: bool = False) -> Decoded:
    """The grey pixels of an array, or of a TIFF, PNG, JPEG or BMP file, which is known by its content.

    `page` counts from 1; by default it is the largest.
    `as_stored` ignores palettes. Masks need that: Fiji often shows their 255 as black, through an inverting one.
    """
    return _array(image, page) if isinstance(image, np.ndarray) else _file(image, page, as_stored)


def _array(data: np.ndarray, page: int | None) -> Decoded:
    """A copy, as the same pixels would be read from a file. True is white."""
    if data.dtype.kind not in "buif":
        raise ImageError("unreadable_image", f"its values are of type {data.dtype}; pixels must be real numbers")
    if data.ndim != 2 and not (data.ndim == 3 and 1 <= data.shape[2] <= MAX_SAMPLES):
        layouts = "(rows, columns), or (rows, columns, 3 or 4) in colour"
        raise ImageError("unreadable_image", f"its shape is {data.shape}, but an image's is {layouts}")
    _check_size(*data.shape[:2])
    _choose([1], page)
    if np.ma.is_masked(data):
        raise ImageError("unreadable_image", "some pixels are masked; fill them in, or crop them off")
    data = np.asarray(data)
    if data.dtype.kind == "b":
        data = data * np.uint8(255)
    elif data.dtype.kind == "f":
        if missing := np.count_nonzero(~np.isfinite(data)):
            message = f"{missing:,} of its values are NaN or infinite; fill them in, or crop them off"
            raise ImageError("unreadable_image", message)
        largest = max(float(data.max()), -float(data.min()))
        if largest and not FLOAT32_RANGE[0] < largest < FLOAT32_RANGE[1]:
            data = data / largest
    return _upright(_grey(data), 1, None, [], data)


def _file(path: Path, page: int | None, as_stored: bool) -> Decoded:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise ImageError("file_not_found", "no such file") from None
    except (OSError, ValueError) as error:
        raise ImageError("unreadable_image", getattr(error, "strerror", None) or str(error)) from None
    with file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's, on sizes and EXIF, which are checked here
        try:
            is_tiff = file.read(4) in TIFF_MAGIC
            file.seek(0)
            return (_tiff if is_tiff else _other)(file, page, as_stored)
        except ImageError:
            raise
        except Image.DecompressionBombError:
            raise ImageError("too_large", f"the image is over the limit of {MAX_PIXELS:,} pixels") from None
        except UnidentifiedImageError:
            raise ImageError("unreadable_image", "not a TIFF, PNG, JPEG or BMP image, or cut short") from None
        except Exception as error:  # each codec has errors of its own, with no common base
            raise _damaged(str(error)) from error


def full_pages(path: Path) -> list[int]:
    """The pages of a TIFF stack, from 1 and without previews. It is empty for any other file, or a damaged one."""
    try:
        with tifffile.TiffFile(path) as tiff:
            # Channels are no frames, but writers call a plain stack's pages channels unless told otherwise.
            series = tiff.series[0]
            if "C" in series.axes and (series.axes != "CYX" or series.shape[0] <= MAX_SAMPLES):
                return []
            areas = [page.aspage().imagelength * page.aspage().imagewidth for page in tiff.pages]
    except Exception:  # decoding it will say what is wrong
        return []
    pages = _largest(areas)
    return pages if len(pages) > 1 else []


def _largest(areas: list[int]) -> list[int]:
    """The numbers of the pages of the greatest area, from 1."""
    greatest = max(areas, default=0)
    return [number for number, area in enumerate(areas, start=1) if area == greatest]


def _damaged(detail: str) -> ImageError:
    return ImageError("unreadable_image", f"the file is truncated or damaged ({detail}); copy it again")


def _check_size(height: int, width: int, samples: int = 1) -> None:
    if height * width > MAX_PIXELS or height * width * samples > MAX_PIXELS * MAX_SAMPLES:
        raise ImageError(
            "too_large", f"{width} × {height} pixels is over the limit of {MAX_PIXELS:,}; crop or bin the image"
        )
    if min(height, width) < MIN_SIDE_PX:
        raise ImageError("too_small", f"{width} × {height} pixels is too small to measure")


def _choose(areas: list[int], page: int | None) -> tuple[int, list[Doubt]]:
    """The page's index. Smaller pages are previews, and are not worth a warning."""
    if page is not None:
        if not 1 <= page <= len(areas):
            raise ImageError("invalid_option", f"there is no page {page}; the file has {len(areas)}")
        return page - 1, []
    full = _largest(areas)
    message = f"the file holds {len(full)} images and page {full[0]} was used; choose another with `page`"
    return full[0] - 1, [Doubt("multi_page", message)] if len(full) > 1 else []


def _tiff(file: BinaryIO, page: int | None, as_stored: bool) -> Decoded:
    with tifffile.TiffFile(file) as tiff:
        pages = [tiff.pages[index].aspage() for index in range(len(tiff.pages))]
        if not pages:
            raise _damaged("it holds no image")
        index, doubts = _choose([each.imagelength * each.imagewidth for each in pages], page)
        chosen = pages[index]
        _check_size(chosen.imagelength, chosen.imagewidth, chosen.samplesperpixel * chosen.imagedepth)
        if math.prod(chosen.chunks) > max(MAX_TILE_SAMPLES, MAX_TILE_EXCESS * chosen.size):
            message = f"its tiles of {chosen.tilewidth} × {chosen.tilelength} pixels are far larger than the image"
            raise ImageError("too_large", f"{message}; save it again without tiles")
        ends = np.add(chosen.dataoffsets, chosen.databytecounts)
        if ends.max() > tiff.filehandle.size:
            raise _damaged("its pixels end early")
        data = chosen.asarray()
        if "S" in chosen.axes:
            data = np.moveaxis(data, chosen.axes.index("S"), -1)
        if as_stored:
            return _upright(_grey(data), int(chosen.tags.valueof(ORIENTATION_TAG, 1)), None, [])
        if chosen.photometric == tifffile.PHOTOMETRIC.PALETTE and chosen.colormap is not None:
            data = chosen.colormap.T[data.astype(np.intp)]
        elif chosen.photometric in (tifffile.PHOTOMETRIC.MINISWHITE, tifffile.PHOTOMETRIC.SEPARATED):
            ink = data.astype(np.float32)
            if chosen.photometric == tifffile.PHOTOMETRIC.SEPARATED:
                ink = ink[..., :3] + ink[..., 3:4]
            data = (2.0**chosen.bitspersample - 1 if data.dtype.kind in "ub" else np.nanmax(ink)) - np.abs(ink)
        doubts += _stretched(chosen)
        return _upright(
            _grey(data), int(chosen.tags.valueof(ORIENTATION_TAG, 1)), tiff_header(tiff, index), doubts, data
        )


def _stretched(page: tifffile.TiffPage) -> list[Doubt]:
    """The resolution tags give no scale, but their ratio shows the oblong pixels of TV-rate scans."""
    x, y = page.resolution
    if min(x, y) <= 0 or abs(x / y - 1) <= SQUARE_TOLERANCE:
        return []
    return [needs_review(f"the pixels are not square ({x / y:.2f} times as tall as wide); resample the image")]


def _other(file: BinaryIO, page: int | None, as_stored: bool) -> Decoded:
    with Image.open(file, formats=("PNG", "JPEG", "BMP")) as image:
        _check_size(image.height, image.width)
        _choose([1], page)
        plain = image.mode in ("L", "LA", "RGB", "RGBA", "I", "F") or image.mode.startswith("I;16")
        data = np.asarray(image if plain or (as_stored and image.mode == "P") else image.convert("RGB"))
        orientation = image.getexif().get(ORIENTATION_TAG, 1)
        file.seek(0)
        if image.format == "PNG" and data.ndim == 3 and file.read(PNG_DEPTH_BYTE + 1)[-1] == 16:
            from imagecodecs import png_decode  # Pillow keeps only the upper eight bits of colour

            file.seek(0)
            data = png_decode(file.read())
        header = _jpeg_header(file) if image.format == "JPEG" else None
        return _upright(_grey(data), orientation, header, [], data)


def _jpeg_header(file: BinaryIO) -> Header | None:
    start = file.read(JPEG_METADATA_BYTES)
    file.seek(max(file.seek(0, 2) - JPEG_METADATA_BYTES, len(start)))
    return phenom_header((start + file.read()).partition(b"<FeiImage")[2].decode("utf-8", "replace"))


def _grey(data: np.ndarray) -> Pixels:
    """One channel. Alpha is dropped, and three equal channels keep their exact values."""
    if data.ndim == 3 and (data.shape[2] < 3 or np.array_equal(data[..., 0], data[..., 1])):
        data = data[..., 0] if data.shape[2] < 3 or np.array_equal(data[..., 0], data[..., 2]) else data
    if data.ndim == 3:
        return np.asarray(sum(np.float32(w) * data[..., i].astype(np.float32) for i, w in enumerate(LUMA)))
    if data.ndim != 2 or data.dtype.kind == "c":
        raise ImageError("unreadable_image", "the file holds a volume or spectrum, not a picture")
    return data.astype(np.float32)


def _colour(data: np.ndarray | None) -> Pixels | None:
    """Red, green and blue, unless the three are the same."""
    if data is None or data.ndim != 3 or data.shape[2] < 3:
        return None
    grey = all(np.array_equal(data[..., 0], data[..., channel], equal_nan=True) for channel in (1, 2))
    return None if grey else data[..., :3].astype(np.float32)


def _turned(pixels: Pixels, orientation: int) -> Pixels:
    if orientation in TRANSPOSING:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def _upright(
    pixels: Pixels, orientation: int, header: Header | None, doubts: list[Doubt], samples: np.ndarray | None = None
) -> Decoded:
    """Apply the EXIF orientation (1 to 8), and fill the holes that float images can have."""
    pixels, colour = _turned(pixels, orientation), _colour(samples)
    if colour is not None:
        colour = np.ascontiguousarray(_turned(colour, orientation))
    missing = ~np.isfinite(pixels)
    if missing.all():
        raise ImageError("blank_image", "no pixel has a value")
    if missing.any():
        pixels = np.where(missing, np.median(pixels[~missing]), pixels)
        if colour is not None:
            colour[missing] = pixels[missing, None]
        if missing.mean() > MAX_MISSING_SHARE:
            doubts.append(needs_review(f"{missing.mean():.0%} of the pixels have no value"))
    if not 1e-3 < np.abs(pixels).max() < 1e6 and pixels.any():
        largest = np.abs(pixels).max()  # squares of such floats would leave the range of float32
        pixels, colour = pixels / largest, None if colour is None else colour / largest
    pixels = np.ascontiguousarray(pixels, dtype=np.float32)
    return Decoded(pixels, header, orientation in TRANSPOSING, tuple(doubts), colour)
