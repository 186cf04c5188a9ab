"""Scales from more makers' tags, from sets of images, and from bars that are partly hidden."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import ImageError
from image_tools.dic.surface import is_regular
from image_tools.files import read_micrograph

TEXTURE = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(300, 640)), 3)
GREY = np.clip(110 + 20 * TEXTURE / TEXTURE.std(), 0, 255).astype(np.uint8)
PHENOM = '<FeiImage><databarHeight>0</databarHeight><pixelWidth unit="nm">80</pixelWidth></FeiImage>'
ATLAS = '<Fibics><Scan><FOV_X units="um">51.2</FOV_X><Ux>0.048</Ux><Uy>0.064</Uy></Scan></Fibics>'


def codes(image):
    return {doubt.code for doubt in image.doubts}


def tvips():
    first, second = (
        np.zeros(1, np.dtype(each)) for each in (tifffile.TIFF.TVIPS_HEADER_V1, tifffile.TIFF.TVIPS_HEADER_V2)
    )
    first["Version"], second["Magic"], second["PixelSizeX"], second["PhysicalPixelSizeX"] = 2, 0xAAAAAAAA, 80, 15600
    content = first.tobytes() + second.tobytes()
    return [(37706, "B", len(content), content, True)]


@pytest.mark.parametrize(
    ("source", "tags"),
    [
        ("gatan", [(65003, "s", 0, "nm", True), (65009, "d", 1, 80.0, True)]),
        ("atlas", [(51023, "s", 0, ATLAS, True)]),
        ("phenom", [(34683, "s", 0, PHENOM, True)]),
        ("tvips", tvips()),
        (None, [(65003, "s", 0, "1/nm", True), (65009, "d", 1, 80.0, True)]),
    ],
)
def test_makers_tags(tmp_path, source, tags):
    tifffile.imwrite(path := tmp_path / "a.tif", GREY, extratags=tags, metadata=None)
    image = read_micrograph(path)
    assert (image.scale_source, image.um_per_px) == (source, source and pytest.approx(0.08))


def test_olympus_tag(tmp_path):
    head = struct.pack("<4s6xhhhhh6x32sh", b"SIS0", 0, 9, 4, 2, 126, b"", 1)
    tifffile.imwrite(
        path := tmp_path / "a.tif", GREY, extratags=[(33560, "B", 68, head + bytes(8), True)], metadata=None
    )
    content = path.read_bytes()
    block = struct.pack("<10xhdd8xd2x34s32s", -6, 0.08, 0.08, 500.0, b"", b"")
    path.write_bytes(content.replace(head + bytes(8), head + struct.pack("<hhI", 1, 1, len(content))) + block)
    assert read_micrograph(path).um_per_px == pytest.approx(0.08)


def test_a_phenom_jpeg(tmp_path):
    Image.fromarray(GREY).save(path := tmp_path / "a.jpg", comment=PHENOM)
    assert read_micrograph(path).um_per_px == pytest.approx(0.08)


def test_each_image_of_an_ome_file_has_its_own_scale(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
        for size in (1.0, 0.25, 0.1):
            tiff.write(GREY, metadata={"axes": "YX", "PhysicalSizeX": size, "PhysicalSizeY": size})
    assert [read_micrograph(path, page=page).um_per_px for page in (1, 2, 3)] == [1.0, 0.25, 0.1]


def test_each_file_of_an_ome_set_has_its_own_scale(tmp_path):
    images = "".join(
        f'<Image><Pixels SizeX="640" SizeY="300" PhysicalSizeX="{size}"><TiffData IFD="0">'
        f'<UUID FileName="{name}.tif">urn:uuid:{name}</UUID></TiffData></Pixels></Image>'
        for name, size in (("a", 1.0), ("b", 0.1))
    )
    xml = f'<?xml version="1.0"?><OME UUID="urn:uuid:b">{images}</OME>'
    tifffile.imwrite(path := tmp_path / "renamed.tif", GREY, description=xml, metadata=None)
    assert read_micrograph(path).um_per_px == 0.1


def ruler(hidden=()):
    """Ten intervals of 20 pixels."""
    image = Image.fromarray(GREY)
    draw = ImageDraw.Draw(image)
    for tick in range(11):
        draw.rectangle((400 + 20 * tick, 260, 401 + 20 * tick, 268), 255)
    for tick in hidden:
        draw.ellipse((393 + 20 * tick, 250, 409 + 20 * tick, 278), 255)
    return image


@pytest.mark.parametrize("hidden", [(), (1,), (5,), (9,), (2, 6), (4, 5), (0,), (10,), (0, 10)])
def test_a_ruler_with_hidden_ticks(hidden):
    image = read_micrograph(np.array(ruler(hidden)), scale_bar_um=20)
    assert image.um_per_px == pytest.approx(0.1)
    assert ("needs_review" in codes(image)) == bool({0, 10} & set(hidden))


@pytest.mark.parametrize(("marker_nm", "doubted"), [(20_000, False), (10_000, True)])
def test_an_older_hitachi_sidecar_is_checked_against_the_ruler(tmp_path, marker_nm, doubted):
    ruler().save(path := tmp_path / "a.png")
    fields = f"DataSize=640x300\nMagnification=2000\nPhotoSize=1000\nMicronMarker={marker_nm}"
    path.with_suffix(".txt").write_text(f"[SemImageFile]\n{fields}")
    image = read_micrograph(path)
    assert image.um_per_px == pytest.approx(127_000 / 2000 / 640)
    assert ("needs_review" in codes(image)) == doubted


@pytest.mark.parametrize("noise", [0, 6, 14])
def test_a_rule_beside_the_bar_on_a_noisy_panel(tmp_path, noise):
    image = Image.fromarray(GREY)
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    draw.rectangle((0, 260, 640, 300), 20)
    draw.text((6, 262), "HV   det   mag   spot   WD\n15.00 kV  BSED  2500 x  4.0", 255, font)
    for line in (
        (250, 260, 250, 300),
        (250, 281, 640, 281),
        (300, 270, 580, 270),
        (300, 267, 300, 273),
        (580, 267, 580, 273),
    ):
        draw.line(line, 255)
    noisy = np.array(image) + np.random.default_rng(1).normal(0, noise, GREY.shape)
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(path := tmp_path / "a.jpg", quality=90)
    found = read_micrograph(path, scale_bar_um=28)
    assert (found.um_per_px, found.data_bar_row) == pytest.approx((0.1, 260), rel=0.005)


def test_a_colour_png_keeps_its_sixteen_bits(tmp_path):
    colour = np.stack([GREY, GREY // 2, GREY // 3], axis=-1).astype(np.uint16) * 3
    (path := tmp_path / "a.png").write_bytes(imagecodecs.png_encode(colour))
    assert np.array_equal(read_micrograph(path).colour, colour)


def test_a_tile_far_larger_than_the_image_is_refused(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", GREY[:64, :64], tile=(64, 64), compression="zlib")
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        for name in ("TileWidth", "TileLength"):
            tiff.pages.first.tags[name].overwrite(49_152)
    with pytest.raises(ImageError, match="tiles"):
        read_micrograph(path)


def test_grids_and_stripes_are_regular_and_speckle_is_not():
    y, x = np.mgrid[:120, :120]
    pictures = np.sin(x / 2) * np.sin(y / 2), np.sin((x + y) / 3), TEXTURE[:120, :120] + x / 400
    assert [is_regular(each) for each in pictures] == [True, True, False]
