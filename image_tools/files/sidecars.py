"""Pixel sizes in the text files that JEOL, Hitachi and Tescan microscopes save beside an image."""

import codecs
import os
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from image_tools.files.header import MAX_BAR_SHARE, Header, positive_integer, positive_number, um_per_unit

HITACHI_PRINT_UM = 127_000  # five inches, at a PhotoSize of 1000
MAX_SIDECAR_BYTES = 1_000_000  # a side-car is a page of text, but a large log may share the image's name


def sidecar_header(image: Path, folder: Path | None) -> Header | None:
    """The header in the image's side-car, looked for in `folder` first and then beside the image."""
    stem, suffix = image.stem.casefold(), image.suffix.casefold()
    names = [f"{stem}.txt", f"{stem}{suffix}.txt", f"{stem}-{suffix[1:]}.hdr", f"{stem}.hdr"]
    for place in filter(None, (folder, image.parent)):
        listing = _listing(place)
        for found in (actual for name in names for actual in listing.get(name, ())):
            header = parse_sidecar(_read(place / found))
            if header is not None:
                return header
    return None


def parse_sidecar(text: str) -> Header | None:
    """The header in a side-car's text, whichever maker wrote it."""
    found = sidecar_fields(text)
    is_hitachi = "[semimagefile]" in text.lower() or "datasize" in found
    header = jeol(found) or tescan(found) or (hitachi(found) if is_hitachi else None)
    return header if header and header.plausible else None


def sidecar_fields(text: str) -> dict[str, str]:
    """`Key=value` and JEOL's `$KEY value` lines, by lower-case key. The first of a name counts."""
    pairs = re.findall(r"(?<![\w$])(?:\$+(\w+)[ \t]+|(\w+)[ \t]*=)([^\r\n\0]*)", text, flags=re.ASCII)
    return {(jeol_key or key).lower(): value.strip() for jeol_key, key, value in reversed(pairs)}


def jeol(found: Mapping[str, str]) -> Header | None:
    """The pixel size in a JEOL side-car, or None if these fields are not one's.

    The marker's length over the bar's pixels. The full size is the scan's, without the data bar.
    """
    marker = found.get("sm_micron_marker", "")
    length, unit = positive_number(marker), um_per_unit(marker.lstrip("0123456789., "))
    pixels = positive_number(found.get("sm_micron_bar"))
    if not (length and unit and pixels):
        return None
    width, rows = _size(found.get("cm_full_size", ""))
    heights = (rows, round(rows * (1 + MAX_BAR_SHARE))) if rows else None
    return Header("jeol", length * unit / pixels, width, heights, rows)


def hitachi(found: Mapping[str, str]) -> Header | None:
    """The pixel size in a Hitachi side-car, or None if these fields give none.

    The pixel size is in nm. The data size includes the data bar. Older instruments give only the magnification, which
    refers to a print 127 mm wide.
    """
    size, marker = positive_number(found.get("pixelsize")), positive_number(found.get("micronmarker"))
    width, rows = _size(found.get("datasize", ""))
    heights, magnification = (rows, rows) if rows else None, positive_number(found.get("magnification"))
    if size:
        return Header("hitachi", size / 1e3, width, heights)
    if not (width and magnification and found.get("photosize", "1000") == "1000"):
        return None
    return Header("hitachi", HITACHI_PRINT_UM / (magnification * width), width, heights, bar_um=marker and marker / 1e3)


def tescan(found: Mapping[str, str]) -> Header | None:
    """The pixel size in a Tescan header, or None if these fields give none.

    Pixel sizes are in metres. The strip is the data bar.
    """
    size, row_size = positive_number(found.get("pixelsizex")), positive_number(found.get("pixelsizey"))
    if size is None:
        return None
    bar = positive_integer(found.get("imagestripsize"))
    return Header("tescan", size * 1e6, bar_rows=bar, um_per_row=row_size * 1e6 if row_size else None)


def _size(text: str) -> tuple[int | None, int | None]:
    match = re.match(r"(\d{1,6})\D+(\d{1,6})", text)
    return (positive_integer(match[1]), positive_integer(match[2])) if match else (None, None)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SIDECAR_BYTES)
    except OSError:
        return ""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", "replace")
    # Keys and numbers are ASCII in every code page. Shift JIS writes its µ as two bytes.
    return raw.replace(b"\x83\xcam", b"um").decode("utf-8-sig", "replace")


def _listing(folder: Path) -> Mapping[str, list[str]]:
    try:
        return _names(folder.absolute(), folder.stat().st_mtime_ns)
    except OSError:
        return {}


@lru_cache(maxsize=4)
def _names(folder: Path, _modified: int) -> Mapping[str, list[str]]:
    """A folder's names by their folded case, kept while it is unchanged so that a batch lists it once."""
    names: dict[str, list[str]] = {}
    with os.scandir(folder) as entries:
        for name in sorted(entry.name for entry in entries):
            names.setdefault(name.casefold(), []).append(name)
    return names
