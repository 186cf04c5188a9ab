"""The cracked share of whole joints, against the simulator's truth and against pictures drawn here."""

import csv
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage

from image_tools.basics import ImageError
from image_tools.cracks.along_path import measure_along
from image_tools.cracks.balls import measure_joints
from image_tools.cracks.extent import Edges, extent_along, find_stretches
from image_tools.cracks.grids import path_grid, turned_grid
from image_tools.cracks.reading import LEVELS, read_share
from image_tools.files import read_micrograph
from image_tools.simulate import ball_section, layer_section, particle_section
from image_tools.simulate.balls import BACKSCATTER, OPTICAL, random_ball_section

WIDTH = 400
EDGES = Edges(np.zeros(100), np.full(100, WIDTH - 1.0))


def extents(*cracks, voids=()):
    """Cracks (first column, end, chance) and voids (first column, end) along row 20 of a block under a pad at row 0."""
    chance, holes = np.zeros((100, WIDTH), dtype=np.float32), np.zeros((100, WIDTH), dtype=bool)
    for start, stop, level in cracks:
        chance[19:22, start:stop] = level
    for start, stop in voids:
        holes[10:30, start:stop], chance[:, start:stop] = True, 0
    return [extent_along(find_stretches(chance, holes, EDGES, level), EDGES, 0, 1) for level in LEVELS]


def reading(*cracks, voids=()):
    return read_share(extents(*cracks, voids=voids), turned_grid((0, 0), 0, 1, (100, WIDTH)), "top")


def joints_of(pixels):
    return measure_joints(np.asarray(pixels, dtype=np.float32))[0]


@given(st.integers(10, 190), st.integers(10, 190))
def test_cracks_from_both_ends_add_up(left, right):
    assert reading((0, left, 1), (WIDTH - right, WIDTH, 1)).value == pytest.approx((left + right) / WIDTH)


def test_a_void_counts_only_where_a_crack_runs_through_it():
    assert reading((0, 100, 1), voids=[(200, 260)]).value == 100 / WIDTH
    assert reading((0, 200, 1), voids=[(80, 140)]).value == 200 / WIDTH
    assert reading(voids=[(0, 60), (70, 130)]).value == 0


def test_a_tip_inside_a_void_is_put_at_its_middle_with_a_wider_error():
    found = reading((0, 100, 1), voids=[(100, 180)])
    assert found.value == 140 / WIDTH
    assert found.se >= 80 / WIDTH / np.sqrt(12)  # of a place anywhere within the void


def test_a_short_gap_is_bridged_and_a_lone_speck_is_no_crack():
    assert reading((0, 100, 1), (106, 200, 1), (300, 315, 1)).value == 200 / WIDTH


@pytest.mark.parametrize(("waviness", "count"), [(0, 0), (2, 1)])
def test_a_ruled_line_at_a_slant_is_a_scratch_and_a_wavy_one_a_crack(waviness, count):
    y, x = np.mgrid[:100, :WIDTH]
    chance = np.exp(-((y - 10 - 0.4 * x - waviness * np.sin(x / 7)) ** 2) / 3).astype(np.float32) * (x < 150)
    assert len(find_stretches(chance, chance > 1, EDGES, LEVELS[1])) == count


@pytest.mark.parametrize(("cracks", "word"), [([(0, 60, 1), (60, 240, 0.3)], "faint"), ([(100, 220, 1)], "neither")])
def test_an_unsure_crack_is_doubted_and_widens_the_error(cracks, word):
    found, plain = reading(*cracks), reading((0, 120, 1))
    assert word in found.doubts[0]
    assert found.se > 5 * plain.se
    assert plain.doubts == ()


@given(st.floats(-3, 3), st.floats(0.5, 6))
def test_a_turned_view_of_a_plane_has_the_plane_s_values(angle, step):
    y, x = np.mgrid[:300, :300]
    grid = turned_grid((150.3, 140.8), angle, step, (11, 21))
    assert grid.sample((2.0 * x + y).astype(np.float32)) == pytest.approx(2 * grid.x + grid.y, abs=0.05)


def test_the_middle_row_of_a_path_s_view_passes_through_its_points():
    grid = path_grid([(10, 10), (40, 50), (40, 50), (140, 50)], 1.0, 5, 7)
    assert np.array(grid.points(5, np.array([7, 57, 157]))) == pytest.approx(np.array([(10, 10), (40, 50), (140, 50)]))


@pytest.mark.parametrize(
    ("left", "right", "settings"),
    [
        (0.3, 0.15, {}),
        (0.0, 0.6, {"side": "bottom", "palette": OPTICAL, "tilt_deg": -14}),
        (0.8, 0.0, {"arch": 0.25, "palette": replace(BACKSCATTER, copper=0.7, nickel=0.7)}),
        (0.2, 0.3, {"side": "bottom", "opening_px": 1.0, "scratches": 5}),
        (0.5, 0.5, {"opening_px": 12}),
        pytest.param(0.4, 0.0, {"opening_px": 1.0, "width_px": 1400}, marks=pytest.mark.slow),
    ],
)
def test_a_cracked_ball_reads_its_true_share(left, right, settings):
    (joint,) = joints_of(ball_section(left, right, **{"width_px": 340} | settings).pixels)
    assert joint.value == pytest.approx(left + right, abs=0.04)
    assert joint.readings[0].side == settings.get("side", "top")
    assert joint.readings[1].value < 0.05
    assert joint.tilt_deg == pytest.approx(settings.get("tilt_deg", 0), abs=1.5)
    assert joint.doubts == ()


