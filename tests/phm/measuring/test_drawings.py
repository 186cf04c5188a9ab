"""What an analyst draws, through the command line, Python and cases."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from typer.testing import CliRunner

import phm
from image_tools.overlay import CRACK, DRAWN
from image_tools.simulate import layer_section, particle_section
from phm.cli import app
from phm.library.arguments import options_as
from phm.measuring.settings import ImageSettings
from tests.image_tools.drawn import calipers_across, etched, sandwich

SHAPE = (200, 400)
SERVICE = {"t_min_c": -40, "t_max_c": 125, "cycles_per_day": 12}


def section(thickness_um=2.4, seed=0, **more):
    return layer_section(thickness_um, shape=SHAPE, seed=seed, loose=0, **more)


def saved(folder, name, pixels):
    Image.fromarray(pixels).save(folder / name)
    return str(folder / name)


def flags(calipers):
    return [f"--caliper={','.join(map(str, line))}" for line in calipers]


def run(*arguments):
    output = CliRunner().invoke(app, ["measure", *map(str, arguments), "--json"]).stdout
    return [json.loads(line) for line in output.splitlines()]


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def has_colour(picture, colour):
    return bool((np.asarray(picture) == colour).all(2).any())


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    sections = [section(), section(3.6, 1, tilt_deg=8)]
    files = [saved(folder, f"{number}.png", etched(each)) for number, each in enumerate(sections)]
    return files, sections, calipers_across(sections[0].mask)


def test_calipers_are_on_the_first_image_and_teach_the_rest(batch, tmp_path):
    files, sections, calipers = batch
    first, second = run("imc", *files, "--um-per-px", 0.1, *flags(calipers), "--overlay", tmp_path)
    assert [first["value"], second["value"]] == pytest.approx([each.true_um for each in sections], rel=0.04)
    assert (first["method"], first["warnings"], second["warnings"]) == ("calipers", [], [])
    assert (second["settings"]["drawn_on"], second["method_sha256"]) == (files[0], first["sha256"])
    assert [has_colour(Image.open(tmp_path / f"{n}.overlay.png"), DRAWN) for n in (0, 1)] == [True, False]
    assert phm.measure("imc", files[1], **second["settings"]).value == second["value"]


def test_a_case_keeps_the_drawings_and_brushes_only_the_image_that_has_them(batch):
    files, sections, calipers = batch
    stroke = {"points": [[100, 20], [140, 20]], "radius": 3, "erase": True}
    reading = {"images": files[::-1], "um_per_px": 0.1, "calipers": calipers, "drawn_on": files[0], "brush": [stroke]}
    taught, drawn = phm.assess({"service": SERVICE, "inspections": [{"imc": reading}]}).to_dict()["provenance"][
        "images"
    ]
    assert (drawn["value"], taught["value"]) == pytest.approx([each.true_um for each in sections], rel=0.04)
    assert drawn["settings"]["calipers"] == calipers
    assert "brush" in drawn["settings"]
    assert "brush" not in taught["settings"]


def test_drawings_are_in_pixels_of_the_whole_image_even_outside_the_region(batch):
    files, (first, _), calipers = batch
    for left, width in ((20, 370), (250, 150)):
        found = phm.measure("imc", files[0], um_per_px=0.1, calipers=calipers, roi=(left, 30, width, 150))
        assert found.value == pytest.approx(0.1 * first.mask[:, left : left + width].sum(0).mean(), rel=0.04)


def test_each_interface_of_a_thin_joint_is_reported_and_can_be_named():
    pixels, (upper, lower) = sandwich()
    true_um = [0.1 * mask.sum(0).mean() for mask in (upper, lower)]
    crossed = phm.measure("imc", pixels, um_per_px=0.1, calipers=calipers_across(lower)).to_dict()
    assert [each["value"] for each in crossed["interfaces"]] == pytest.approx(true_um, rel=0.04)
    assert (crossed["interface"], crossed["value"], codes(crossed)) == (2, crossed["interfaces"][1]["value"], [])
    named = phm.measure("imc", pixels, um_per_px=0.1, calipers=calipers_across(lower), interface=1)
    assert named.value == crossed["interfaces"][0]["value"]
    with pytest.raises(phm.PhmError, match="interface 3 was asked for, but only 2 were seen"):
        phm.measure("imc", pixels, um_per_px=0.1, calipers=calipers_across(lower), interface=3)


def test_a_stroke_adds_its_own_area_to_the_layer(tmp_path):
    mask = np.zeros(SHAPE, bool)
    mask[90:110] = True
    image, drawn = saved(tmp_path, "a.png", section().pixels), saved(tmp_path, "m.png", mask)
    (found,) = run("imc", image, "--um-per-px", 0.1, "--mask", drawn, "--brush", "add,5,100,89.5,300,89.5")
    assert found["value"] == pytest.approx(0.1 * (20 + (200 * 5 + np.pi * 25 / 2) / 400), rel=0.005)
    (shorter,) = run("imc", image, "--um-per-px", 0.1, "--mask", drawn, "--brush", "erase,80,0,0,0,200")
    assert shorter["value"] == pytest.approx(2.0, rel=0.005)


def test_a_refusal_points_to_calipers_and_a_brush_can_paint_the_layer_instead():
    noise = np.random.default_rng(0).normal(120, 5, SHAPE)
    with pytest.raises(phm.PhmError, match="--caliper"):
        phm.measure("imc", noise, um_per_px=0.1)
    painted = phm.measure("imc", noise, um_per_px=0.1, brush={"points": [[0, 99.5], [400, 99.5]], "radius": 10})
    assert (painted.method, painted.value) == ("mask", pytest.approx(2.0, rel=0.01))


def test_examples_teach_a_batch_of_dark_particles_and_the_brush_erases_some(tmp_path):
    from skimage.measure import label, regionprops

    fields = [particle_section(size, shape=(300, 400), seed=seed) for seed, size in enumerate((1.2, 1.4))]
    files = [saved(tmp_path, f"{n}.png", 255 - each.pixels) for n, each in enumerate(fields)]
    points = [f"--example={each.centroid[1]},{each.centroid[0]}" for each in regionprops(label(fields[0].mask))[20:24]]
    found = run("phase", *files, "--um-per-px", 0.125, *points)
    assert [each["value"] for each in found] == pytest.approx([each.true_um for each in fields], rel=0.05)
    (half,) = run("phase", files[0], "--um-per-px", 0.125, *points, "--brush", "erase,200,0,0,0,300")
    assert half["count"] == pytest.approx(found[0]["count"] / 2, rel=0.3)


def test_the_ends_of_the_scale_bar_give_the_scale():
    found = phm.measure("imc", section().pixels, scale_bar=[20, 10, 140, 170], scale_bar_um=20)
    assert (found.um_per_px, found.scale_source, found.scale_bar) == (0.1, "scale_bar", [20, 10, 140, 170])


def test_accepting_clears_a_doubt_but_never_a_crack(tmp_path):
    sound = layer_section(2.4, shape=(400, 600), loose=0, gaps=[(0.3, 0.6)])
    picture, x = Image.fromarray(sound.pixels), np.arange(0, 601, 10)
    ImageDraw.Draw(picture).line(list(zip(x, 120 + 12 * np.sin(x / 23), strict=True)), fill=10, width=5)
    given = [
        saved(tmp_path, "a.png", np.array(picture)),
        "--um-per-px",
        0.1,
        "--mask",
        saved(tmp_path, "m.png", sound.mask),
    ]
    (doubted,), (accepted,) = run("imc", *given), run("imc", *given, "--accepted", "--overlay", tmp_path)
    assert codes(doubted) == ["crack_seen", "needs_review"]
    assert (codes(accepted), accepted["accepted"]) == (["crack_seen"], True)
    assert accepted["accepted_doubts"] == doubted["warnings"][1:]
    assert has_colour(Image.open(tmp_path / "a.overlay.png"), CRACK)
    (refused,) = run("imc", *given, "--interface", 2)
    assert "crack" in refused["error"]["message"]


def test_a_field_that_was_read_by_hand_pools_with_the_measured_ones(batch):
    files, (first, _), calipers = batch
    fields = [{"images": files[:1], "calipers": calipers}, {"images": files[1:], "value": 3.0, "se": 0.1}]
    found = phm.assess({"service": SERVICE, "inspections": [{"imc": {"um_per_px": 0.1, "fields": fields}}]}).to_dict()
    assert found["indicators"]["imc"]["value"] == pytest.approx((first.true_um + 3.0) / 2, rel=0.03)
    assert len(found["provenance"]["images"]) == 1
    assert any("read by hand" in each for each in found["assumptions"])


@pytest.mark.parametrize(
    ("indicator", "drawn", "words"),
    [
        ("imc", {"calipers": ["1,2,3"]}, "X1,Y1,X2,Y2"),
        ("imc", {"calipers": [5, 5, 5, 5]}, "a pixel apart"),
        ("imc", {"calipers": [5, 5, 5, float("nan")]}, "calipers"),
        ("imc", {"calipers": [[5, 5, 5, 30]] * 101}, "at most 100"),
        ("imc", {"calipers": [5, 5, 900, 30]}, "900,30 is outside the 400 × 200 image"),
        ("imc", {"calipers": [5, 5, 5, 30], "mask": "m.png"}, "not both"),
        ("imc", {"calipers": [5, 5, 5, 30], "drawn_on": "none.png"}, "none.png: no such image"),
        ("imc", {"examples": [5, 5]}, "takes `calipers`"),
        ("phase", {"calipers": [5, 5, 5, 30]}, "takes `examples`"),
        ("imc", {"brush": "paint,3,1,1"}, "add or erase"),
        ("imc", {"brush": "erase,900,200,100"}, "leaves nothing"),
    ],
)
def test_a_bad_drawing_is_named(indicator, drawn, words):
    with pytest.raises(phm.PhmError, match=words):
        phm.measure(indicator, section().pixels, um_per_px=0.1, **drawn)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 1e4), st.floats(0, 1e4)), min_size=1, max_size=5), st.booleans())
def test_a_stroke_means_the_same_as_text_and_as_a_table(points, erase):
    text = ",".join(["erase" if erase else "add", "2.5", *(repr(each) for point in points for each in point)])
    table = {"points": points, "radius": 2.5, "erase": erase}
    assert options_as(ImageSettings, brush=[text]) == options_as(ImageSettings, brush=[table])
