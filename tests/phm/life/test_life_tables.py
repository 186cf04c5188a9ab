"""Tables of lives, logs and energies as laboratories write them: each gives the clean result, or says why not."""

import numpy as np
import pytest
from scipy.stats import weibull_min

from tests.phm.cli.test_life_cli import LIVES, codes

COUNTED = "900,failed,1\n1100,failed,2\n1300,failed,1\n1500,survived,20\n"


@pytest.mark.parametrize("header", ["Count (pcs)", "Num", "Pcs", "Unit count", "Number of samples"])
def test_counts_are_found_under_their_usual_headers(cli, header):
    found = cli("fit", "t.csv", table=f"cycles,status,{header}\n{COUNTED}")
    assert (found["failed"], found["survived"]) == (4, 20)


@pytest.mark.parametrize(("header", "warned"), [("#", True), ("Number of failures", True), ("Serial No", False)])
def test_a_column_that_may_count_units_is_not_dropped_in_silence(cli, header, warned):
    assert ("columns_ignored" in codes(cli("fit", "t.csv", table=f"cycles,status,{header}\n{COUNTED}"))) == warned


@pytest.mark.parametrize(
    ("job", "table", "words"),
    [
        ("fit", f"cycles,status,Freq\n{COUNTED}", "could count units"),
        ("fit", "cycles,failed,survived\n900,1,0\n1100,1,0\n1500,0,22\n", "rows of their own"),
        ("fit", "cycles,failed,survived\n900,1,0\n1100,1,1\n", "row 3, column 'survived': disagrees"),
        ("fit", "Number,cycles\n7,900\n31,950\n12,990\n1,1100\n25,1200\n", "serial numbers"),
        ("fit", "cycles,n\n" + "".join(f"{900 + i},6\n" for i in range(6)), "size of the whole test"),
        ("fit", "cycles,count\n" + "".join(f"{900 + i},{i}\n" for i in range(1, 7)), "serial numbers"),
        ("fit", "Time (h)\n900\n1100\n5000 S\n", "has no unit, where other cells have"),
        ("package", "cycles,redundant\n1000,no\n1500,yes\n900,yes\n", "give each such group a name"),
    ],
)
def test_what_has_two_readings_is_refused(cli, job, table, words):
    assert words in cli(job, "t.csv", table=table)["error"]["message"]


def test_rising_counts_and_an_endless_interval_are_read(cli):
    found = cli("fit", "t.csv", table="start,end,count\n0,5,1\n5,10,2\n10,15,3\n15,20,4\n20,inf,5\n")
    assert (found["failed"], found["survived"]) == (10, 5)


@pytest.mark.parametrize(("header", "warned"), [("Pass/Fail", True), ("Censor", True), ("failed", False)])
def test_ones_that_could_mean_either_are_explained(cli, header, warned):
    table = f"cycles,{header}\n900,1\n950,0\n1100,1\n1300,0\n1400,1\n1500,0\n"
    assert ("status_assumed" in codes(cli("fit", "t.csv", table=table))) == warned


def test_an_option_cannot_contradict_the_tables_cycle(cli):
    table = "t_min_c,t_max_c,cycles\n-40,125,900\n-40,125,1100\n"
    assert "t_min_c = -40" in cli("fit", "t.csv", "--t-min-c", 0, "--t-max-c", 100, table=table)["error"]["message"]


@pytest.mark.parametrize("none", ["none", "N/A", "no", "0"])
def test_joints_of_no_net_are_in_series(cli, none):
    lives = [
        cli("package", "t.csv", table=f"cycles,net\n1000,{net}\n1500,{net}\n5000,{net}\n")["characteristic_life"]
        for net in ("", none)
    ]
    assert lives[0] == lives[1]


