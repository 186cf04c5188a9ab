"""The commands on files: the reference tables, saved lives, and bad input."""

import hashlib
from pathlib import Path

import numpy as np
import pytest

from phm.calibration.saved_life import read_life
from phm.core.errors import PhmError

RELEASED = Path(__file__).parents[1] / "released" / "life-1.json"
LIVES = "cycles,status\n900,failed\n1100,failed\n1300,failed\n1500,survived\n"


def codes(found):
    return {warning["code"] for warning in found["warnings"]}


@pytest.mark.parametrize(
    ("name", "method", "shape", "scale"),
    [
        ("pbga256", "rry", 2.78, 5479),
        ("pbga256", "mle", 3.449, 5249),
        ("qfn", "rry", 8.03, 133.6),
        ("qfn", "mle", 9.299, 132.14),
        ("bga-intervals", "mle", 1.7113, 3002.4),
    ],
)
def test_published_life_tests(cli, reference, name, method, shape, scale):
    found = cli("fit", reference / "tables" / f"life-{name}.csv", "--method", method)
    assert (found["shape"], found["scale"]) == pytest.approx((shape, scale), rel=0.002)


def test_laus_questions_of_his_pbga(cli, reference):
    found = cli("fit", reference / "tables/life-pbga256.csv", "--method", "rry", "--at", 1500, "--fleet", 1000)
    (at,) = found["ages"]
    # He rounds the shape to 2.8 first.
    assert (at["fleet_failures"]["value"], at["fit"]["value"]) == pytest.approx((26, 49_657), rel=0.05)
    assert found["mean_life"]["value"] == pytest.approx(4875, rel=0.002)


def test_device_a_is_survregs(cli, reference):
    found = cli("alt", reference / "tables/alt-device-a.csv", "--distribution", "lognormal", "--use", "temp_c=10")
    energy = found["parameters"]["activation_energy_ev"]["value"]
    assert (energy, found["sigma"]) == pytest.approx((0.6279, 0.9778), rel=2e-4)
    assert (found["unit"], found["life"]) == ("hours", None)


def test_yangs_norris_landzberg_fit(cli, reference):
    found = cli("alt", reference / "tables/alt-csp-profiles.csv", "--distribution", "lognormal")
    values = [found["parameters"][name]["value"] for name in ("swing_exponent", "frequency_exponent", "activation_k")]
    assert [found["intercept"], *values] == pytest.approx([9.5166, 2.0635, 0.3452, 2006.4], rel=0.002)


def test_the_first_format_of_a_saved_life_still_opens():
    saved, digest = read_life(RELEASED)
    hazard = saved.cumulative_hazard(np.array([0.0, 861, 1058, 1721]))
    assert hazard == pytest.approx([0, 0, -np.log(1 - 0.0216), 1], rel=0.01)
    assert digest == hashlib.sha256(RELEASED.read_bytes()).hexdigest()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "new.json").write_text('{"format_version": 2}')
    with pytest.raises(PhmError) as error:
        read_life(tmp_path / "new.json")
    assert error.value.code == "newer_format"


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "exponential"])
def test_the_saved_life_is_the_one_in_the_result(cli, distribution):
    options = "--distribution", distribution, "--t-min-c", -40, "--t-max-c", 125, "--at", 1000, "--out", "l.json"
    found = cli("fit", "t.csv", *options, table=LIVES)
    saved, _ = read_life(Path("l.json"))
    assert saved.model_dump(mode="json") == found["life"]
    assert np.exp(-saved.cumulative_hazard(1000.0)) == pytest.approx(found["ages"][0]["reliability"]["value"])
    assert (saved.t_min_c, saved.widening > 1) == (-40, distribution != "exponential")


def test_outputs_replace_only_their_own_kind(cli):
    for name in ("case.json", "other.csv"):
        Path(name).write_text("{}")
    assert "error" in cli("fit", "t.csv", "--out", "case.json", table=LIVES)
    assert "error" not in cli("fit", "t.csv", "--out", "l.json") | cli("fit", "t.csv", "--out", "l.json")
    assert "input" in cli("scale", "--life", "l.json", "--factor", 2, "--out", "l.json")["error"]["message"]
    assert "error" in cli("failures", "t.csv", "--csv", "other.csv", table="cycle,U1\n1,0.2\n2,0.9\n")
    assert Path("case.json").read_text() == Path("other.csv").read_text() == "{}"


