"""The pixel size in OME's metadata, which may describe many images, in this file and in others."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import tifffile

from image_tools.files.header import Header, positive_integer, positive_number, um_per_unit


def ome_header(tiff: tifffile.TiffFile, page: int) -> Header | None:
    """That of the image which this page, from 0, belongs to. None if images of different scales could be meant."""
    if not tiff.ome_metadata:
        return None
    try:
        root = ElementTree.fromstring(tiff.ome_metadata.strip("\0 \r\n"))
    except ElementTree.ParseError:
        return None
    images, shown = root.findall(".//{*}Pixels"), tiff.pages[page].aspage()
    size = (str(shown.imagewidth), str(shown.imagelength))
    own = [each for each in images if any(_holds(data, each, root, tiff, page) for data in each.findall("{*}TiffData"))]
    own = own or images
    own = [each for each in own if (each.get("SizeX"), each.get("SizeY")) == size] or own
    headers = {_header(each) for each in own}
    return headers.pop() if len(headers) == 1 else None


def _holds(data: Element, pixels: Element, root: Element, tiff: tifffile.TiffFile, page: int) -> bool:
    """Whether a TiffData element names this page of this file. With no IFD, it names all its image's planes."""
    if (file := data.find("{*}UUID")) is not None:
        by_id = root.get("UUID") and (file.text or "").strip()
        if not (by_id == root.get("UUID") if by_id else file.get("FileName") == tiff.filename):
            return False
    planes = 1
    for axis in "" if "IFD" in data.attrib else "ZCT":
        planes *= int(pixels.get(f"Size{axis}", 1))
    return 0 <= page - int(data.get("IFD", 0)) < int(data.get("PlaneCount", planes))


def _header(pixels: Element) -> Header | None:
    sizes = []
    for axis in "XY":
        name = pixels.get(f"PhysicalSize{axis}Unit", "um")  # the schema's default
        unit = {"m": 1e6, "cm": 1e4}.get(name) or um_per_unit(name)
        size = positive_number(pixels.get(f"PhysicalSize{axis}"))
        sizes.append(unit * size if unit and size else None)
    width, rows = (positive_integer(pixels.get(f"Size{axis}")) for axis in "XY")
    return Header("ome", sizes[0], width, (rows, rows) if rows else None, um_per_row=sizes[1]) if sizes[0] else None
