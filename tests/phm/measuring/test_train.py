import csv
import importlib.util
import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from image_tools.learned.apply import measure_trained_layer
from image_tools.learned.backbone import DEFAULT_BACKBONE, load_backbone
from image_tools.learned.examples import layer_example
from image_tools.learned.fit import Recipe, fit, folds
from image_tools.learned.labels import read_marks
from image_tools.simulate import Imaging, layer_section, particle_section

SMALL = (256, 320)
RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(params=["basic", "dinov2"])
def features(request):
    if request.param == "dinov2" and importlib.util.find_spec("transformers") is None:
        (pytest.fail if os.environ.get("PHM_REQUIRE_VISION") else pytest.skip)("the vision extra is not installed")
    return request.param


def odd_layer(thickness_um, seed, **options):
    """A layer brighter than both its neighbours, unlike any IMC."""
    section = layer_section(thickness_um, shape=SMALL, seed=seed, **options)
    pixels = section.pixels + 85 * ndimage.gaussian_filter(section.mask.astype(float), 0.8)
    return pixels.astype(np.uint8), section


def particles(size_um, seed):
    section = particle_section(size_um, shape=(400, 500), seed=seed, imaging=Imaging(noise=6, shading=0.2), voids=1)
    return section.pixels, section


def scribbled(mask):
    """A few strokes well inside the phase (1) and well outside it (2)."""
    strokes = np.zeros(mask.shape, dtype=bool)
    strokes[::40] = strokes[:, ::40] = True
    inside, outside = ndimage.binary_erosion(mask, iterations=2), ~ndimage.binary_dilation(mask, iterations=3)
    strokes = ndimage.binary_dilation(strokes)
    return (strokes * (inside + 2 * outside)).astype(np.uint8)


def write(examples, scribbles=False):
    for folder in ("images", "masks"):
        Path(folder).mkdir()
    for number, (pixels, section) in enumerate(examples):
        Image.fromarray(pixels).save(f"images/s{number}.png")
        marks = scribbled(section.mask) if scribbles else section.mask.astype(np.uint8) * 255
        Image.fromarray(marks).save(f"masks/s{number}.png")


def train(phm_cli, indicator, *options):
    return phm_cli(
        "train", indicator, "--images", "images", "--masks", "masks", "--out", "m.json", *options, "--json"
    ).lines[0]


def measure(phm_cli, indicator, pixels, um_per_px, model="m.json"):
    Image.fromarray(pixels).save("new.png")
    return phm_cli("measure", indicator, "new.png", "--um-per-px", um_per_px, "--model", model, "--json").lines[0]


def is_doubted(line):
    return "error" in line or any(warning["code"] == "needs_review" for warning in line["warnings"])


@pytest.mark.slow
def test_a_layer_model_measures_new_images_at_any_tilt(phm_cli, features):
    write([odd_layer(size, seed) for seed, size in enumerate((2.5, 4, 3.2))])
    assert train(phm_cli, "imc", "--features", features)["median_error"] < 0.05
    for tilt_deg in (0, 185, 60):
        found = measure(phm_cli, "imc", odd_layer(3.5, 9, tilt_deg=tilt_deg)[0], 0.1)
        assert found["value"] == pytest.approx(3.5, rel=0.05)
        assert not is_doubted(found)
    assert is_doubted(measure(phm_cli, "imc", particles(1.3, 0)[0], 0.1))
    assert is_doubted(measure(phm_cli, "imc", odd_layer(3.5, 9, gaps=[(0.3, 0.7)])[0], 0.1))
    assert measure(phm_cli, "phase", particles(1.3, 0)[0], 0.1)["error"]["code"] == "invalid_model"


@pytest.mark.slow
def test_a_particle_model_measures_a_new_image(phm_cli, features):
    write([particles(size, seed) for seed, size in enumerate((1.2, 1.5))])
    assert train(phm_cli, "phase", "--features", features)["median_error"] < 0.05
    found = measure(phm_cli, "phase", particles(1.35, 9)[0], 0.125)
    assert found["value"] == pytest.approx(1.35, rel=0.04)
    assert not is_doubted(found)
    assert is_doubted(measure(phm_cli, "phase", np.random.default_rng(0).integers(90, 160, SMALL, np.uint8), 0.125))


@pytest.mark.parametrize(
    ("indicator", "make", "size", "scale"), [("imc", odd_layer, 3.5, 0.1), ("phase", particles, 1.5, 0.125)]
)
def test_scribbles_on_one_image_are_enough_and_its_error_is_not_overclaimed(phm_cli, indicator, make, size, scale):
    write([make(size, 0)], scribbles=True)
    result = train(phm_cli, indicator)
    assert result["median_error"] is None
    assert [warning["code"] for warning in result["warnings"]] == ["one_specimen"]
    found = measure(phm_cli, indicator, make(0.9 * size, 9)[0], scale)
    assert found["value"] == pytest.approx(0.9 * size, rel=0.06)
    assert found["se"] >= 0.1 * found["value"]


@pytest.mark.parametrize(
    ("indicator", "make", "size", "scale"), [("imc", odd_layer, 3.5, 0.1), ("phase", particles, 1.35, 0.125)]
)
def test_models_in_format_1_still_measure(phm_cli, indicator, make, size, scale):
    found = measure(phm_cli, indicator, make(size, 21)[0], scale, RELEASED / f"{indicator}-model-1.json")
    assert found["value"] == pytest.approx(size, rel=0.04)


def test_a_damaged_or_newer_model_is_refused(phm_cli):
    model = json.loads((RELEASED / "phase-model-1.json").read_text())
    short = model | {"networks": [{"layers": model["networks"][0]["layers"][1:]}]}
    for content, code in (
        ("\x80\x04", "invalid_model"),
        (json.dumps(short), "invalid_model"),
        (json.dumps(model | {"format_version": 2}), "newer_format"),
    ):
        Path("m.json").write_text(content)
        assert measure(phm_cli, "phase", particles(1.3, 0)[0], 0.125)["error"]["code"] == code


def test_training_overwrites_nothing_but_a_model(phm_cli):
    write([odd_layer(3, 0)])
    Path("m.json").write_text("my calibration")
    assert train(phm_cli, "imc")["error"]["code"] == "cannot_write"
    assert Path("m.json").read_text() == "my calibration"


@pytest.mark.slow
def test_real_layers_leaving_one_specimen_out(reference, features):
    folder = reference / "micrographs/layers"
    rows = list(csv.DictReader((folder / "truth.csv").read_text().splitlines()))
    images, masks = (
        [np.array(Image.open(folder / kind / row["file"]), np.float32) for row in rows] for kind in ("images", "masks")
    )
    backbone = load_backbone(DEFAULT_BACKBONE) if features == "dinov2" else None
    recipe = Recipe("imc", 2, None, False, backbone and (DEFAULT_BACKBONE, backbone.fingerprint))
    examples = [layer_example(image, read_marks(mask), 2, backbone) for image, mask in zip(images, masks, strict=True)]
    errors = []
    for held in folds([row["file"][:8] for row in rows]):
        model = fit([example for index, example in enumerate(examples) if index not in held], recipe)
        for index in held:
            found = measure_trained_layer(model, images[index], 1.0)
            errors.append(abs(found.value / float(rows[index]["true_px"]) - 1))
            assert errors[-1] <= 0.3 or found.doubts
    assert np.median(errors) <= {"basic": 0.10, "dinov2": 0.05}[features]
