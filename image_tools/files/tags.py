"""Pixel sizes in TIFF tags. The plain resolution tags are a printer's dpi, and never count on their own."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import tifffile

from image_tools.files.header import Header, positive_integer, positive_number, um_per_unit
from image_tools.files.ome import ome_header
from image_tools.files.sidecars import hitachi, sidecar_fields, tescan

TESCAN_TAG = 50431  # a private tag that holds the same text as the side-car
GATAN_TAGS = ((65009, 65003), (65010, 65004))  # the pixel's size and its unit, across and down
ATLAS_TAG = 51023
PHENOM_TAG = 34683
LEAST_TVIPS_NM = 1e-4  # a smaller figure is in metres, as older releases of tifffile give it
NO_UNIT = 1  # the ResolutionUnit that ImageJ writes
XP_COMMENT_TAG = 40092  # where newer Hitachi software repeats its side-car
ZEISS_REFERENCE_COLUMNS = 1024  # the width to which Zeiss's `Pixel Size` refers
# The widths at which Zeiss instruments save.
ZEISS_STORE_COLUMNS = (512, 1024, 2048, 3072, 4096, 6144, 8192, 12288, 16384, 24576, 32768)
ROUNDING = 0.002  # Zeiss prints four digits


def tiff_header(tiff: tifffile.TiffFile, page: int = 0) -> Header | None:
    """The first pixel size found for this page, from 0.

    ImageJ and OME come first: if they are there, they were written last.
    """
    readers: list[Callable[[tifffile.TiffFile], Header | None]] = [_imagej, partial(ome_header, page=page)]
    readers += [_fei, _zeiss, _tescan, _hitachi, _olympus, _gatan, _atlas, _phenom, _tvips]
    for reader in readers:
        try:
            header = reader(tiff)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            continue  # a damaged tag is as good as none; the scale is then asked for
        if header is not None and header.plausible:
            return header
    return None


def _imagej(tiff: tifffile.TiffFile) -> Header | None:
    """ImageJ keeps pixels per unit in the resolution tags, and the unit in its description."""
    meta, tags = tiff.imagej_metadata or {}, tiff.pages.first.tags
    unit = um_per_unit(str(meta.get("unit", "")))
    if unit is None or tags.valueof("ResolutionUnit", NO_UNIT) != NO_UNIT:
        return None  # another program has written its dpi over ImageJ's figure
    pixels, units = tags["XResolution"].value
    return Header("imagej", unit * units / pixels)


def _fei(tiff: tifffile.TiffFile) -> Header | None:
    meta: dict[str, Any] = tiff.fei_metadata or {}
    image = meta.get("Image", {})
    width, rows = positive_integer(image.get("ResolutionX")), positive_integer(image.get("ResolutionY"))
    bar = positive_integer(meta.get("PrivateFei", {}).get("DatabarHeight"))
    for section in ("Scan", "EScan", "IScan"):
        scan = meta.get(section, {})
        size, row_size, field = (
            positive_number(scan.get(key)) for key in ("PixelWidth", "PixelHeight", "HorFieldsize")
        )
        size = size or (field / width if field and width else None)
        if size:
            width = width or (round(field / size) if field else None)
            heights = (rows, rows + (bar or 0)) if rows else None
            return Header("fei", size * 1e6, width, heights, rows, bar, row_size * 1e6 if row_size else None)
    return None


def _zeiss(tiff: tifffile.TiffFile) -> Header | None:
    """`Pixel Size` is for a store 1024 pixels wide, whatever the image's width, so it gives only the field."""
    meta: dict[str, Any] = tiff.sem_metadata or {}

    def length(key: str) -> float | None:
        entry = meta.get(key, ())
        size, unit = (positive_number(entry[1]), um_per_unit(entry[2])) if len(entry) == 3 else (None, None)
        return size * unit if size and unit else None

    size, nominal, tall = length("ap_image_pixel_size"), length("ap_pixel_size"), length("ap_height")
    field = length("ap_width") or (nominal * ZEISS_REFERENCE_COLUMNS if nominal else None)
    if field is None:
        return Header("zeiss", size) if size else None
    columns = tiff.pages.first.imagewidth
    recorded = field / size if size else positive_integer(meta.get("dp_image_store", ("", ""))[1]) or columns
    width = min((*ZEISS_STORE_COLUMNS, columns), key=lambda store: abs(store - recorded))
    if abs(width / recorded - 1) > ROUNDING:
        width = round(recorded)
    if size is None and width not in ZEISS_STORE_COLUMNS:
        width = ZEISS_REFERENCE_COLUMNS  # not as the instrument saved it, so its shape must be checked
    rows = round(width * (tall / field if tall else 0.75))
    return Header("zeiss", field / width, width, (rows, rows))


