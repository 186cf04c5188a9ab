import csv
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from image_tools.simulate import layer_section, particle_section, with_data_bar
from phm.core.errors import PhmError
from phm.measuring.batch import Job, Outcome, Request, run_batch
from phm.measuring.settings import ImageSettings

SMALL = (300, 400)


def save(name, pixels):
    Path(name).parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(name)


def test_a_folder_with_bad_files_gives_every_row_in_natural_order(phm_cli):
    for number in (1, 2, 10):
        save(f"in/f{number}.PNG", layer_section(1.5 + number / 4, shape=SMALL, seed=number).pixels)
    save("in/=SUM(A1)<b>.png", layer_section(2, shape=SMALL).pixels)
    save("in/g-broken.png", layer_section(2, shape=SMALL, gaps=[(0.3, 0.6)]).pixels)
    save("in/h-blank.png", np.full(SMALL, 255, np.uint8))
    for name in ("i-cut.tif", "notes.txt", "._f1.png"):
        Path("in", name).write_bytes(b"II*\0")
    os.chdir("in")
    options = ["--um-per-px", 0.1, "--csv", "all.csv", "--report", "all.html", "--overlay", ".", "--json"]
    result = phm_cli("measure", "imc", ".", "absent/*.png", *options, "--jobs", 2)
    assert result.exit_code == 1
    assert [line["value"] for line in result.lines[:4]] == pytest.approx([2, 1.75, 2, 4], rel=0.03)
    assert [line["error"]["code"] for line in result.lines[5:]] == ["blank_image", "unreadable_image", "file_not_found"]
    rows = list(csv.DictReader(Path("all.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * 4 + ["needs_review"] + ["error"] * 3
    assert rows[0]["file"] == "'=SUM(A1)<b>.png"
    page = Path("all.html").read_text("utf-8")
    assert page.index("g-broken") < page.index("h-blank") < page.index("f1.PNG")
    assert "(A1)<b>" not in page
    assert len(list(Path().glob("*.overlay.png"))) == 5
    # Its own overlays are not measured the next time, and one process gives what two did.
    assert phm_cli("measure", "imc", ".", "absent/*.png", *options, "--jobs", 1).lines == result.lines


def test_images_of_one_name_keep_their_own_overlays(phm_cli):
    for folder in "ab":
        save(f"{folder}/x.png", particle_section(1.2, shape=SMALL).pixels)
    result = phm_cli("measure", "phase", "*/x.png", "--um-per-px", 0.125, "--overlay", "out")
    assert result.exit_code == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["x-2.overlay.png", "x.overlay.png"]
    assert "share one" in phm_cli("measure", "phase", "*/x.png", "--um-per-px", 0.125, "--mask", "out").stderr


def test_a_region_is_measured_alone(phm_cli):
    save("two.png", np.hstack([layer_section(size, shape=SMALL).pixels for size in (2, 4)]))
    lines = [
        phm_cli("measure", "imc", "two.png", "--um-per-px", 0.1, "--roi", roi, "--json").lines[0]
        for roi in ("0,0,400,300", "400,20,400,260")
    ]
    assert [line["value"] for line in lines] == pytest.approx([2, 4], rel=0.02)


def test_the_drawn_bar_gives_the_scale_and_the_data_bar_is_left_out(phm_cli):
    section = particle_section(1.3)
    save("a.png", with_data_bar(section, 20))
    assert phm_cli("inspect", "a.png", "--json").lines[0].items() >= {"um_per_px": None, "data_bar_row": 768}.items()
    found = phm_cli("measure", "phase", "a.png", "--scale-bar-um", 20, "--json").lines[0]
    assert (found["um_per_px"], found["scale_source"]) == (0.125, "scale_bar")
    assert found["value"] == pytest.approx(1.3, rel=0.015)


@pytest.mark.parametrize(
    "option",
    [("--um-per-px", "0"), ("--um-per-px", "nan"), ("--roi", "1,2,3"), ("--particles", "grey"), ("--csv", "a.png")],
)
def test_a_bad_option_gets_one_error(phm_cli, option):
    result = phm_cli("measure", "phase", "a.png", *option, "--json")
    assert [line["error"]["code"] for line in result.lines] == ["invalid_option"]


@pytest.mark.parametrize(
    "saved_as", ["white on black", "black on white", "inverting palette", "ones", "with the data bar"]
)
def test_a_mask_is_measured_as_drawn_however_it_was_saved(phm_cli, saved_as):
    section = layer_section(3, shape=SMALL, tilt_deg=12)
    save("a.png", with_data_bar(section))
    mask = section.mask.astype(np.uint8) * 255
    options = (
        {"colormap": np.tile(np.arange(255, -1, -1, dtype=np.uint16) * 257, (3, 1))}
        if saved_as == "inverting palette"
        else {}
    )
    stored = {"black on white": 255 - mask, "ones": mask // 255, "with the data bar": np.pad(mask, ((0, 56), (0, 0)))}
    tifffile.imwrite("mask.tif", stored.get(saved_as, mask), **options)
    found = phm_cli("measure", "imc", "a.png", "--um-per-px", 0.1, "--mask", "mask.tif", "--json").lines[0]
    assert found["value"] == pytest.approx(3, rel=0.015)
    assert found["method"] == "mask"


def test_a_saved_mask_can_be_corrected_and_is_then_not_overwritten(phm_cli):
    save("a.png", layer_section(3, shape=SMALL).pixels)
    command = ("measure", "imc", "a.png", "--um-per-px", 0.1, "--json")
    first = phm_cli(*command, "--save-masks", "masks").lines[0]
    mask = np.array(Image.open("masks/a.mask.png"))
    save("masks/a.mask.png", mask | np.roll(mask, 10, axis=0))
    assert phm_cli(*command, "--mask", "masks").lines[0]["value"] == pytest.approx(first["value"] + 1.0, abs=0.08)
    assert phm_cli(*command, "--save-masks", "masks").lines[0]["error"]["code"] == "cannot_write"


def test_a_mask_of_another_size_or_a_grey_image_is_refused(phm_cli):
    save("a.png", particle_section(1.3, shape=SMALL).pixels)
    save("small.png", np.eye(100, dtype=np.uint8))
    for mask in ("small.png", "a.png"):
        found = phm_cli("measure", "phase", "a.png", "--um-per-px", 0.1, "--mask", mask, "--json").lines[0]
        assert found["error"]["code"] == "invalid_mask"


def die_on_the_third(job, _):
    if job.stem == "2":
        os._exit(1)
    return Outcome(job.stem, PhmError("finished", ""))


def test_an_image_that_kills_its_worker_fails_alone():
    jobs = [Job(Path(str(number)), str(number)) for number in range(5)]
    outcomes = list(run_batch(jobs, Request("imc", ImageSettings()), 2, die_on_the_third))
    assert [outcome.file for outcome in outcomes] == list("01234")
    assert [outcome.result.code == "finished" for outcome in outcomes] == [True, True, False, True, True]
