"""`phm measure crack`, on simulated balls."""

import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from image_tools.simulate import ball_section
from phm.measuring.cracks import CrackMethod, CrackSettings
from phm.measuring.single import measure_image

WIDTH_PX = 300


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    """Two balls, 450 pixels apart. The left one is cracked over 0.4 of its bottom interface."""
    path = tmp_path_factory.mktemp("balls") / "row.png"
    Image.fromarray(ball_section(0.1, 0.3, side="bottom", width_px=WIDTH_PX, neighbours=1).pixels).save(path)
    return path


def test_every_joint_is_reported_and_the_worst_gives_the_value(phm_cli, row):
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (90, 120), dtype=np.uint8)).save("noise.png")
    outputs = ("--csv", "cracks.csv", "--overlay", "overlays", "--report", "sheet.html", "--json")
    found, refused = phm_cli("measure", "crack", row, "noise.png", *outputs).lines
    cracked, whole = found["joints"]
    assert (found["value"], found["side"], found["warnings"]) == (pytest.approx(0.4, abs=0.04), "bottom", [])
    assert (cracked["value"], cracked["se"]) == (found["value"], found["se"])
    assert whole["value"] < 0.05
    assert whole["box"][0] - cracked["box"][0] == pytest.approx(1.5 * WIDTH_PX, abs=6)
    assert refused["error"]["code"] == "no_joint"
    rows = list(csv.DictReader(Path("cracks.csv").read_text("utf-8-sig").splitlines()))
    assert [(each["status"], each["side"]) for each in rows] == [("ok", "bottom"), ("error", "")]
    assert len(list(Path("overlays").iterdir())) == 1
    assert "the worst of 2 joints" in Path("sheet.html").read_text("utf-8")


def test_a_region_picks_one_joint_and_its_place_is_in_the_whole_image(row):
    measured = measure_image(row, CrackMethod(), CrackSettings(roi=(450, 10, 420, 330)))
    ((x, _, width, _),) = (joint.box for joint in measured.result.joints)
    assert (x + width / 2, width) == pytest.approx((442 + 0.75 * WIDTH_PX, WIDTH_PX), abs=12)
    assert measured.result.summary().startswith("no crack found")
    assert not measured.masks[0].any()


def test_a_path_is_in_pixels_of_the_whole_image(phm_cli, row):
    course = ("--path", "92,264", "--path", "342,264")
    (found,) = phm_cli("measure", "crack", row, "--roi", "40,100,380,240", *course, "--json").lines
    assert (found["value"], found["side"], found["method"]) == (pytest.approx(0.4, abs=0.05), "path", "path")


@pytest.mark.parametrize(
    ("path", "code", "words"),
    [
        (["5,5"], "invalid_option", "two points"),
        (["5,5", "9"], "invalid_option", "X,Y"),
        (["5,5", "nan,7"], "invalid_option", "path"),
        (["5,5", "5000,7"], "invalid_path", "outside"),
    ],
)
def test_a_bad_path_is_named(phm_cli, row, path, code, words):
    (line,) = phm_cli("measure", "crack", row, *(f"--path={point}" for point in path), "--json").lines
    assert line["error"]["code"] == code
    assert words in line["error"]["message"]


def test_a_small_joint_needs_review_until_it_is_accepted():
    pixels = ball_section(0.5, width_px=120, opening_px=2).pixels
    assert measure_image(pixels, CrackMethod(), CrackSettings()).result.needs_review
    assert not measure_image(pixels, CrackMethod(), CrackSettings(accepted=True)).result.needs_review
