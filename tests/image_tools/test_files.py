import csv
import struct
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont, ImageOps

from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.files.sidecars import parse_sidecar
from image_tools.simulate import Imaging, layer_section, particle_section, with_data_bar

SECTION = particle_section(1.3, shape=(384, 512))
GREY, WITH_BAR = SECTION.pixels, with_data_bar(SECTION, 10.0, 48)
RGB = np.stack([GREY] * 3, axis=-1)
JEOL = "$CM_FORMAT JEOL/SEM\r\n$CM_FULL_SIZE 512 384\r\n$$SM_MICRON_BAR 80\r\n$$SM_MICRON_MARKER {}\r\n"
HITACHI = "[SemImageFile]\r\nDataSize=512x432\r\nPixelSize={}\r\n"
FEI = "[Scan]\r\nPixelWidth=1.25e-007\r\nPixelHeight=1.25e-007\r\n[Image]\r\nResolutionX=512\r\nResolutionY=384\r\n"
FEI += "[PrivateFei]\r\nDatabarHeight=48\r\n"
ZEISS = (
    "0\r\nAP_PIXEL_SIZE\r\nPixel Size = 62.50 nm\r\nAP_WIDTH\r\nWidth = 64.00 µm\r\nAP_HEIGHT\r\nHeight = 54.00 µm\r\n"
)
TESCAN = b"\0\x01binary\xff\x02\0ImageStripSize=48\nPixelSizeX=0.000000125\nPixelSizeY=0.000000125\n"


def tag(code, content):
    content = content.encode("latin-1") if isinstance(content, str) else content
    return {"extratags": [(code, "B", len(content), content, True)], "metadata": None}


def palette_png(path):
    order = np.random.default_rng(0).permutation(256).astype(np.uint8)
    image = Image.fromarray(np.argsort(order).astype(np.uint8)[GREY]).convert("P")
    image.putpalette(np.repeat(order, 3).tobytes())
    image.save(path, "PNG")


def codes(image):
    return {doubt.code for doubt in image.doubts}


