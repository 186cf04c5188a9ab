from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

# Errors of 30, -10 and 4 at times 100, 150 and 180, with the end of life at 200.
WORKED = "A,180,24,200\nA,100,130,200\nA,150,40,200\n"
HEADER = "unit,time,rul,end_of_life\n"


def evaluate(phm_cli, content, *options):
    Path("p.csv").write_text(content)
    return phm_cli("evaluate", "p.csv", *options, "--json").lines[0]


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_unsorted_rows_give_the_metrics_worked_by_their_definitions(phm_cli):
    centroid = (1500 * 25 + 300 * 65) / 1800, (1500 * 15 + 300 * 5) / 1800
    expected = {
        "bias": 8,
        "ssd": np.sqrt((22**2 + 18**2 + 4**2) / 2),
        "mse": (900 + 100 + 16) / 3,
        "mape": (30 + 20 + 20) / 3,
        "alpha_lambda": False,
        "relative_accuracy": 0.8,
        "cra": (0.7 + 0.8 + 0.8) / 3,
        "prognostic_horizon": 50,
        "convergence": np.hypot(*centroid),
    }
    unit = evaluate(phm_cli, HEADER + WORKED)["units"][0]
    assert {name: unit[name] for name in expected} == pytest.approx(expected)
    wider = evaluate(phm_cli, HEADER + WORKED, "--alpha", 0.2)["units"][0]
    assert (wider["alpha_lambda"], wider["prognostic_horizon"]) == (True, 100)
    assert evaluate(phm_cli, HEADER + WORKED, "--lambda", 0)["units"][0]["relative_accuracy"] == pytest.approx(0.7)


def test_the_outside_worked_example(phm_cli, reference):
    unit = phm_cli("evaluate", reference / "tables/predictions.csv", "--json").lines[0]["units"][0]
    known = {"bias": 106, "ssd": 123.004, "mse": 23340, "mape": 22.4, "relative_accuracy": 0.92, "cra": 0.776}
    known |= {"prognostic_horizon": 500, "convergence": 274.67}
    assert {name: unit[name] for name in known} == pytest.approx(known, rel=2e-5)


def test_zero_rul_late_rows_and_single_predictions_are_handled(phm_cli):
    result = evaluate(
        phm_cli, HEADER + WORKED + "A,200,8,200\nA,210,0,200\n<b>,0,500,100\nC,50,5,50\n", "--report", "r.html"
    )
    a, single, at_the_end = result["units"]
    assert (a["bias"], a["predictions"], a["cra"]) == (8, 4, pytest.approx(2.3 / 3))
    assert (single["ssd"], single["convergence"], single["relative_accuracy"], single["prognostic_horizon"]) == (
        None,
        None,
        -3,
        0,
    )
    assert (at_the_end["bias"], at_the_end["mape"], at_the_end["alpha_lambda"]) == (5, None, None)
    assert result["fleet"]["bias"] == pytest.approx((32 + 400 + 5) / 6)
    assert codes(result) == {"zero_true_rul", "after_end_of_life"}
    assert "<td>&lt;b&gt;</td>" in Path("r.html").read_text("utf-8")
    assert "Fleet" in phm_cli("evaluate", "p.csv").stdout


def test_a_true_rul_in_other_units_is_converted(phm_cli):
    result = evaluate(phm_cli, "time (h),rul (days),actual RUL (h)\n0,11,240\n120,5,120\n")
    assert (result["time_unit"], result["fleet"]["bias"]) == ("hours", 12)


def test_samples_give_the_closed_form_crps_of_a_normal(phm_cli):
    draws = norm.ppf((np.arange(2000) + 0.5) / 2000, 110, 20)
    rows = "".join(f"A,0,{draw},100,{index}\n" for index, draw in enumerate(draws[::-1]))
    unit = evaluate(phm_cli, "unit,time,rul,end_of_life,sample\n" + rows, "--report", "r.html")["units"][0]
    z = -0.5
    assert unit["crps"] == pytest.approx(20 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5), rel=1e-3)
    assert (unit["bias"], unit["coverage"]) == (pytest.approx(10), 1)
    # Between 90 and 110 lies 34 % of this distribution.
    assert [
        phm_cli("evaluate", "p.csv", "--beta", beta, "--json").lines[0]["units"][0]["alpha_lambda"]
        for beta in (0.33, 0.35)
    ] == [True, False]


def test_intervals_give_their_coverage(phm_cli):
    content = "time,rul,low,high,true_rul\n0,100,80,120,100\n50,51,50,52,50\n60,30,25,35,40\n90,10,10,10,10\n"
    result = evaluate(phm_cli, content, "--report", "r.html")
    assert (result["fleet"]["coverage"], result["fleet"]["crps"], result["units"][0]["alpha_lambda"]) == (
        0.75,
        None,
        True,
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER + WORKED + "A,190,5,300\n", "row 5, column 'end_of_life': gives another end of life"),
        (HEADER + WORKED + "A,150,45,200\n", "row 4, column 'time': repeats a time"),
        ("time,rul,low,high,eol\n0,100,110,120,100\n", "row 2, column 'low'"),
        ("time,rul\n0,100\n", "the truth is missing"),
    ],
)
def test_contradictions_are_refused(phm_cli, content, words):
    assert words in evaluate(phm_cli, content)["error"]["message"]
