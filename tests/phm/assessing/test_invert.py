import json

import numpy as np
import pytest

from models.inversion import four_point
from tests.cases import imc_after, phase_after

ELAPSED = np.array([0.0, 250.0, 500.0, 750.0])


def inverted(phm_cli, tmp_path, noise, elapsed=ELAPSED, **fields):
    sizes = {"phase": 1.1 * phase_after(500 + elapsed), "imc": 1.4 * imc_after(500 + elapsed)}
    inspections = [
        {"elapsed": time} | {name: {"value": size[i], "se": noise * size[i]} for name, size in sizes.items()}
        for i, time in enumerate(elapsed)
    ]
    (tmp_path / "case.json").write_text(json.dumps({"inspections": inspections, **fields}))
    return phm_cli("invert", "case.json", "--json").lines[0]


def test_exact_readings_give_all_four_unknowns(phm_cli, tmp_path):
    found = inverted(phm_cli, tmp_path, 0.0)["indicators"]
    for name, truth in (("phase", (500, 1.1, 3.6e-4, 0.984)), ("imc", (500, 1.4, 0.0069, 0.91))):
        assert [found[name][key] for key in ("age", "baseline_um", "coefficient", "exponent")] == pytest.approx(
            truth, rel=2e-3
        )
        assert found[name]["identifiable"]


@pytest.mark.parametrize("noise", [0.001, 0.01])
def test_a_little_noise_leaves_the_age_free_and_says_so(phm_cli, tmp_path, noise):
    found = inverted(phm_cli, tmp_path, noise)
    assert not any(each["identifiable"] for each in found["indicators"].values())
    assert {warning["code"] for warning in found["warnings"]} == {"not_identifiable"}


def test_a_baseline_makes_the_age_identifiable(phm_cli, tmp_path):
    found = inverted(phm_cli, tmp_path, 0.001, baseline={"imc": {"value": 1.4, "se": 0.001}})["indicators"]["imc"]
    assert found["identifiable"]
    assert found["low"] < 500 < found["high"] < 600


def test_three_inspections_are_too_few(phm_cli, tmp_path):
    assert inverted(phm_cli, tmp_path, 0.0, ELAPSED[:3])["error"]["code"] == "too_few_readings"


def test_the_interval_holds_the_true_age():
    rng, truth = np.random.default_rng(0), imc_after(500 + ELAPSED)
    fits = [four_point(ELAPSED, truth * rng.lognormal(0, 1e-4, 4), 1e-4 * truth, 1.0, 0.9) for _ in range(80)]
    assert 0.82 <= np.mean([fit.low <= 500 <= fit.high for fit in fits]) <= 0.99
