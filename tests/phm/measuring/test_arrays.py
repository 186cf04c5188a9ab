"""An array measures as the same pixels do from a file."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from image_tools.simulate import Ball, Load, SpeckledBall, layer_section
from phm.core.errors import PhmError
from phm.indicators import SIZE_INDICATORS
from phm.measuring.image_pairs import StrainMeter, measure_strain
from phm.measuring.settings import ImageSettings
from phm.measuring.single import inspect_image, measure_image
from phm.measuring.sources import sha256
from phm.measuring.strain_settings import StrainSettings

GREY = layer_section(2.0, shape=(200, 300), seed=1).pixels
SCALED = ImageSettings(um_per_px=0.1)
FORMS = {
    "uint8": GREY,
    "uint16": GREY * np.uint16(257),
    "big-endian": (GREY * np.uint16(200)).astype(">u2"),
    "signed": GREY.astype(np.int32) - 100,
    "unit floats": GREY / 255,
    "wide floats": GREY * np.float32(1e7),
    "rgb": np.dstack([GREY, GREY // 2, GREY]),
    "rgba": np.dstack([GREY, GREY, GREY, np.full_like(GREY, 255)]),
    "strided": np.asfortranarray(GREY)[:, ::-1],
}


def measured(image, settings=SCALED):
    return measure_image(image, SIZE_INDICATORS["imc"], settings).result


@pytest.mark.parametrize("form", FORMS)
def test_an_array_measures_as_its_file(tmp_path, form):
    pixels = FORMS[form].view()
    pixels.flags.writeable = False
    tifffile.imwrite(tmp_path / "a.tif", pixels)
    found, expected = measured(pixels), measured(tmp_path / "a.tif")
    assert found.model_dump(exclude={"file", "sha256"}) == expected.model_dump(exclude={"file", "sha256"})
    assert (found.file, found.value) == ("array", pytest.approx(2, rel=0.05))


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_floats_beyond_single_precision(factor):
    assert measured(GREY * factor).value == pytest.approx(measured(GREY).value, rel=1e-3)


def test_booleans_are_black_and_white(tmp_path):
    pixels = np.zeros((200, 300), bool)
    pixels[90:110] = True
    Image.fromarray(pixels).save(tmp_path / "a.png")
    settings = ImageSettings(um_per_px=0.1, mask=str(tmp_path / "a.png"))
    found, expected = (measure_image(each, SIZE_INDICATORS["imc"], settings) for each in (pixels, tmp_path / "a.png"))
    np.testing.assert_array_equal(found.image.pixels, expected.image.pixels)
    assert found.result.value == expected.result.value == pytest.approx(2, rel=0.01)
    with pytest.raises(PhmError, match="give the mask's file"):
        measured(pixels, ImageSettings(um_per_px=0.1, mask=str(tmp_path)))


def test_the_result_shares_no_memory_with_the_array():
    pixels = GREY.astype(np.float32)
    assert not np.shares_memory(measure_image(pixels, SIZE_INDICATORS["imc"], SCALED).image.pixels, pixels)


def test_the_hash_is_of_the_content():
    wide = GREY.astype("<u2")
    assert measured(wide).sha256 == sha256(np.asfortranarray(wide)) == sha256(wide.astype(">u2"))
    assert len({sha256(each) for each in (wide, wide[::-1], wide.reshape(300, 200), wide.view("i2"))}) == 4


def test_an_array_has_no_scale_of_its_own():
    found = inspect_image(GREY, ImageSettings())
    assert (found.file, found.width, found.height, found.um_per_px) == ("array", 300, 200, None)
    with pytest.raises(PhmError, match="array: the scale is unknown"):
        measured(GREY, ImageSettings())


@pytest.mark.parametrize(
    ("pixels", "code", "message"),
    [
        (np.where(np.eye(200, 300), np.nan, GREY), "unreadable_image", "200 of its values are NaN"),
        (np.ma.masked_greater(GREY, 100), "unreadable_image", "masked"),
        (GREY[0], "unreadable_image", r"shape is \(300,\)"),
        (np.stack([GREY] * 3), "unreadable_image", r"shape is \(3, 200, 300\)"),
        (GREY * 1j, "unreadable_image", "complex"),
        (GREY.astype(str), "unreadable_image", "real numbers"),
        (np.zeros((0, 0)), "too_small", "0 × 0"),
        (np.broadcast_to(0.0, (90_000, 90_000)), "too_large", "over the limit"),
        (np.zeros((200, 300)), "blank_image", "blank"),
    ],
)
def test_arrays_that_are_no_picture(pixels, code, message):
    with pytest.raises(PhmError, match=f"^array: .*{message}") as caught:
        measured(pixels)
    assert caught.value.code == code


@pytest.mark.slow
def test_strain_between_arrays_is_that_between_files(tmp_path):
    ball, settings = SpeckledBall(Ball(shape=(200, 260))), StrainSettings(roi=(65, 40, 130, 120))
    cold, hot = ball.frame(), ball.frame(Load(-0.004))
    for name, pixels in (("cold.png", cold), ("hot.png", hot)):
        Image.fromarray(pixels).save(tmp_path / name)
    expected = measure_strain(tmp_path / "cold.png", tmp_path / "hot.png", settings).result
    meter = StrainMeter(cold, settings)
    found, names = meter.measure(hot).result, {"file", "reference", "sha256", "reference_sha256"}
    assert found.model_dump(exclude=names) == expected.model_dump(exclude=names)
    assert (found.sha256, found.reference_sha256) == (sha256(hot), sha256(cold))
    assert meter.measure(tmp_path / "hot.png").result.value == found.value
