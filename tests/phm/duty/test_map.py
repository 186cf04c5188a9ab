from pathlib import Path

import pytest


def mapped(phm_cli, source, amount, target, *options, package="pbga256"):
    arguments = "--calibration", f"sac305-{package}", "--from", source, "--amount", amount, "--to", target
    return phm_cli("map", *arguments, *options, "--json").lines[0]


def test_storage_maps_as_equation_6_3(phm_cli):
    result = mapped(phm_cli, "aging:125", 480, "cycling:50:150", "--report", "r.html")
    assert result["indicators"]["phase"]["amount"] == pytest.approx(12 * 480**0.68, rel=0.015)
    assert result["indicators"]["imc"]["amount"] == pytest.approx((0.14 * 480**0.5 / 0.0063) ** (1 / 0.88))
    assert not result["warnings"]
    assert Path("r.html").read_text("utf-8").count("image/svg+xml") == 2


def test_cycles_map_as_table_4_12_and_back(phm_cli):
    there = mapped(phm_cli, "cycling:0:100", 1000, "cycling:50:150", package="cabga144")["indicators"]
    assert there["phase"]["amount"] == pytest.approx(0.32 * 1000**0.61, rel=0.025)
    assert there["imc"]["amount"] == pytest.approx(0.47 * 1000**0.573, rel=0.025)
    back = mapped(phm_cli, "cycling:50:150", there["imc"]["amount"], "cycling:0:100", package="cabga144")
    assert back["indicators"]["imc"]["amount"] == pytest.approx(1000)


def test_a_figure_past_the_life_is_given_with_a_warning(phm_cli):
    result = mapped(phm_cli, "aging:125", 480, "cycling:0:100")
    assert result["indicators"]["imc"]["amount"] == pytest.approx((0.14 * 480**0.5 / 0.0029) ** 2)
    assert "beyond_life" in {warning["code"] for warning in result["warnings"]}


@pytest.mark.parametrize(
    ("source", "amount"),
    [("aging", 1), ("cycling:50", 1), ("cycling:150:50", 1), ("aging:300", 1), ("aging:125", -1), ("aging:x", 1)],
)
def test_an_impossible_request_is_refused(phm_cli, source, amount):
    assert mapped(phm_cli, source, amount, "cycling:-50:50")["error"]["code"] in (
        "invalid_option",
        "impossible_conditions",
    )
