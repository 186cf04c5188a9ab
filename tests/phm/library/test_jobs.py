import pickle

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import weibull_min

import phm
from phm.life.examples import EXAMPLES
from phm.life.jobs import JOBS
from tests.phm.library.conftest import SHEAR

LIVES = EXAMPLES["fit"]["data"]["cycles"]
MARKUP = "<b>$x_</b>"


def test_an_array_measures_as_its_file(section, phm_cli):
    Image.fromarray(section.pixels).save("a.png")
    result = phm.measure("imc", section.pixels, um_per_px=np.float32(section.um_per_px))
    assert result.value == pytest.approx(3.0, rel=0.05)
    [line] = phm_cli("measure", "imc", "a.png", "--um-per-px", section.um_per_px, "--json").lines
    assert phm.measure("imc", "a.png", um_per_px=section.um_per_px).to_dict() == line
    assert (result.value, result.profile.thickness_um) == (line["value"], line["profile"]["thickness_um"])


def test_a_mask_and_a_region_may_be_arrays():
    mask = np.zeros((100, 200), bool)
    mask[40:60] = True
    result = phm.measure("imc", 100 * mask.astype(int), um_per_px=0.1, mask=mask, roi=np.array([10, 0, 150, 100]))
    assert (result.method, result.value) == ("mask", pytest.approx(2.0))
    assert result.length_um == pytest.approx(15, rel=0.02)


@pytest.mark.slow
def test_a_strain_takes_its_pair_either_way(pair, tmp_path):
    result = phm.measure("strain", pair, roi=(65, 40, 130, 120))
    assert result.value == pytest.approx(SHEAR, abs=3e-4)
    assert result == phm.measure("strain", pair[0], deformed=pair[1], roi="65,40,130,120")
    result.save(tmp_path / "field.csv")
    assert len(pd.read_csv(tmp_path / "field.csv")) == result.points
    assert "Along the top" in pickle.loads(pickle.dumps(result))._repr_html_()


def test_a_life_fit_agrees_with_scipy():
    shape, _, scale = weibull_min.fit(LIVES, floc=0)
    for table in (pd.DataFrame({"cycles": LIVES}), {"cycles": LIVES}, np.array(LIVES), pd.Series(LIVES)):
        result = phm.fit_life(table, b_life=np.int64(10), at=np.array([1500, 2000]))
        assert (result.shape, result.characteristic_life.value) == pytest.approx((shape, scale), rel=1e-4)
    assert result.to_frame().value.tolist() == pytest.approx([weibull_min.ppf(0.1, shape, 0, scale)], rel=1e-4)
    assert result.ages[1].reliability.value == pytest.approx(weibull_min.sf(2000, shape, 0, scale), rel=1e-3)


def test_one_job_takes_the_life_of_another():
    life = phm.fit_life(LIVES, t_min_c=0, t_max_c=100, cycle_hours=1)
    exponents = {"swing_exponent": 2, "duration_exponent": 0, "activation_k": 0}
    carried = phm.life_job("accelerate", life=life, use=(50, 100, 1), **exponents)
    assert carried.characteristic_life.value == pytest.approx(4 * life.characteristic_life.value)
    assert carried == phm.life_job("accelerate", life=life, use="50:100:1", **exponents)


def life_jobs():
    life, qfn = EXAMPLES["show"]["life"], EXAMPLES["strain"]
    stressed = {"delta_t_c": [100] * 3 + [165] * 3, "cycles": [2900, 3400, 3800, 900, 1150, 1300]}
    return {
        "fit": ([LIVES], {"name": MARKUP}),
        "compare": ([{"cycles": LIVES, "design": [MARKUP, "B"] * 5}], {"b_life": 5}),
        "demonstrate": ([], EXAMPLES["demonstrate"]),
        "failures": ([{"cycle": [1, 2, 3, 4], "U1": [1, 1, 1, 9], "U2": [1, 1, 1, 1]}], {}),
        "accelerate": ([], EXAMPLES["accelerate"]),
        "alt": ([stressed], {"use": {"delta_t_c": 60}}),
        "scale": ([], {"cycles": 870, "change": "mold-g770"}),
        "creep": (["anand-sac305"], {"temp_c": 25, "rate_per_s": (1e-4, 1e-3)}),
        "loop": ([EXAMPLES["loop"]], {}),
        "simulate": ([EXAMPLES["simulate"]], {}),
        "elements": ([{"energy_mpa": [0.3, 0.2], "volume": [1, 2]}], {}),
        "energy": ([], EXAMPLES["energy"]),
        "power-law": ([{"energy_mpa": [0.15, 0.4, 0.9], "cycles": [4100, 1200, 420]}], {"at_energy_mpa": 0.3}),
        "package": ([EXAMPLES["package"]], {}),
        "design": ([qfn], {"beside": life}),
        "show": ([life], {"at": 1000}),
        "constants": (["creep"], {}),
    } | dict.fromkeys(("strain", "engelmaier", "steinberg"), ([qfn], {}))