@pytest.mark.parametrize(
    ("unit", "mpa"),
    [
        ("mJ/mm^3", 1),
        ("N/mm2", 1),
        ("J/m³", 1e-6),
        ("kPa", 1e-3),
        ("kN/m2", 1e-3),
        ("MJ/m3", 1),
        ("µJ/mm3", 1e-3),
        ("ksi", 6.894757),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_energies_are_read_in_the_units_of_finite_element_programs(cli, unit, mpa, named):
    options = ["--column", f"energy=Energy ({unit})"] * named
    found = cli("elements", "t.csv", *options, table=f"volume,Energy ({unit})\n1,2\n3,6\n")
    assert found["energy_mpa"] == pytest.approx(5 * mpa)


@pytest.mark.parametrize(
    "table",
    [
        "cycle,board,chain,resistance\n1,A,U1,1\n1,B,U1,1\n2,A,U1,OL\n2,B,U1,1\n",
        "cycle,board,U1\n1,7,1\n1,8,1\n2,7,>1000\n2,8,1\n",
        "cycle,U1,U2,Chamber (C),TC1,Tmax,Board °C\n1,1,1,25,25,25,25\n2,OL,1,125,125,125,125\n",
        "cycle,U1 (B),U1 (C)\n1,1,1\n2,1,OL\n",
        "cycle,TC1,TC2\n1,1,1\n2,1,OL\n",
        "cycle,Chain N°1,U3 45° (ohm)\n1,1,1\n2,1,OL\n",
        "cycle,U1 (mOhm) avg,U2_mR\n1,250,250\n2,600,255\n",
    ],
)
def test_only_chains_are_counted_and_each_once(cli, table):
    found = cli("failures", "t.csv", "--rise-ohm", 0.3, table=table)
    assert (found["failed"], found["survived"]) == (1, 1)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("cycle,U1\n0,1\n100,1\n200,1\n100,1\n200,OL\n", "counter restarted"),
        ("cycle,U1\n0,1\n100,1\n200,0\n", "collapses"),
        ("cycle,U1,U2,T1\n0,1,1,25\n100,1,1,25\n", "T1: the baseline"),
    ],
)
def test_an_odd_log_needs_review(cli, table, words):
    assert words in str(cli("failures", "t.csv", table=table)["warnings"])


def test_few_failures_of_many_units_are_not_steered_to_the_exponential(cli):
    found = cli("fit", "t.csv", table="cycles,status,count\n2100,F,1\n2700,F,1\n3100,F,1\n3500,F,1\n3600,S,28\n")
    assert found["parameters"]["shape"]["low"] > 1
    assert found["goodness"]["distributions"][0]["distribution"] != "exponential"


def test_regression_finds_a_failure_free_life_where_the_likelihood_has_none(cli):
    lives = weibull_min(0.9, 700, 300).ppf((np.arange(1, 21) - 0.3) / 20.4)
    options = "t.csv", "--distribution", "weibull3"
    assert "error" in cli("fit", *options, table="cycles\n" + "\n".join(map(str, lives)))
    found = cli("fit", *options, "--method", "rry")
    assert (found["failure_free"], found["shape"], found["scale"]) == pytest.approx((700, 0.9, 300), rel=1e-3)


def test_a_saved_life_keeps_its_alloy_and_its_swing(cli):
    cli(
        "fit",
        "t.csv",
        "--alloy",
        "Sn63Pb37",
        "--t-min-c",
        0,
        "--t-max-c",
        100,
        "--cycle-hours",
        1,
        "--out",
        "l.json",
        table=LIVES,
    )
    assert cli("accelerate", "--life", "l.json", "--use", "20:80:4")["model"] == "norris-landzberg"
    assert (
        "Sn63Pb37" in cli("accelerate", "--life", "l.json", "--use", "20:80:4", "--alloy", "SAC305")["error"]["message"]
    )
    table = "delta_t_c,cycles\n100,2900\n100,3400\n100,3800\n165,900\n165,1150\n165,1300\n"
    assert cli("alt", "t.csv", "--use", "delta_t_c=60", "--out", "l.json", table=table)["life"]["swing_c"] == 60
    assert (
        "swing of 60"
        in cli("accelerate", "--life", "l.json", "--test", "0:100:1", "--use", "0:80:1")["error"]["message"]
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("energy --energy-psi 33 --constants quarter-anand-0.5 --diameter-mm 400", "Check its unit"),
        ("accelerate --test 233:398:1 --use 273:373:1", "melts"),
        ("accelerate --test 0:100:1 --use 20:25:1 --alloy SnPb", "No test supports"),
    ],
)
def test_inputs_in_another_unit_or_far_out_of_range_are_told(cli, arguments, words):
    assert words in str(cli(*arguments.split()))
