import csv
import hashlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from image_tools.simulate import Ball, Load, SpeckledBall
from phm.core.errors import PhmError
from phm.measuring.image_pairs import measure_strain
from phm.measuring.strain_settings import StrainSettings

SHAPE = (200, 260)
ROI = "65,40,130,120"
LOAD = Load(-0.004, shift=(7.3, -4.1))


def save(name, pixels):
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(name)


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


@pytest.fixture
def ball(phm_cli):
    specimen = SpeckledBall(Ball(shape=SHAPE))
    save("cold.png", specimen.frame())
    save("hot.png", specimen.frame(LOAD))
    return specimen


@pytest.fixture
def strain(phm_cli):
    return lambda *arguments: phm_cli("measure", "strain", *arguments)


@pytest.mark.parametrize(("name", "exy"), [("still", 0.0039), ("moved", -0.0025)])
def test_the_outside_balls(strain, reference, name, exy):
    pair = [reference / f"dic/ball/{name}-{end}.png" for end in ("cold", "hot")]
    [line] = strain(*pair, "--roi", "415,210,130,120", "--json").lines
    assert [line["value"], line["top"], line["bottom"]] == pytest.approx([abs(exy), exy, exy], abs=3e-4)
    assert line["warnings"] == []


def test_the_field_is_in_whole_image_pixels_and_empty_where_it_failed(strain, ball):
    result = strain("cold.png", "hot.png", "--roi", "10,40,240,120", "--field", "field.csv", "--overlay", "maps")
    assert result.exit_code == 0
    rows = rows_of("field.csv")
    assert list(rows[0]) == ["x", "y", "u", "v", "exx", "eyy", "exy", "zncc"]
    assert len(rows) == 48 * 24
    assert all(list(row.values())[2:] == [""] * 6 for row in rows if int(row["x"]) < 35)
    x, y, u, v, _, _, exy, _ = np.array([list(row.values()) for row in rows if row["exy"]], dtype=float).T
    assert np.abs(np.subtract([u, v], ball.displacement(LOAD, x, y))).mean() < 0.01
    assert exy.mean() == pytest.approx(LOAD.exy, abs=3e-4)
    assert Image.open("maps/hot.overlay.png").width > 1000


def test_a_series_gives_its_range_and_goes_on_past_a_bad_frame(strain, ball):
    shears = {1: 0.002, 2: 0.004, 10: -0.001}
    for number, exy in shears.items():
        save(f"run/f{number}.png", ball.frame(Load(exy, shift=(number, 0))))
    options = ["--roi", ROI, "--field", "f.csv", "--csv", "all.csv", "--overlay", "run", "--json"]
    lines = strain("cold.png", "run", *options).lines
    assert [line["top"] for line in lines] == pytest.approx(list(shears.values()), abs=3e-4)
    assert [line["range"] for line in lines] == pytest.approx([0.002, 0.004, 0.005], abs=3e-4)
    assert not lines[-1]["range_needs_review"]
    assert sorted(path.name for path in Path().glob("f-*.csv")) == ["f-f1.csv", "f-f10.csv", "f-f2.csv"]
    assert Path("run/strain-series.overlay.png").exists()

    Path("run/f3.png").write_bytes(b"cut")
    result = strain("cold.png", "run", "--roi", ROI, "--csv", "all.csv", "--json")
    assert result.exit_code == 1
    assert result.lines[2]["error"]["code"] == "unreadable_image"
    assert result.lines[3]["range_needs_review"]
    assert [row["status"] for row in rows_of("all.csv")] == ["ok", "ok", "error", "ok"]


def test_frames_in_a_shells_order_are_numbered_naturally(strain, ball):
    names = ["=f1.png", "=f10.png", "=f2.png"]
    for name in names:
        save(name, ball.frame(LOAD))
    lines = strain("cold.png", *names, "--roi", ROI, "--json").lines
    assert [(line["file"], line["frame"]) for line in lines] == list(zip(names, [1, 3, 2], strict=True))
    text = strain("cold.png", *names, "--roi", ROI, "--csv", "all.csv").stdout
    assert text.index("f2.png") < text.index("f10.png") < text.index("Range over the cycle")
    assert rows_of("all.csv")[0]["file"] == "'=f1.png"


def test_a_mostly_white_mask_is_not_inverted(strain, ball):
    mask = np.full(SHAPE, 255, np.uint8)
    mask[40:160] = 0
    save("mask.png", mask)
    [line] = strain("cold.png", "hot.png", "--mask", "mask.png", "--json").lines
    assert line["value"] < 1e-3  # the package and the board, which do not deform