@pytest.mark.parametrize("name", JOBS)
def test_every_life_job_runs_lists_and_displays(name):
    inputs, options = life_jobs()[name]
    result = phm.life_job(name, *inputs, **options)
    assert set(result.to_dict()) == set(JOBS[name].result.model_fields) <= set(dir(result))
    assert len(result.to_frame())
    html = result._repr_html_()
    assert "<b>" not in html
    assert ("<img" in html) == (name not in ("strain", "constants", "elements"))


def test_an_evaluation_has_a_row_for_each_unit(predictions):
    result = phm.evaluate(predictions)
    frame = result.to_frame()
    assert (frame.unit.tolist(), frame.alpha_lambda.tolist()) == (["A", "B"], [True, False])
    assert frame.mape.tolist() == pytest.approx([5, 20])
    assert (result.fleet.mape, result.units[1].unit) == (pytest.approx(12.5), "B")
    assert phm.evaluate(predictions, alpha=np.float32(0.25), **{"lambda": 0.2}).fleet.alpha_lambda == 1


def test_a_fit_of_frames_is_that_of_their_files(tables, fitted, phm_cli):
    arguments = ("--life", tables[1], "--form", "constant_exponent", "--out", "c.json", "--json")
    [line] = phm_cli("fit", tables[0], *arguments).lines
    assert set(fitted.to_dict()) == set(line)
    assert fitted.laws[0].parameters.exponent == pytest.approx(line["laws"][0]["parameters"]["exponent"])
    assert fitted.to_frame().query("parameter == 'shape'").value.item() == pytest.approx(line["life"]["shape"])


@pytest.mark.slow
def test_a_backtests_rows_can_be_evaluated(tables):
    result = phm.backtest(*map(pd.read_csv, tables), form="constant_exponent", hold_out="condition")
    assert result.folds == 3
    assert phm.evaluate(result.to_frame()).fleet.mape == pytest.approx(result.rul.posterior.mape)
    assert len(result.plot().axes) == 4


def test_a_log_is_counted(log):
    result = phm.profile_log(log, offset_c=np.int32(5))
    assert (result.cycles, result.t_max_c) == (10, 85)
    assert result.to_frame().to_numpy().tolist() == [[60, 10]]


def test_a_condition_maps_to_itself():
    result = phm.map_damage("aging:125", np.int64(500), {"temp_c": 125})
    assert result.indicators.imc.amount == pytest.approx(500)


@pytest.fixture
def results(section, fitted, predictions, log, case):
    """How to make one result of each kind, with markup wherever a user's text is shown."""
    return {
        "measure": lambda: phm.measure("imc", section.pixels, um_per_px=section.um_per_px),
        "fit": lambda: fitted,
        "evaluate": lambda: phm.evaluate(predictions.replace("A", MARKUP)),
        "profile_log": lambda: phm.profile_log(log),
        "map_damage": lambda: phm.map_damage("aging:125", 500, "cycling:0:100"),
        "fit_life": lambda: phm.fit_life(LIVES),
        "assess": lambda: phm.assess(case | {"asset": MARKUP}),
    }


