import csv

import numpy as np
import pytest
from scipy import ndimage

from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.layers import layer_from_mask, measure_layer
from image_tools.simulate import Imaging, layer_section, particle_section

KINDS = {
    "clean": {},
    "noiseless": {"imaging": Imaging(noise=0, blur_px=0.4)},
    "blur": {"imaging": Imaging(blur_px=1.8)},
    "upside down": {"tilt_deg": 176, "pad_um": 16},
    "upright": {"tilt_deg": -90, "pad_um": 12},
    "diagonal": {"tilt_deg": 42},
    "nickel": {"nickel": True, "pad_um": 20},
    "cracked": {"crack_um": 0.4},
    "loose Cu6Sn5": {"loose": 20},
    "all": {
        "imaging": Imaging(noise=9, shading=0.3, scratches=12, jpeg_quality=75),
        "grain_contrast": 10,
        "crack_um": 2,
        "pad_um": 15,
        "cu3sn_share": 0.3,
        "tilt_deg": 200,
    },
}


def regraded(section, cu3sn=88, cu6sn5=110):
    return np.interp(section.pixels, [0, 62, 88, 110, 140, 255], [0, 62, cu3sn, cu6sn5, 140, 255])


def measure(section, rows=slice(None)):
    return measure_layer(section.pixels[rows].astype(np.float32), section.um_per_px)


@pytest.mark.parametrize("thickness_um", [1.5, 5.0])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_section_is_measured_with_the_same_settings(kind, thickness_um):
    section = layer_section(thickness_um, seed=11, **KINDS[kind])
    found = measure(section)
    assert found.value == pytest.approx(section.true_um, rel=0.02)
    assert abs(found.value - section.true_um) < 2 * found.se
    assert not found.doubts
    assert (found.mask & section.mask).sum() > 0.9 * found.mask.sum()


def test_cu3sn_is_told_from_cu6sn5_and_nickel_is_not_taken_for_it():
    assert measure(layer_section(4, cu3sn_share=0.35)).cu3sn_um == pytest.approx(1.4, rel=0.03)
    assert measure(layer_section(4, nickel=True)).cu3sn_um is None


def test_cu3sn_too_thin_to_see_is_still_counted():
    found = measure(layer_section(0.9, cu3sn_share=0.3))
    assert found.value == pytest.approx(0.9, rel=0.04)


def test_cu3sn_thicker_than_the_cu6sn5_is_counted():
    assert measure(layer_section(6, cu3sn_share=0.68)).value == pytest.approx(6, rel=0.02)


@pytest.mark.parametrize("levels", [{"cu3sn": 70}, {"cu3sn": 66}, {"cu6sn5": 132}])
def test_a_faint_sublayer_is_counted(levels):
    pixels = regraded(layer_section(5, cu3sn_share=0.4), **levels).astype(np.float32)
    assert measure_layer(pixels, 0.1).value == pytest.approx(5, rel=0.02)


def test_a_crack_across_the_interface_does_not_turn_the_image():
    pixels = layer_section(3).pixels.astype(np.float32)
    pixels[:420, 490:530] = 10
    assert measure_layer(pixels, 0.1).value == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize("options", [{"tilt_deg": 40, "pad_um": 10}, {"crack_um": -0.2}, {"tilt_deg": 20}])
def test_the_mask_gives_back_the_thickness(options):
    found = measure(layer_section(5, **options))
    again = layer_from_mask(found.mask, 0.1)
    assert again.value == pytest.approx(found.value, rel=0.015)
    assert not again.doubts


def test_the_profile_is_the_simulators():
    section = layer_section(5)
    found, truth = measure(section), section.mask.sum(0) * 0.1
    assert found.roughness_um == pytest.approx(truth.std(), rel=0.1)
    assert found.thickness_um.max() == pytest.approx(truth.max(), abs=0.15)
    assert found.thickness_um.min() == pytest.approx(truth.min(), abs=0.4)


def test_a_thin_layer_in_a_large_image_is_not_binned_away():
    section = layer_section(1.2, shape=(700, 4500))
    assert measure(section).value == pytest.approx(1.2, rel=0.02)


@pytest.mark.parametrize(
    "pixels",
    [
        lambda: particle_section(1.3, voids=3, grain_contrast=15).pixels,
        lambda: particle_section(1.3, cracks=2, imaging=Imaging(shading=0.4)).pixels,
        lambda: np.random.default_rng(0).normal(100, 5, (400, 500)),
        lambda: layer_section(4, pad_um=15).pixels[:390],
        lambda: layer_section(6, cu3sn_share=0.4).pixels[:406],
        lambda: layer_section(4, pad_um=15).pixels[385:],
        lambda: layer_section(6, cu3sn_share=0.4).pixels[372:],
        lambda: layer_section(3, gaps=[(0.3, 0.6)]).pixels,
        lambda: layer_section(3, gaps=[(0.1, 0.8)], pad_um=10).pixels,
        lambda: layer_section(3, gaps=[(-9, 9)], pad_um=9).pixels,
        lambda: np.minimum(layer_section(3).pixels, 122),
        lambda: layer_section(3, pad_um=4).pixels,
        lambda: layer_section(3, gaps=[(-9, 9)], pad_um=4).pixels,
        lambda: layer_section(8, cu3sn_share=0.5).pixels[:415],
        lambda: layer_section(3, gaps=[(0.45, 0.55)]).pixels,
        lambda: regraded(layer_section(5, cu3sn_share=0.4), cu3sn=64),
        lambda: regraded(layer_section(5, cu3sn_share=0.4), cu6sn5=136),
    ],
    ids=[
        "bulk solder",
        "cracked bulk",
        "noise",
        "pad out of frame",
        "only Cu3Sn in frame",
        "solder out of frame",
        "only Cu6Sn5 in frame",
        "broken band",
        "mostly missing band",
        "bare pad on resin",
        "saturated solder",
        "thin pad on resin",
        "thin bare pad on resin",
        "thick Cu3Sn to the frame's edge",
        "short gap",
        "Cu3Sn nearly as dark as copper",
        "Cu6Sn5 nearly as bright as tin",
    ],
)
def test_a_field_that_cannot_be_measured_is_refused_or_needs_review(pixels):
    try:
        outcome = {doubt.code for doubt in measure_layer(pixels().astype(np.float32), 0.1).doubts}
    except ImageError as error:
        outcome = {error.code}
    assert outcome in ({"needs_review"}, {"no_layer"})


@pytest.mark.parametrize("angle", [0, 17, 45, 90, 140])
def test_a_drawn_band_has_its_width_at_any_tilt(angle):
    band = np.zeros((900, 900))
    band[430:470] = 1
    mask = ndimage.rotate(band, angle, reshape=False, order=1)[250:650, 200:700] > 0.5
    assert layer_from_mask(mask, 0.1).value == pytest.approx(4.0, rel=0.01)


def test_the_outside_simulations(reference):
    folder = reference / "micrographs/simulated"
    rows = [row for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()) if row["indicator"] == "imc"]
    assert rows
    for row in rows:
        image = read_micrograph(folder / row["file"])
        found = measure_layer(image.pixels[image.window()], float(row["um_per_px"]))
        assert found.value == pytest.approx(float(row["true_um"]), rel=0.02)
        assert not found.doubts