def _tescan(tiff: tifffile.TiffFile) -> Header | None:
    block = tiff.pages.first.tags.valueof(TESCAN_TAG)
    if block is None:
        return None
    return tescan(sidecar_fields(block if isinstance(block, str) else bytes(block).decode("latin-1")))


def _hitachi(tiff: tifffile.TiffFile) -> Header | None:
    """Newer Hitachi software repeats its side-car in the Windows comment tag."""
    comment = tiff.pages.first.tags.valueof(XP_COMMENT_TAG)
    if comment is None:
        return None
    return hitachi(
        sidecar_fields(comment if isinstance(comment, str) else bytes(comment).decode("utf-16-le", "ignore"))
    )


def _olympus(tiff: tifffile.TiffFile) -> Header | None:
    """Olympus's SIS tag, which tifffile gives in metres."""
    meta: dict[str, Any] = tiff.sis_metadata or {}
    size, row_size = (positive_number(meta.get(f"pixelsize{axis}")) for axis in "xy")
    return Header("olympus", size * 1e6, um_per_row=row_size and row_size * 1e6) if size else None


def _gatan(tiff: tifffile.TiffFile) -> Header | None:
    """DigitalMicrograph's export. A diffraction pattern's unit, such as 1/nm, is no length."""
    tags = tiff.pages.first.tags
    size, row_size = (_length(tags.valueof(size), _text(tags.valueof(unit, ""))) for size, unit in GATAN_TAGS)
    return Header("gatan", size, um_per_row=row_size) if size else None


def _atlas(tiff: tifffile.TiffFile) -> Header | None:
    """Zeiss Atlas gives the step from one pixel to the next as a vector, in µm, since a scan may be turned."""
    xml = _text(tiff.pages.first.tags.valueof(ATLAS_TAG, ""))
    size, row_size = (math.hypot(*(float(_element(xml, step + axis)[0] or 0) for axis in "xy")) for step in "UV")
    field = _length(*_element(xml, "FOV_X"))
    if not size:
        return Header("atlas", field / tiff.pages.first.imagewidth) if field else None
    width = round(field / size) if field else None
    if width and abs(width / tiff.pages.first.imagewidth - 1) <= ROUNDING:
        width = tiff.pages.first.imagewidth
    return Header("atlas", size, width, um_per_row=row_size or None)


def _phenom(tiff: tifffile.TiffFile) -> Header | None:
    return phenom_header(_text(tiff.pages.first.tags.valueof(PHENOM_TAG, "")))


def phenom_header(xml: str) -> Header | None:
    """The pixel size in the XML that a Phenom puts into its TIFF and JPEG files."""
    size, row_size = (_length(*_element(xml, name)) for name in ("pixelWidth", "pixelHeight"))
    bar = positive_integer(_element(xml, "databarHeight")[0])
    header = Header("phenom", size or 0.0, bar_rows=bar, um_per_row=row_size)
    return header if header.plausible else None


def _tvips(tiff: tifffile.TiffFile) -> Header | None:
    """`PixelSizeX` is at the specimen, and `PhysicalPixelSizeX` is the camera's."""
    size = positive_number((tiff.tvips_metadata or {}).get("PixelSizeX"))
    return Header("tvips", size / 1e3 if size >= LEAST_TVIPS_NM else size * 1e6) if size else None


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace").strip("\0") if isinstance(value, bytes) else str(value)


def _element(xml: str, name: str) -> tuple[str, str]:
    """The text and the unit of the first element of this name."""
    found = re.search(rf"""<{name}(?:\s+units?=["']([^"'<]*)["'])?\s*>([^<]*)<""", xml)
    return (found[2].strip(), found[1] or "um") if found else ("", "")


def _length(number: object, unit: str) -> float | None:
    size, scale = positive_number(number), 1e6 if unit == "m" else um_per_unit(unit)
    return size * scale if size and scale else None