@pytest.mark.parametrize("name", ["measure", "fit", "evaluate", "profile_log", "map_damage", "fit_life", "assess"])
def test_each_result_displays_pickles_and_prints_nothing(results, name, capfd):
    result = pickle.loads(pickle.dumps(made := results[name]()))
    html = result._repr_html_()
    assert result == made
    assert "<table" in html
    assert "data:image/png" in html
    assert "<b>" not in html
    assert ("&lt;b&gt;" in html) == (name in ("evaluate", "assess"))
    assert len(repr(result)) < 400
    assert not hasattr(result, "absent")
    assert capfd.readouterr() == ("", "")


def test_saving_keeps_files_of_another_kind(fitted, tmp_path):
    (other := tmp_path / "case.json").write_text('{"asset": "kept"}')
    for result in (fitted, phm.fit_life(LIVES)):
        with pytest.raises(phm.PhmError, match="choose another name"):
            result.save(other)
        with pytest.raises(phm.PhmError, match=r"must end in \.json or \.html"):
            result.save(tmp_path / "a.txt")
    assert "kept" in other.read_text()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phm.measure("icm", "a.tif"), "no indicator is named"),
        (lambda: phm.measure("imc", "a.tif", um_per_pix=1), "did you mean 'um_per_px'"),
        (lambda: phm.measure("imc", 3), "a path or an array"),
        (lambda: phm.measure("imc", np.eye(64)), "scale is unknown"),
        (lambda: phm.measure("imc"), "missing a required argument"),
        (lambda: phm.measure("strain", np.eye(64)), "two images"),
        (lambda: phm.fit("a.csv", from_="x"), "no option 'from_'"),
        (lambda: phm.fit([1, 2]), "a path or a DataFrame"),
        (lambda: phm.fit({"a": [1], "b": [1, 2]}), "do not make a table"),
        (lambda: phm.backtest("a.csv", hold_out="lot"), "hold_out"),
        (lambda: phm.evaluate("a.csv", alfa=0.2), "no option 'alfa'"),
        (lambda: phm.evaluate("a.csv", decimal=","), "decimal"),
        (lambda: phm.evaluate("a.csv", column=3), "NAME=HEADER"),
        (lambda: phm.evaluate("a.csv", report=3), "report should be a path"),
        (lambda: phm.profile_log("a.csv", offset_c="warm"), "offset_c"),
        (lambda: phm.profile_log("a.csv", calibration=3), "a built-in name"),
        (lambda: phm.map_damage(125, 1, "aging:100"), "--from should be"),
        (lambda: phm.map_damage({"t_max_c": 100}, 1, "aging:100"), "--from"),
        (lambda: phm.map_damage("aging:125", None, "aging:100"), "amount"),
        (lambda: phm.fit_life(LIVES, shap=3), "did you mean 'shape'"),
        (lambda: phm.fit_life(LIVES, shape="steep"), "shape"),
        (lambda: phm.fit_life(np.eye(3)), "do not make a table"),
        (lambda: phm.fit_life(LIVES, csv="a.csv"), "no option 'csv'"),
        (lambda: phm.life_job("fitt"), "did you mean 'fit'"),
        (lambda: phm.life_job("fit"), "missing a required argument"),
        (lambda: phm.life_job("accelerate", use=5), "--use takes"),
        (lambda: phm.life_job("show", phm.life_job("constants")), "yields none"),
        (lambda: phm.life_job("constants").plot(), "no figure"),
        (lambda: phm.measure("imc", np.eye(64), um_per_px=1, model="absent.json"), "absent.json: no such file"),
        (lambda: phm.load_case(3), "should be a path"),
        (lambda: phm.fit_life(LIVES).plot(ax=None), "it takes none"),
        (lambda: phm.assess({"life": phm.map_damage("aging:125", 1, "aging:100")}), "a result of phm.fit_life"),
        (lambda: phm.assess({"inspections": [{"imc": {"images": np.array(["a.tif"])}}]}), "a.tif: no such file"),
        (lambda: phm.assess(3), "case: should be a table"),
        (lambda: phm.assess({}, reprot="a.html"), "did you mean 'report'"),
        (lambda: phm.assess({"inspections": pd.DataFrame({"imc": [1]})}), "inspections"),
    ],
)
def test_bad_input_is_a_phm_error(call, message):
    with pytest.raises(phm.PhmError, match=message):
        call()