LAYOUTS = {
    "16-bit png": lambda path: Image.fromarray(GREY.astype(np.uint16) * 257).save(path, "PNG"),
    "palette png": palette_png,
    "rgba png": lambda path: Image.fromarray(RGB).convert("RGBA").save(path, "PNG"),
    "grey and alpha png": lambda path: Image.fromarray(GREY).convert("LA").save(path, "PNG"),
    "bmp": lambda path: Image.fromarray(RGB).save(path, "BMP"),
    "jpeg": lambda path: Image.fromarray(GREY).save(path, "JPEG", quality=100),
    "12 in 16 bits": lambda path: tifffile.imwrite(path, GREY.astype(">u2") * 16, byteorder=">"),
    "float": lambda path: tifffile.imwrite(path, GREY * 1e-9),
    "lzw": lambda path: tifffile.imwrite(path, GREY, compression="lzw", predictor=True),
    "tiled bigtiff": lambda path: tifffile.imwrite(path, GREY, compression="zlib", tile=(64, 64), bigtiff=True),
    "planar rgb": lambda path: tifffile.imwrite(path, np.stack([GREY] * 3), photometric="rgb", planarconfig="separate"),
    "white is zero": lambda path: tifffile.imwrite(path, 255 - GREY, photometric="miniswhite"),
    "cmyk": lambda path: Image.fromarray(RGB).convert("CMYK").save(path, "TIFF"),
    "palette tiff": lambda path: tifffile.imwrite(
        path, 255 - GREY, colormap=np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_picture(tmp_path, layout):
    path = tmp_path / "Lötstelle 试样.dat"
    LAYOUTS[layout](path)
    image = read_micrograph(path)
    assert np.corrcoef(image.pixels.ravel(), GREY.ravel())[0, 1] > 0.999
    assert (image.um_per_px, image.data_bar_row, image.doubts) == (None, None, ())


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation_is_applied_as_pillow_does(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(GREY).save(tmp_path / "a.png", exif=exif)
    tifffile.imwrite(tmp_path / "a.tif", GREY, extratags=[(274, "H", 1, orientation, True)])
    with Image.open(tmp_path / "a.png") as stored:
        expected = np.array(ImageOps.exif_transpose(stored))
    for name in ("a.png", "a.tif"):
        assert np.array_equal(read_micrograph(tmp_path / name).pixels, expected)


def test_a_preview_page_is_skipped_and_a_second_image_is_mentioned(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        for page in (GREY[::4, ::4], GREY, GREY[::-1]):
            writer.write(page)
    first = read_micrograph(tmp_path / "a.tif")
    assert np.array_equal(first.pixels, GREY)
    assert codes(first) == {"multi_page"}
    assert np.array_equal(read_micrograph(tmp_path / "a.tif", page=3).pixels, GREY[::-1])


@pytest.mark.parametrize("layout", ["16-bit png", "bmp", "jpeg", "lzw", "12 in 16 bits", "tiled bigtiff"])
@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.95])
def test_a_truncated_file_is_refused(tmp_path, layout, kept):
    LAYOUTS[layout](tmp_path / "a")
    content = (tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ImageError) as raised:
        read_micrograph(tmp_path / "a")
    assert raised.value.code == "unreadable_image"


@pytest.mark.parametrize("side", [9000, 60_000])
def test_a_huge_image_is_refused_from_its_header(tmp_path, side):
    # Neither file holds the pixels that it announces, so decoding would give another error.
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0))
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", b""))
    tifffile.imwrite(tmp_path / "a.tif", GREY, metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[name].overwrite(side)
    for name in ("a.png", "a.tif"):
        with pytest.raises(ImageError, match="limit of 64,000,000"):
            read_micrograph(tmp_path / name)


TAGS = {
    "fei": tag(34682, FEI),
    "zeiss": tag(34118, ZEISS),
    "tescan": tag(50431, TESCAN),
    "hitachi": tag(40092, HITACHI.format(125).encode("utf-16-le")),
    "imagej": {"imagej": True, "resolution": (0.008, 0.008), "metadata": {"unit": "nm"}},
    "ome": {"ome": True, "metadata": {"PhysicalSizeX": 125, "PhysicalSizeXUnit": "nm"}},
}


@pytest.mark.parametrize("maker", TAGS)
def test_each_makers_tag_gives_the_scale(tmp_path, maker):
    tifffile.imwrite(tmp_path / "a.tif", WITH_BAR, **TAGS[maker])
    image = read_micrograph(tmp_path / "a.tif")
    assert image.um_per_px == pytest.approx(0.125)
    assert (image.scale_source, image.data_bar_row, image.doubts) == (maker, 384, ())


@pytest.mark.parametrize(
    "options",
    [
        {"resolution": (300, 300), "resolutionunit": "inch"},
        {"resolution": (80_000, 80_000), "resolutionunit": "centimeter"},
        {"imagej": True, "resolution": (72, 72), "metadata": {"unit": "inch"}},
        {"description": "ImageJ=1.54f\nunit=micron", "resolution": (300, 300), "resolutionunit": "inch"},
        {"imagej": True, "resolution": (1, 1), "metadata": {"unit": "pixel"}},
    ],
)
def test_a_printers_dpi_is_never_a_scale(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", GREY, **options)
    assert read_micrograph(tmp_path / "a.tif").um_per_px is None


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("field 1.txt", JEOL.format("10um").encode()),
        ("FIELD 1.TXT", JEOL.format("10 µm").encode("cp1252")),
        ("Field 1.txt", JEOL.format("10\u03bcm").encode("shift_jis")),
        ("Field 1.txt", JEOL.format("0.01mm").lower().encode("utf-8-sig")),
        ("Field 1.txt", HITACHI.format("125,0").encode("utf-16")),
        ("Field 1.png.txt", HITACHI.format("125").encode()),
        ("Field 1-png.hdr", b"[MAIN]\nImageStripSize=48\nPixelSizeX=1.25e-7\n"),
    ],
)
def test_a_side_car_is_found_in_any_case_beside_the_image_or_elsewhere(tmp_path, name, content):
    Image.fromarray(WITH_BAR).save(tmp_path / "Field 1.png")
    (tmp_path / "meta").mkdir()
    (tmp_path / "meta" / name).write_bytes(content)
    assert read_micrograph(tmp_path / "Field 1.png", sidecars=tmp_path / "meta").um_per_px == pytest.approx(0.125)
    (tmp_path / "meta" / name).rename(tmp_path / name)
    assert read_micrograph(tmp_path / "Field 1.png").um_per_px == pytest.approx(0.125)


@given(st.text() | st.text("0123456789.,e-+ umn").map(JEOL.format) | st.text("0123456789.,e-").map(HITACHI.format))
def test_any_side_car_gives_a_plausible_scale_or_none(text):
    header = parse_sidecar(text)
    assert header is None or 1e-6 <= header.um_per_px <= 1e3


@pytest.mark.parametrize("maker", ["fei", "zeiss", "hitachi"])
@pytest.mark.parametrize("zoom", [0.75, 2])
def test_resizing_after_the_metadata_is_noticed_and_corrected(tmp_path, maker, zoom):
    resized = Image.fromarray(WITH_BAR).resize((int(512 * zoom), int(432 * zoom)), Image.Resampling.BILINEAR)
    options = (
        tag(34118, ZEISS + "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 125.0 nm\r\n")
        if maker == "zeiss"
        else TAGS[maker]
    )
    tifffile.imwrite(tmp_path / "a.tif", np.array(resized), **options)
    image = read_micrograph(tmp_path / "a.tif")
    assert image.um_per_px == pytest.approx(0.125 / zoom)
    assert image.data_bar_row == pytest.approx(384 * zoom, abs=2)
    assert codes(image) == {"resized"}