@pytest.mark.parametrize("arguments", [("hot.png",), ("cold.png", "--roi", ROI)])
def test_no_region_or_the_same_image_twice_needs_review(strain, ball, arguments):
    [line] = strain("cold.png", *arguments, "--json").lines
    assert "needs_review" in [warning["code"] for warning in line["warnings"]]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["cold.png", "cropped.png"], "size_mismatch", "cropped.png: the image is 260 × 150"),
        (["cold.png", "hot.png", "--roi", "200,40,130,120"], "invalid_roi", "not inside"),
        (["cold.png", "hot.png", "--roi", "65,40,130,20"], "invalid_roi", "smaller than a subset"),
        (["plain1.png", "plain2.png", "--roi", ROI], "no_texture", "plain1.png"),
        (["plain1.png", "plain1.png"], "no_texture", "speckle"),
        (["cold.png", "hot.png", "--roi", "0,50,35,100"], "no_texture", "speckle"),
        (["cold.png", "plain1.png", "--roi", ROI], "no_match", "plain1.png"),
        (["cold.png", "other.png", "--roi", ROI], "no_match", "other.png"),
        (["cold.png", "other.png"], "no_match", "same speckled surface"),
        (["cold.png", "hot.png", "--mask", "cropped.png"], "invalid_mask", "cropped.png"),
        (["absent.png", "hot.png"], "file_not_found", "absent.png"),
        (["cold.png", "hot.png", "--subset", "20"], "invalid_option", "odd"),
        (["cold.png", "hot.png", "--field", "cold.png"], "invalid_option", ".csv"),
        (["cold.png", "hot.png", "--csv", "field.csv"], "invalid_option", "both"),
    ],
)
def test_bad_input_gets_a_reason_and_never_a_strain(strain, ball, arguments, code, words):
    plain = SpeckledBall(Ball(shape=SHAPE, contrast=0))
    save("plain1.png", plain.frame())
    save("plain2.png", plain.frame())
    save("cropped.png", ball.frame()[:150])
    save("other.png", SpeckledBall(Ball(shape=SHAPE), seed=1).frame())
    result = strain("--field", "field.csv", *arguments, "--json")
    [line] = result.lines
    assert (result.exit_code, line["error"]["code"]) == (1, code)
    assert words in line["error"]["message"]
    assert not Path("field.csv").exists()


def test_the_library_call_reads_sixteen_bits_and_a_mask_beside_the_case(tmp_path):
    specimen = SpeckledBall(Ball(shape=SHAPE))
    for name, load in (("cold.tif", None), ("hot.tif", LOAD)):
        save(tmp_path / name, specimen.frame(load) + np.uint16(30_000))  # all within one step of eight bits
    save(tmp_path / "ball.png", specimen.mask())
    settings = StrainSettings(mask="ball.png")
    result = measure_strain(tmp_path / "cold.tif", tmp_path / "hot.tif", settings, tmp_path).result
    assert (result.file, result.reference, result.needs_review) == ("hot.tif", "cold.tif", False)
    assert result.value == pytest.approx(0.004, abs=3e-4)
    assert result.mask_sha256 == hashlib.sha256((tmp_path / "ball.png").read_bytes()).hexdigest()
    with pytest.raises(PhmError, match=r"gone\.tif"):
        measure_strain(tmp_path / "cold.tif", tmp_path / "gone.tif", settings, tmp_path)


def test_a_stack_is_a_series(strain, ball):
    shears = (0.0, 0.002, 0.004, 0.001)
    tifffile.imwrite(
        "cycle.tif", np.array([ball.frame(Load(exy)) for exy in shears]), imagej=True, metadata={"axes": "TYX"}
    )
    lines = strain("cycle.tif", "cycle.tif", "--roi", ROI, "--field", "f.csv", "--json").lines
    assert [(line["page"], line["frame"]) for line in lines] == [(n, n) for n in (1, 2, 3, 4)]
    assert [line["value"] for line in lines] == pytest.approx(shears, abs=3e-4)
    assert (lines[-1]["range"], lines[-1]["range_needs_review"]) == (pytest.approx(0.004, abs=3e-4), False)
    assert len(list(Path().glob("f-*.csv"))) == 4
    alone = measure_strain(Path("cold.png"), Path("cycle.tif"), StrainSettings(roi=ball.roi))
    assert alone.result.needs_review
    tifffile.imwrite("two.tif", np.array([ball.frame(LOAD)] * 2), imagej=True, metadata={"axes": "CYX"})
    assert len(strain("cold.png", "two.tif", "--roi", ROI, "--json").lines) == 1


@pytest.mark.parametrize("joint_index", [0, 1])
def test_a_mask_with_an_inverting_palette_marks_the_joint(strain, ball, joint_index):
    mask = Image.fromarray(np.where(ball.mask(), joint_index, 1 - joint_index).astype(np.uint8))
    mask.putpalette([255, 255, 255, 0, 0, 0])
    mask.save("mask.png")
    [line] = strain("cold.png", "hot.png", "--mask", "mask.png", "--json").lines
    assert (line["value"], line["warnings"]) == (pytest.approx(0.004, abs=3e-4), [])
