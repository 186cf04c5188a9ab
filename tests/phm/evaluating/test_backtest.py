import numpy as np
import pytest

from phm.evaluating import published_backtest as published
from phm.evaluating.backtest_scores import score
from phm.evaluating.predictions import Criteria
from tests import campaign


@pytest.fixture
def tables(tmp_path):
    rng = np.random.default_rng(8)
    growth = campaign.growth_table(tmp_path / "growth.csv", campaign.power_law, rng, names=["imc"])
    return growth, "--life", campaign.life_table(tmp_path / "life.csv", rng, stop=1e9)


@pytest.mark.slow
def test_held_out_units_are_scored_beside_the_point_method(phm_cli, tmp_path, tables):
    (found,) = phm_cli("backtest", *tables, "--csv", "out.csv", "--report", "r.html", "--json").lines
    assert found["age"]["posterior"]["predictions"] == found["age"]["point_imc"]["predictions"] == 90
    assert found["age"]["posterior"]["coverage"] == pytest.approx(0.9, abs=0.08)
    assert found["rul"]["posterior"]["coverage"] == pytest.approx(0.9, abs=0.08)
    again = phm_cli("evaluate", "out.csv", "--json").lines[0]["fleet"]
    assert again | {"alpha_lambda": 0} == pytest.approx(found["rul"]["posterior"] | {"alpha_lambda": 0})
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 4


def test_a_held_out_condition_does_not_shape_its_own_prediction(phm_cli, tmp_path):
    def truth(name, temp_c, cycles):
        return campaign.power_law(name, temp_c, cycles * (2 if temp_c == 75 else 1))

    table = campaign.growth_table(tmp_path / "t.csv", truth, np.random.default_rng(1), names=["imc"], unit_sd=0.02)
    (found,) = phm_cli("backtest", table, "--hold-out", "condition", "--json").lines
    (middle,) = (row["age"] for row in found["conditions"] if row["condition"] == "25 to 125 °C")
    assert middle["point_imc"]["median_error"] == pytest.approx(1.0, abs=0.15)
    assert found["rul"] is None


def test_an_input_is_not_overwritten(phm_cli, tables):
    assert "overwrite" in phm_cli("backtest", *tables, "--csv", tables[0], "--json").lines[0]["error"]["message"]


def test_leaving_a_published_package_out_gives_its_laws_known_error():
    predictions, life = published.packages()
    assert life["mean_error"]["point_phase"] == pytest.approx(0.105, abs=0.001)
    assert score("", predictions, Criteria(), []).ages["posterior"]["predictions"] == 3 * 3 * 4
