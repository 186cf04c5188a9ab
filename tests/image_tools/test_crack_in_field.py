import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from image_tools.cracks.in_field import find_crack
from image_tools.files import read_micrograph
from image_tools.simulate import Imaging, layer_section
from image_tools.simulate.cracked_fields import CRACKS, LOOK_ALIKES, crack_field

ZIGZAG = [(x, 150 + 9 * (-1) ** (x // 20)) for x in range(0, 660, 20)]


@pytest.fixture(scope="module")
def sound():
    return layer_section(3.0, shape=(480, 640), tilt_deg=5, cu3sn_share=0.3, imaging=Imaging(noise=5, scratches=4))


def drawn(section, points, grey=15, width=3):
    image = Image.fromarray(section.pixels)
    ImageDraw.Draw(image).line(points, grey, width)
    return np.array(image, np.float32)


@pytest.mark.parametrize("kind", CRACKS)
def test_a_crack_is_seen_where_it_is(kind):
    pixels, truth = crack_field(kind, None, seed=1)
    seen = find_crack(pixels.astype(np.float32))
    assert seen.doubt.code == "crack_seen"
    assert ndimage.binary_dilation(truth, iterations=12)[seen.mask].mean() > 0.8


@pytest.mark.parametrize("kind", LOOK_ALIKES)
def test_what_only_looks_like_a_crack_is_passed_over(kind):
    assert find_crack(crack_field(None, kind, seed=2)[0].astype(np.float32)) is None


@pytest.mark.parametrize("width", [2, 12])
@pytest.mark.parametrize(
    "points",
    [[(0, 100), (639, 100)], [(0, 240), (639, 240)], [(0, 400), (639, 420)], [(300, 0), (340, 479)], ZIGZAG],
    ids=["solder", "layer", "pad", "upright", "jagged"],
)
def test_a_line_drawn_right_across_is_a_crack(sound, points, width):
    assert find_crack(drawn(sound, points, width=width)) is not None


def test_the_box_and_length_are_in_the_fields_own_pixels_when_it_is_binned(sound):
    seen = find_crack(drawn(sound, [(0, 100), (639, 100)]).repeat(3, 0).repeat(3, 1))
    x, y, width, height = seen.box
    assert seen.mask.shape == (1440, 1920)
    assert (x + width / 2, y + height / 2, seen.length_px) == pytest.approx((960, 301, 1920), rel=0.03)


def test_a_scale_bar_is_no_crack_but_the_same_line_from_the_frame_is(sound):
    assert find_crack(drawn(sound, [(40, 100), (290, 100)])) is None
    assert find_crack(drawn(sound, [(0, 100), (250, 100)])) is not None


@pytest.mark.parametrize(("gain", "offset"), [(1 / 255, 0), (257, 0), (8, 30_000), (1, -500)])
def test_the_scale_of_greys_does_not_matter(sound, gain, offset):
    assert find_crack(gain * drawn(sound, ZIGZAG) + offset) is not None
    assert find_crack(gain * sound.pixels.astype(np.float32) + offset) is None


@pytest.mark.parametrize("shape", [(1, 1), (32, 32), (32, 3000), (300, 400)])
def test_blank_fields_and_noise_have_no_crack(shape):
    assert find_crack(np.zeros(shape, np.float32)) is None
    assert find_crack(np.random.default_rng(0).uniform(0, 255, shape).astype(np.float32)) is None


def test_of_the_outside_images_only_the_cracked_one_is_flagged(reference):
    folder = reference / "micrographs"
    files = [*folder.glob("simulated/*.png"), *folder.glob("interfaces/*.png"), folder / "particles/steel.png"]
    images = {file.name: read_micrograph(file) for file in files}
    assert [name for name, image in images.items() if find_crack(image.pixels[image.window()])] == ["imc-all.png"]
