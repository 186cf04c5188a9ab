import copy
import datetime
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phm
from phm.assessing.analysis import analyse
from tests.phm.library.conftest import SHEAR


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder in which temporary folders are made."""
    (folder := tmp_path / "scratch-folder").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_the_result_is_still_an_assessment(case):
    result, bare = phm.assess(case), analyse(phm.Case.model_validate(case)).assessment
    assert isinstance(result, phm.Assessment)
    assert result.model_dump() == bare.model_dump()
    assert result.model_dump_json() == bare.model_dump_json()
    assert result == bare == result == phm.assess(case) == copy.deepcopy(result)
    assert result != phm.assess(case | {"asset": "another"})
    assert result.indicators.imc.value == result.indicators["imc"].value == 2.6
    assert result.to_frame().value.tolist() == [2.6]


def test_it_plots_after_pickling(case):
    result = phm.assess(case)
    again = pickle.loads(pickle.dumps(result))
    assert again == result
    assert [axes.get_xlabel() for axes in again.plot().axes] == ["Age (cycles)", "Further cycles"]


@pytest.mark.slow
def test_numbers_load_no_plotting_until_plotted_and_then_no_pyplot(case):
    script = f"""
import sys, phm
result = phm.assess({case!r})
repr(result)
assert not {{"matplotlib", "pandas", "jinja2", "PIL"}} & set(sys.modules)
assert result.plot()._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_numpy_scalars_are_numbers(case):
    service = {"t_min_c": np.int64(25), "t_max_c": np.array(125.0), "cycles_per_day": np.uint8(2)}
    inspection = {"imc": np.float32(2.6), "date": np.datetime64("2024-05-01T00:00:00.000000000")}
    assert phm.assess(case | {"service": service, "inspections": (inspection,)}) == phm.assess(case)


def test_a_fit_is_the_calibration_that_it_saves(case, fitted, tmp_path):
    fitted.save(tmp_path / "ours.json")
    result = phm.assess(case | {"calibration": fitted})
    assert result.provenance.calibration.name == "fitted"
    assert result == phm.assess(case | {"calibration": tmp_path / "ours.json"}) == phm.assess(case, calibration=fitted)


def test_a_fitted_life_is_the_life_that_it_saves(case, tmp_path):
    life = phm.fit_life(
        [1771, 1945, 2111, 2276, 2394, 2581], t_min_c=25, t_max_c=125, cycle_hours=2, out=tmp_path / "life.json"
    )
    case["service"]["cycle_hours"] = 2
    result = phm.assess(case | {"life": life})
    assert result.rul == phm.assess(case | {"life": tmp_path / "life.json"}).rul
    assert result.characteristic_life == pytest.approx(life.characteristic_life.value, rel=0.1)


def test_arrays_in_a_case_go_by_plain_names(case, section, scratch, tmp_path):
    reading = {"images": [section.pixels, section.pixels], "um_per_px": section.um_per_px, "mask": section.mask}
    result = phm.assess(case | {"inspections": [{"imc": reading}]})
    result.save(tmp_path / "report.html")
    assert result.indicators.imc.value == pytest.approx(3.0, rel=0.03)
    [image] = result.provenance.images
    assert (image.file, image.settings["mask"]) == ("inspections-1-imc-1.tif", "inspections-1-imc-mask.tif")
    assert "duplicate_image" in [warning.code for warning in result.warnings]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "image/jpeg" in page
    assert scratch.name not in result.model_dump_json() + page
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_a_strain_pair_may_be_arrays(case, pair):
    reading = {"reference": pair[0], "deformed": pair[1], "roi": np.array([65, 40, 130, 120])}
    result = phm.assess({"service": case["service"], "inspections": [{"strain": reading}]})
    assert result.indicators.strain.value == pytest.approx(SHEAR, abs=3e-4)


def test_a_log_may_be_a_dataframe(case, log, scratch, tmp_path):
    log.to_csv(tmp_path / "log.csv", index_label="time")
    result = phm.assess(case | {"service": {"log": log}, "mission": {"log": {"file": log}}}, report=tmp_path / "r.html")
    by_file = {"log": tmp_path / "log.csv"}
    assert result.rul == phm.assess(case | {"service": by_file, "mission": by_file}).rul
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "mission-log.csv" in page
    assert scratch.name not in result.model_dump_json() + page


@pytest.mark.parametrize("image", [np.zeros((64, 64)), np.zeros(5), np.full((64, 64), "a"), np.zeros((0, 0))])
def test_an_unusable_array_is_named_without_its_folder(case, scratch, image):
    with pytest.raises(phm.PhmError, match=r"^inspections-1-imc\.tif: "):
        phm.assess(case | {"inspections": [{"imc": {"images": image, "um_per_px": 0.1}}]})
    assert not list(scratch.iterdir())


def test_today_stands_for_a_missing_date(case):
    result = phm.assess(case | {"inspections": [{"imc": 2.6}]}, today=pd.Timestamp("2020-02-03"))
    assert result.due.counted_from == datetime.date(2020, 2, 3)


def test_a_report_of_another_type_is_refused_before_any_work():
    with pytest.raises(phm.PhmError, match=r"must end in \.html"):
        phm.assess("absent.toml", report=Path("report.txt"))