@pytest.mark.parametrize(
    ("job", "table", "words"),
    [
        ("fit", "cycles,status\n5,failed\n0,failed\n", "row 3, column 'cycles': a life must be above zero"),
        ("fit", "cycles,status\n-5,failed\n9,failed\n", "row 2, column 'cycles': a life must be above zero"),
        ("fit", "cycles,status\n5,failed\n,failed\n", "row 3, column 'cycles': has no value"),
        ("fit", "cycles_lower,cycles_upper\n5,9\n9,7\n", "row 3, column 'cycles_upper': is under"),
        ("fit", "cycles_lower,cycles_upper,status\n5,9,survived\n", "row 2, column 'cycles_upper': must be empty"),
        ("fit", "cycles_lower,count\n5,1\n", "`cycles_lower` and `cycles_upper`"),
        ("alt", "cycles,temp_c\n5,100\n7,\n", "row 3, column 'temp_c': has no value"),
        ("elements", "volume,energy\n1,30\n", "has no unit"),
        ("elements", "element,volume,energy_psi\n1,1,30\n1,1,35\n", "row 3, column 'element': is listed twice"),
        ("failures", "cycle,U1\n1,0.2\n2,oops\n", "row 3, column 'U1': 'oops' is not a number"),
        ("failures", "cycle,channel,Rchain\n1,1,0.2\n1,2,0.2\n", "--column resistance=HEADER"),
    ],
)
def test_a_bad_table_names_its_place(cli, job, table, words):
    message = cli(job, "t.csv", table=table)["error"]["message"]
    assert "t.csv" in message
    assert words in message


def test_rows_of_different_conditions_are_not_pooled_in_silence(cli):
    table = "design,cycles,t_min_c,t_max_c\nA,900,0,100\nA,1100,0,100\nB,300,-40,125\nB,400,-40,125\n"
    assert "mixed_conditions" in codes(cli("fit", "t.csv", table=table))
    found = cli("fit", "t.csv", "--design", "B")
    assert (found["failed"], found["life"]["t_max_c"], "mixed_conditions" in codes(found)) == (2, 125, False)
    assert "mixed_conditions" in codes(cli("compare", "t.csv"))


def test_lives_in_hours_are_not_saved_as_cycles(cli):
    found = cli("fit", "t.csv", "--out", "l.json", table=LIVES.replace("cycles", "time_h"))
    assert "hours" in found["error"]["message"]
    assert not Path("l.json").exists()


@pytest.mark.parametrize(
    "table",
    [
        "Cycle,Temp (C),=U1 (mOhm),U2 (mOhm),By\n1,100,250,250,Al\n100,100,260,255,\n200,100,OVLD,500,Jo\n",
        "cycle;chain;resistance\n1;=U1;0,25\n1;U2;0,25\n100;=U1;0,26\n100;U2;0,255\n200;=U1;9,9E+37\n200;U2;0,5\n",
    ],
    ids=["wide", "long"],
)
def test_a_log_becomes_a_table_that_the_fit_reads(cli, table):
    found = cli("failures", "t.csv", "--rise-ohm", 0.3, "--csv", "times.csv", table=table)
    assert [(each["cycles_lower"], each["cycles_upper"]) for each in found["chains"]] == [(100, 200), (200, None)]
    assert '"\'=U1"' in Path("times.csv").read_text(encoding="utf-8-sig")
    assert cli("fit", "times.csv", "--shape", 4)["failed"] == 1


def test_elements_are_averaged_over_the_layer_of_the_last_cycle(cli):
    table = "volume,energy_start_psi,energy_end_psi,distance_mil\n1,60,102,0.25\n3,50,80,0.25\n9,5,9,0.75\n"
    options = "--constants", "quarter-anand-0.5", "--diameter-mm", 0.4064, "--layer-um", 12.7
    found = cli("elements", "t.csv", *options, table=table)
    assert (found["energy_psi"], found["joint"]["characteristic_life"]) == pytest.approx((33, 1721), rel=1e-3)
    assert "method_mismatch" in codes(cli("elements", "t.csv", *options, "--averaging", "most_damaged")) - codes(found)


def test_a_design_file_names_what_it_lacks_or_misspells(cli):
    Path("d.toml").write_text("cycle = { t_min_c = 0, t_max_c = 100 }\npackage = { cte_ppm = 7 }\n")
    assert "d.toml: the design lacks board.cte_ppm, package.dnp_mm" in cli("strain", "d.toml")["error"]["message"]
    Path("d.toml").write_text("cycle = { t_min_c = 0, t_max_c = 100 }\npackage = { cte = 7e-6, dnp_m = 7 }\n")
    assert "d.toml: package: unknown field" in cli("strain", "d.toml")["error"]["message"]


def test_names_stay_text_in_a_report(cli):
    table = "design,cycles\n<b>$a^$,900\n<b>$a^$,1100\n\u8a66,1000\n\u8a66,1400\n"
    cli("compare", "t.csv", "--report", "r.html", table=table)
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;$a^$" in page
