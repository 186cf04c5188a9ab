"""One law of time at temperature, fitted to aging and cycling tests together."""

import json
from pathlib import Path

import numpy as np
import pytest

import phm
from tests import campaign
from tests.campaign import write_rows
from tests.cases import MILD, codes, reading
from tests.field import hours_at_125

HEADER = "temp_c,hours,t_min_c,t_max_c,cycles,cycle_hours,"
RATE, ENERGY = 0.11, 0.8


def worth(low, high, hours=1.0, energy=ENERGY):
    """Of a cycle with equal ramps and dwells."""
    return (
        hours
        * hours_at_125(np.interp(np.arange(0.5, 4000) / 1000, range(5), [low, low, high, high, low]), energy).mean()
    )


def read_outs(energy=ENERGY):
    """Each row's conditions, and the hours at 125 °C that they are worth."""
    aged = [((t, h, "", "", "", ""), h * hours_at_125(t, energy)) for t in (100, 150) for h in (0, 100, 400, 900)]
    cycles = (-40, 125, 1), (0, 100, 2)
    return aged + [
        (("", "", a, b, n, h), n * worth(a, b, h, energy)) for a, b, h in cycles for n in (0, 500, 1000, 2000)
    ]


def fitted(phm_cli, table, *options):
    return phm_cli("fit", table, "--form", "diffusion", "--out", "fit.json", "--json", *options).lines[0]


def assessed(service, built, found, name="imc", **fields):
    readings = {"baseline": {name: reading(built)}, "inspections": [{name: reading(found)}]}
    return phm.assess({"calibration": "fit.json", "service": service, **readings, **fields})


@pytest.mark.parametrize("layout", ["one baseline", "a lot for each test", "a column of baselines"])
@pytest.mark.slow
def test_exact_tests_give_the_law_in_micrometres(phm_cli, tmp_path, layout):
    built = [1.0 + 0.5 * (index // 4) * (layout != "one baseline") for index in range(16)]
    rows = [(*row, y0 + RATE * hours**0.5, y0) for (row, hours), y0 in zip(read_outs(), built, strict=True)]
    if layout == "a column of baselines":
        table = write_rows(
            tmp_path / "t.csv", HEADER + "imc_um,baseline_um", [row for row in rows if row[-2] > row[-1]]
        )
    else:
        table = write_rows(tmp_path / "t.csv", HEADER + "imc_um", [row[:-1] for row in rows])
    (law,) = fitted(phm_cli, table, "--report", "r.html")["laws"]
    assert (law["form"], law["parameters"]["time_activation_energy_ev"]) == (
        "diffusion",
        pytest.approx(ENERGY, abs=0.002),
    )
    assert law["parameters"]["activation_energy_ev"] == pytest.approx(ENERGY, abs=0.002)
    cycle = {"t_min_c": 10, "t_max_c": 135, "cycle_hours": 3}
    found = assessed(cycle, 3.0, 3.0 + RATE * (700 * worth(10, 135, 3)) ** 0.5)
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(700, rel=0.01)
    (back,) = phm_cli("backtest", table, "--form", "diffusion", "--json").lines
    assert back["age"]["posterior"]["median_error"] < 0.05


def test_ag3sn_gets_its_own_exponent(phm_cli, tmp_path):
    rows = [(*row, 1.2 * (1 + 0.004 * hours**0.7) ** 0.25) for row, hours in read_outs(1.0)]
    (law,) = fitted(phm_cli, write_rows(tmp_path / "t.csv", HEADER + "phase_um", rows))["laws"]
    assert (law["parameters"]["exponent"], law["parameters"]["time_activation_energy_ev"]) == pytest.approx(
        (0.7, 1.0), abs=0.005
    )
    found = assessed({"temp_c": 125}, 1.2, 1.2 * (1 + 0.004 * 800**0.7) ** 0.25, "phase")
    assert found.indicators["phase"].equivalent_nominal == pytest.approx(800, rel=0.01)


@pytest.mark.slow
def test_noisy_tests_give_intervals_that_hold(phm_cli, tmp_path):
    rng, held = np.random.default_rng(3), []

    def size(hours):
        return (1.3 + RATE * rng.lognormal(0, 0.1) * hours**0.5) * rng.lognormal(0, 0.01)

    for _ in range(5):
        rows = [(*row, size(hours)) for row, hours in read_outs() * 3]
        fitted(phm_cli, write_rows(tmp_path / "t.csv", HEADER + "imc_um", rows))
        for temp_c, hours in zip(rng.uniform(70, 140, 30), np.exp(rng.uniform(6, 9, 30)), strict=True):
            age = assessed({"temp_c": temp_c}, size(0), size(hours * hours_at_125(temp_c, ENERGY))).equivalent
            held.append(age.low < hours < age.high)
    assert 0.85 <= np.mean(held) <= 0.98


def test_one_temperature_borrows_the_usual_energy(phm_cli, tmp_path):
    rows = [(125, h, 1.3 + RATE * h**0.5) for h in (0, 100, 200, 400, 800)]
    line = fitted(phm_cli, write_rows(tmp_path / "t.csv", "temp_c,hours,imc_um", rows))
    assert "0.68 eV" in str(line["assumptions"])
    found = assessed({"temp_c": 100}, 1.3, 1.3 + RATE * (2000 * hours_at_125(100, 0.68)) ** 0.5)
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(2000, rel=0.01)


@pytest.mark.parametrize(("alloy", "doubted"), [("Sn63Pb37", True), ("SAC105", True), ("SAC305", False)])
def test_a_calibration_never_borrows_another_alloys_life_without_review(phm_cli, tmp_path, alloy, doubted):
    rows = [(t, h, 1.3 + RATE * (h * hours_at_125(t, ENERGY)) ** 0.5) for t in (100, 125) for h in (0, 100, 400, 900)]
    phm_cli("fit", write_rows(tmp_path / "t.csv", "temp_c,hours,imc_um", rows), "--alloy", alloy, "--out", "fit.json")
    assert json.loads((tmp_path / "fit.json").read_bytes())["solidus_c"] == (183 if "Pb" in alloy else 217)
    assert ("life_borrowed" in codes(assessed({"temp_c": 110}, 1.3, 2.0, mission=MILD))) == doubted


def test_lives_join_the_diffusion_law(phm_cli, tmp_path):
    table = write_rows(tmp_path / "t.csv", HEADER + "imc_um", [(*row, 1 + RATE * h**0.5) for row, h in read_outs()])
    lives = campaign.life_table(tmp_path / "life.csv", np.random.default_rng(1), specimens=300)
    fitted(phm_cli, table, "--life", lives, "--cycle-hours", 1)
    found = assessed({"t_min_c": 25, "t_max_c": 125, "cycle_hours": 1}, 1, 1 + RATE * (900 * worth(25, 125)) ** 0.5)
    assert found.characteristic_life == pytest.approx(campaign.life(75), rel=0.05)
    assert (found.equivalent.median, found.warnings) == (pytest.approx(900, rel=0.05), [])


def test_a_calibration_of_format_3_still_opens():
    """It was fitted to simulated tests of this file's law, and to simulated lives."""
    path, cycle = (
        Path(__file__).parents[1] / "released" / "calibration-3.json",
        {"t_min_c": 25, "t_max_c": 125, "cycle_hours": 1},
    )
    found = assessed(cycle, 2.0, 2.0 + RATE * (900 * worth(25, 125)) ** 0.5, calibration=str(path))
    assert found.equivalent.median == pytest.approx(900, rel=0.06)
    assert found.characteristic_life == pytest.approx(campaign.life(75), rel=0.1)