@pytest.mark.parametrize("seed", range(2))
def test_voids_and_scratches_are_no_crack(seed):
    (joint,) = joints_of(ball_section(width_px=340, voids=5, scratches=8, seed=seed).pixels)
    assert joint.value < 0.05


def test_a_grey_seam_along_a_pad_is_no_crack():
    (joint,) = joints_of(ball_section(0.27, 0.00, side="bottom", opening_px=1.0, seed=5042).pixels)
    assert joint.value == pytest.approx(0.27, abs=0.04)


def test_a_ball_on_its_side_and_on_any_scale_of_greys_reads_the_same():
    (joint,) = joints_of(30_000 + 4.0 * np.rot90(ball_section(0.4, width_px=340).pixels))
    assert (joint.value, joint.readings[0].side) == (pytest.approx(0.4, abs=0.04), "left")


def test_a_neighbour_that_the_frame_cuts_is_left_out_and_a_lone_cut_joint_is_doubted():
    pixels = ball_section(0.3, width_px=300, neighbours=1).pixels.astype(np.float32)
    (joint,), notes = measure_joints(pixels[:, :680])
    assert (joint.value, [note.code for note in notes]) == (pytest.approx(0.3, abs=0.04), ["joint_cut"])
    (joint,), _ = measure_joints(pixels[:, :280])
    assert any("hides an end" in doubt for doubt in joint.doubts)


def test_one_interface_is_measured_when_the_other_is_out_of_view():
    pixels = ball_section(0.2, 0.3, width_px=340).pixels.astype(np.float32)
    (joint,), notes = measure_joints(pixels[: len(pixels) // 2])
    assert (joint.value, [note.code for note in notes]) == (pytest.approx(0.5, abs=0.04), ["one_interface"])


@pytest.mark.parametrize(
    "make",
    [
        lambda: layer_section(3.0, shape=(300, 400)).pixels,
        lambda: particle_section(2.0, shape=(300, 400)).pixels,
        lambda: particle_section(2.9, seed=6004).pixels,
        lambda: ndimage.gaussian_filter(np.random.default_rng(0).random((300, 400)), 15),
        lambda: np.random.default_rng(0).random((40, 2000)),
    ],
)
def test_a_picture_without_a_joint_is_refused(make):
    with pytest.raises(ImageError, match="no joint"):
        joints_of(make())


COURSE = [(60, 236), (300, 236), (420, 100)]  # under a chip, then up through its fillet


def chip_joint(crack):
    """A chip resistor's joint, which is like nothing in the simulator."""
    picture = Image.new("L", (1280, 720), 25)
    draw, rng = ImageDraw.Draw(picture), np.random.default_rng(0)
    draw.polygon([(120, 440), (560, 440), (560, 80), (720, 80), (840, 200), (1160, 510), (120, 510)], fill=185)
    draw.rectangle((0, 80, 560, 440), fill=75)
    draw.rectangle((100, 510, 1180, 580), fill=115)
    for start, stop in pairwise(crack):
        points = 2 * np.linspace(start, stop, 25) + rng.normal(0, 2, (25, 2))
        draw.line([tuple(point) for point in points], fill=30, width=5, joint="curve")
    return (np.asarray(picture.reduce(2)) + rng.normal(0, 4, (360, 640))).astype(np.float32)


@pytest.mark.parametrize(
    ("crack", "share"), [([], 0), ([(60, 234), (220, 238)], 160 / (240 + np.hypot(120, 136))), (COURSE, 1)]
)
def test_a_path_measures_a_joint_that_is_no_ball(crack, share):
    joint = measure_along(chip_joint(crack), COURSE)
    assert (joint.value, joint.doubts) == (pytest.approx(share, abs=0.04), ())


def test_a_path_through_the_resin_is_doubted():
    assert "in solder" in measure_along(chip_joint([]), [(100, 330), (600, 330)]).doubts[0]


@pytest.mark.parametrize(
    ("path", "word"),
    [([(5, 5), (5, 900)], "point 2"), ([(5, 5), (5, 5)], "0 pixels"), ([(0, 0), (600, 300)] * 9, "to and fro")],
)
def test_an_impossible_path_is_refused(path, word):
    with pytest.raises(ImageError, match=word):
        measure_along(chip_joint([]), path)


@pytest.mark.slow
def test_joints_of_every_look_are_read_well_or_admit_their_error():
    sections = [random_ball_section(seed) for seed in range(3000, 3016)]
    joints = [max(joints_of(section.pixels), key=lambda joint: joint.value) for section in sections]
    errors = np.array([abs(joint.value - section.cracked) for joint, section in zip(joints, sections, strict=True)])
    assert np.median(errors) <= 0.03
    admitted = [1.0 if joint.doubts else max(0.1, 2 * joint.se) for joint in joints]
    assert np.all(errors <= admitted)


@pytest.mark.slow
def test_balls_from_another_simulator_read_their_true_shares(reference):
    folder = reference / "micrographs" / "balls"
    truth = {row["file"]: float(row["cracked"]) for row in csv.DictReader((folder / "truth.csv").read_text().split())}
    errors = [abs(joints_of(read_micrograph(folder / name).pixels)[0].value - share) for name, share in truth.items()]
    assert np.median(errors) <= 0.03
    assert max(errors) <= 0.1
