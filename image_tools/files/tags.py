"""Pixel sizes in TIFF tags. The plain resolution tags are a printer's dpi, and never count on their own."""

import re
from collections.abc import Callable
from typing import Any

import tifffile

from image_tools.files.header import Header, positive_integer, positive_number, um_per_unit
from image_tools.files.sidecars import hitachi, sidecar_fields, tescan

TESCAN_TAG = 50431  # a private tag that holds the same text as the side-car
NO_UNIT = 1  # the ResolutionUnit that ImageJ writes
XP_COMMENT_TAG = 40092  # where newer Hitachi software repeats its side-car
ZEISS_REFERENCE_COLUMNS = 1024  # the width to which Zeiss's `Pixel Size` refers
# The widths at which Zeiss instruments save.
ZEISS_STORE_COLUMNS = (512, 1024, 2048, 3072, 4096, 6144, 8192, 12288, 16384, 24576, 32768)
ROUNDING = 0.002  # Zeiss prints four digits


def tiff_header(tiff: tifffile.TiffFile) -> Header | None:
    """The first pixel size found. ImageJ and OME come first: if they are there, they were written last."""
    readers: list[Callable[[tifffile.TiffFile], Header | None]] = [_imagej, _ome, _fei, _zeiss, _tescan, _hitachi]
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


def _ome(tiff: tifffile.TiffFile) -> Header | None:
    element = re.search(r"<(?:\w+:)?Pixels\s[^>]*>", tiff.ome_metadata or "")
    if element is None:
        return None
    found = dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)["']""", element[0]))
    sizes = []
    for axis in "XY":
        name = found.get(f"PhysicalSize{axis}Unit", "um")  # the schema's default
        unit, size = (
            {"m": 1e6, "cm": 1e4}.get(name) or um_per_unit(name),
            positive_number(found.get(f"PhysicalSize{axis}")),
        )
        sizes.append(unit * size if unit and size else None)
    rows = positive_integer(found.get("SizeY"))
    if sizes[0] is None:
        return None
    return Header(
        "ome", sizes[0], positive_integer(found.get("SizeX")), (rows, rows) if rows else None, um_per_row=sizes[1]
    )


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