def test_cropping_is_not_taken_for_resizing(tmp_path):
    for pixels, scale in ((GREY, 0.125), (WITH_BAR[:, 20:], 0.125), (GREY[:200, :400], None)):
        tifffile.imwrite(tmp_path / "a.tif", pixels, **TAGS["fei"])
        assert read_micrograph(tmp_path / "a.tif").um_per_px == pytest.approx(scale)
    tifffile.imwrite(tmp_path / "a.tif", GREY[:192, :256], **TAGS["fei"])
    assert "needs_review" in codes(read_micrograph(tmp_path / "a.tif"))


def test_a_crop_in_proportion_is_told_from_a_resize_by_the_drawn_bar(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", WITH_BAR[108:, 128:], **TAGS["hitachi"])
    assert read_micrograph(tmp_path / "a.tif").um_per_px == 0.125
    tifffile.imwrite(tmp_path / "a.tif", WITH_BAR[108:, :384], **TAGS["hitachi"])
    assert "needs_review" in codes(read_micrograph(tmp_path / "a.tif"))


def test_a_squashed_image_needs_review(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array(Image.fromarray(WITH_BAR).resize((512, 330))), **TAGS["fei"])
    assert "needs_review" in codes(read_micrograph(tmp_path / "a.tif"))


def test_a_border_or_a_data_bar_on_top_is_left_out(tmp_path):
    for pixels, expected in ((np.pad(GREY, 30, constant_values=255), GREY), (WITH_BAR[::-1], GREY[::-1])):
        Image.fromarray(pixels).save(tmp_path / "a.png")
        image = read_micrograph(tmp_path / "a.png")
        assert np.array_equal(image.pixels[image.window()], expected)


def test_a_second_line_that_could_be_the_scale_bar_needs_review(tmp_path):
    image = draw_bar("solid", 0, 255)
    ImageDraw.Draw(image).rectangle((20, 425, 260, 426), fill=255)
    image.save(tmp_path / "a.png")
    assert "needs_review" in codes(read_micrograph(tmp_path / "a.png", scale_bar_um=10))


def test_a_given_scale_wins_but_a_conflict_is_reported(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", WITH_BAR, **TAGS["fei"])
    image = read_micrograph(tmp_path / "a.tif", um_per_px=0.2)
    assert (image.um_per_px, codes(image)) == (0.2, {"scale_conflict"})
    assert [codes(read_micrograph(tmp_path / "a.tif", scale_bar_um=um)) for um in (10, 20)] == [
        set(),
        {"scale_conflict"},
    ]


def draw_bar(style, panel, ink):
    """A 100-pixel scale bar in a maker's style. With no panel it is drawn on the picture."""
    image = Image.fromarray(GREY if panel is None else np.vstack([GREY, np.full((50, 512), panel, np.uint8)]))
    draw, y = ImageDraw.Draw(image), image.height - 15
    draw.text((12, y - 22), "BED-C 15.0kV WD 10.1mm x1,000", fill=ink, font=ImageFont.load_default(14))
    if style == "solid":
        draw.rectangle((380, y, 479, y + 4), fill=ink)
    for x in {"solid": (), "ticks": range(380, 481, 10)}.get(style, (380, 480)):
        draw.rectangle((x, y - 5, x + 1, y + 6), fill=ink)
    for left, right in {"beam": [(380, 480)], "parted": [(380, 408), (453, 481)]}.get(style, ()):
        draw.rectangle((left, y, right, y + 1), fill=ink)
    draw.text(
        (430, y if style == "parted" else y - 18), "10 um", fill=ink, font=ImageFont.load_default(12), anchor="mm"
    )
    return image


@pytest.mark.parametrize("suffix", ["png", "jpg"])
@pytest.mark.parametrize(("panel", "ink"), [(0, 255), (255, 0), (60, 250), (None, 255)])
@pytest.mark.parametrize("style", ["solid", "beam", "parted", "ticks"])
def test_a_drawn_scale_bar_is_measured_and_its_panel_found(tmp_path, style, panel, ink, suffix):
    draw_bar(style, panel, ink).save(tmp_path / f"a.{suffix}", quality=90)
    image = read_micrograph(tmp_path / f"a.{suffix}", scale_bar_um=10)
    assert image.um_per_px == pytest.approx(0.1, rel=0.005)
    assert not image.doubts
    assert image.data_bar_row == (None if panel is None else pytest.approx(384, abs=2))


def test_no_scale_bar_is_invented(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.png")
    with pytest.raises(ImageError, match="no drawn scale bar"):
        read_micrograph(tmp_path / "a.png", scale_bar_um=10)


@pytest.mark.parametrize("imaging", [Imaging(noise=0), Imaging(contrast=1.5), Imaging(noise=1, jpeg_quality=60)])
@pytest.mark.parametrize("tilt_deg", [0, 6, 180])
def test_flat_resin_is_no_data_bar_and_hides_none(tmp_path, imaging, tilt_deg):
    section = layer_section(2, shape=(384, 512), pad_um=10, imaging=imaging, tilt_deg=tilt_deg)
    Image.fromarray(section.pixels).save(tmp_path / "bare.png")
    Image.fromarray(with_data_bar(section)).save(tmp_path / "bar.png")
    assert read_micrograph(tmp_path / "bare.png").data_bar_row is None
    assert 290 < read_micrograph(tmp_path / "bar.png").data_bar_row < 392


def test_the_instruments_own_files(reference):
    rows = list(csv.DictReader((reference / "microscopes/truth.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        image = read_micrograph(reference / "microscopes" / row["file"])
        assert image.um_per_px == (pytest.approx(float(row["um_per_px"]), rel=0.005) if row["um_per_px"] else None)
        assert image.data_bar_row == (pytest.approx(int(row["data_bar_row"]), abs=3) if row["data_bar_row"] else None)


@pytest.mark.parametrize(
    ("name", "bar_um", "um_per_px"),
    [
        ("zeiss_bsd_ascast.tif", 1, 0.01116),
        ("fei_helios_16bit.tif", 500, 3.3724),
        ("tescan_amber.tif", 100, 0.242064),
        ("fei_xl_tag34680.tif", 2, 2 / 161),
    ],
)
def test_the_instruments_drawn_bars_once_their_metadata_is_gone(reference, tmp_path, name, bar_um, um_per_px):
    tifffile.imwrite(tmp_path / name, read_micrograph(reference / "microscopes" / name).pixels)
    image = read_micrograph(tmp_path / name, scale_bar_um=bar_um)
    assert image.um_per_px == pytest.approx(um_per_px, rel=0.01)
    assert not image.doubts


@pytest.mark.parametrize("orientation", [1, 6])
def test_colour_is_kept_and_turned_with_the_grey(tmp_path, orientation):
    colour = np.dstack([GREY, GREY // 2, 255 - GREY])
    tifffile.imwrite(tmp_path / "a.tif", colour, extratags=[(274, "H", 1, orientation)])
    assert np.array_equal(read_micrograph(tmp_path / "a.tif").colour, np.rot90(colour, -(orientation == 6)))
    assert read_micrograph(np.dstack([GREY] * 3)).colour is None


@pytest.mark.parametrize("on_top", [False, True])
def test_the_ends_of_the_drawn_bar_are_given_even_before_its_length_is(on_top):
    pixels = np.array(draw_bar("solid", 0, 255))
    row = 12.5 if on_top else 421.5
    assert read_micrograph(pixels[::-1] if on_top else pixels).scale_bar == pytest.approx((380, row, 480, row), abs=1)


def test_ends_given_by_hand_set_the_scale_before_the_metadata(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", WITH_BAR, **TAGS["fei"])
    image = read_micrograph(tmp_path / "a.tif", scale_bar=(10, 10, 70, 90), scale_bar_um=20)
    assert (image.um_per_px, image.scale_bar, codes(image)) == (0.2, (10, 10, 70, 90), {"scale_conflict"})


@pytest.mark.parametrize(
    ("ends", "length", "cause"),
    [((0, 0, 90, 0), None, "its length"), ((0, 0, 900, 0), 5, "inside"), ((5, 5, 5, 5), 5, "apart")],
)
def test_bad_ends_of_a_scale_bar_are_refused(ends, length, cause):
    with pytest.raises(ImageError, match=cause):
        read_micrograph(GREY, scale_bar=ends, scale_bar_um=length)


def test_a_region_that_was_given_is_never_cut():
    assert read_micrograph(WITH_BAR).window((10, 300, 200, 120)) == (slice(300, 420), slice(10, 210))


@pytest.mark.parametrize("imaging", [Imaging(), Imaging(noise=0), Imaging(noise=2, jpeg_quality=70)])
@pytest.mark.parametrize("seed", range(3))
def test_a_dark_pad_with_lettering_is_no_data_bar(imaging, seed):
    pixels = layer_section(2, shape=(600, 512), imaging=imaging, seed=seed).pixels[:450]
    image = Image.fromarray(np.clip(2.2 * pixels - 120, 0, 255).astype(np.uint8))
    for place, text in (((230, 335), "Cu3Sn"), ((40, 390), "Cu pad"), ((400, 400), "15 um")):
        ImageDraw.Draw(image).text(place, text, fill=255, font=ImageFont.load_default(20))
    assert read_micrograph(np.array(image)).data_bar_row is None
