"""The IMC of simulated sections as laboratories really make them, found automatically and from calipers."""

import csv

import numpy as np
import pytest
from PIL import Image

from image_tools.basics import ImageError
from image_tools.files import read_micrograph
from image_tools.layers import measure_layers
from image_tools.layers.guided import measure_with_calipers
from image_tools.layers.phases import CU3SN, CU6SN5
from image_tools.simulate.interfaces import Recipe, interface_section
from tests.image_tools.drawn import calipers_across

KINDS = {
    "optical": {"look": "optical"},
    "etched": {"look": "etched"},
    "milling streaks": {"curtains": True, "noise": 0.4},
    "tin-lead": {"tin_lead": True},
    "Kirkendall voids": {"kirkendall": True, "cu3sn_share": 0.35},
    "lettering": {"lettering": True, "jpeg_quality": 80},
}


def simulated(**settings):
    section = interface_section(Recipe(24, shape=(320, 560), **settings), seed=7)
    return read_micrograph(section.pixels), section


def automatic(image):
    window = image.window()
    return measure_layers(image.pixels[window], 0.1, None if image.colour is None else image.colour[window])


def is_doubted(image):
    try:
        return all(layer.doubts for layer in automatic(image))
    except ImageError as error:
        return error.code == "no_layer"


def listed(folder):
    return list(csv.DictReader((folder / "truth.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    "settings",
    [*KINDS.values(), {"pad_ends": True, "pad_px": 90}, {"joint": "two", "offset_px": 80}],
    ids=[*KINDS, "a pad's ends", "two interfaces"],
)
def test_each_kind_is_measured_with_no_guidance(settings):
    image, section = simulated(tilt_deg=9, **settings)
    assert [layer.value / 0.1 for layer in automatic(image)] == pytest.approx(section.true_px, rel=0.05)


@pytest.mark.parametrize(
    "settings", [{"joint": "reacted", "cu3sn_share": 0.35, "offset_px": 50}, {"joint": "bare", "pad_px": 70}]
)
def test_a_joint_with_no_tin_left_or_no_layer_is_doubted(settings):
    assert is_doubted(simulated(**settings)[0])


@pytest.mark.parametrize("kind", KINDS)
def test_three_unsteady_calipers_trace_each_kind(kind):
    image, section = simulated(**KINDS[kind])
    calipers = calipers_across(section.shares[CU6SN5] + section.shares[CU3SN] > 0.5)
    found = measure_with_calipers(image.pixels, 1.0, calipers, image.colour)
    assert found.layers[found.meant].value == pytest.approx(section.true_px[0], rel=0.08)


def test_calipers_on_a_blank_image_give_their_own_length_and_a_doubt():
    noise = np.random.default_rng(0).normal(100, 5, (200, 400)).astype(np.float32)
    (layer,) = measure_with_calipers(noise, 1.0, [(x, 90, x, 120) for x in (80, 200, 320)]).layers
    assert layer.value == pytest.approx(30, rel=0.08)
    assert layer.doubts


@pytest.mark.slow
def test_another_simulators_sections_are_right_or_doubted(reference):
    for row in listed(folder := reference / "micrographs" / "interfaces"):
        image, truth = read_micrograph(folder / row["file"]), [float(each) for each in row["true_px"].split()]
        if truth:
            assert [layer.value / 0.1 for layer in automatic(image)] == pytest.approx(truth, rel=0.05), row["file"]
        else:
            assert is_doubted(image), row["file"]


@pytest.mark.slow
def test_calipers_trace_real_oxide_layers(reference):
    errors, rng = [], np.random.default_rng(0)
    for row in listed(folder := reference / "micrographs" / "layers"):
        image = read_micrograph(folder / "images" / row["file"])
        mask = np.asarray(Image.open(folder / "masks" / row["file"]).convert("L")) > 0
        found = measure_with_calipers(image.pixels, 1.0, calipers_across(mask, seed=rng), image.colour)
        errors.append(abs(found.layers[found.meant].value / float(row["true_px"]) - 1))
    assert np.median(errors) <= 0.05
    assert max(errors) <= 0.2
