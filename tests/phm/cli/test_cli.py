import json

import pytest

import phm
from tests.cases import COLD, MILD, case


def test_json_has_a_line_for_each_input_and_a_failure_stops_no_other(phm_cli, tmp_path):
    (tmp_path / "good.json").write_text(json.dumps(case(imc=4.0)))
    result = phm_cli("assess", "good.json", "absent.toml", "good.json", "--json", "--report", "all.html")
    assert result.exit_code == 1
    assert result.lines[1]["error"]["code"] == "file_not_found"
    assert result.lines[0] == result.lines[2] == phm.assess(case(imc=4.0)).model_dump(mode="json")
    page = (tmp_path / "all.html").read_text("utf-8")
    assert page.count("<article>") == 2
    assert "absent.toml" in page


@pytest.mark.parametrize(
    "content",
    [
        case(COLD, phase=1.0, imc=1.5),
        case({}, imc=3.0),
        case({"temp_c": 100}, imc=3.0),
        case({"kind": "aging", "hours": 300}, imc=3.0, mission=MILD | {"cycles_per_day": 2}),
        case(MILD | {"cycles": 0}, phase=0.5),
    ],
)
def test_every_kind_of_result_prints_and_reports(phm_cli, tmp_path, content):
    (tmp_path / "case.json").write_text(json.dumps(content))
    result = phm_cli("assess", "case.json", "--report", "out/report.html")
    expected = phm.assess(content)
    assert expected.advice in " ".join(result.stdout.split())
    assert all(warning.code in (tmp_path / "out/report.html").read_text("utf-8") for warning in expected.warnings)


def test_a_slip_after_report_cannot_overwrite_a_case(phm_cli, tmp_path):
    for name in ("a.json", "b.json"):
        (tmp_path / name).write_text(json.dumps(case(imc=4.0)))
    assert phm_cli("assess", "--report", "a.json", "b.json").exit_code == 1
    assert json.loads((tmp_path / "a.json").read_text()) == case(imc=4.0)


def test_an_asset_name_cannot_drive_the_terminal(phm_cli, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(case(imc=4.0, asset="[/bold]\x1b[2J")))
    assert phm_cli("assess", "case.json").stdout.startswith("[/bold]\ufffd[2J")


def test_calibrations_are_listed_with_their_conditions(phm_cli):
    found = {line["name"]: line["conditions"] for line in phm_cli("calibrations", "--json").lines}
    assert set(found) == {"sac305", "snpb"} | {
        f"sac305-{name}" for name in ("mirza", "cabga144", "cabga36", "pbga256", "pbga676")
    }
    assert found["sac305-cabga36"] == {"cycling": None, "aging": "60 to 125 °C, measured to 672 h"}
    assert "100 K swing" in phm_cli("calibrations").stdout


def test_the_demo_finds_its_true_ages_and_keeps_the_users_edits(phm_cli, tmp_path):
    field, measured, thesis = lines = phm_cli("demo", "--json").lines
    for line in lines:
        assert line["equivalent_from_damage"]["low"] < line["true_age"] < line["equivalent_from_damage"]["high"]
        assert line["indicators"]["imc"]["equivalent_nominal"] == pytest.approx(
            line["true_age"], rel=0.08 if line is not measured else 0.5
        )
    assert thesis["indicators"]["phase"]["equivalent_nominal"] == pytest.approx(504, rel=0.08)
    assert (field["provenance"]["calibration"]["name"], field["urgency"], field["warnings"]) == (
        "sac305",
        "routine",
        [],
    )
    folder = tmp_path / "phm-demo"
    edited = (folder / "case.toml").read_text("utf-8").replace("DEMO-0001", "mine")
    (folder / "case.toml").write_text(edited, "utf-8")
    (folder / "report.html").write_text("my notes")
    again = phm_cli("demo")
    assert "simulated" in again.stdout
    assert "True age: 504 hours" in again.stdout
    assert "True age: 2,192" not in again.stdout
    assert (folder / "case.toml").read_text("utf-8") == edited
    assert (folder / "report.html").read_text() == "my notes"
    assert "<h1>mine</h1>" in (folder / "report-2.html").read_text("utf-8")


@pytest.mark.parametrize(("age", "shown"), [({}, False), ({"cycles": 2000}, True)])
def test_the_hot_end_is_shown_only_with_a_logged_age(phm_cli, tmp_path, age, shown):
    content = {"service": {"t_min_c": 20, "t_max_c": 95} | age, "baseline": {"imc": 1.3}, "inspections": [{"imc": 2}]}
    (tmp_path / "case.json").write_text(json.dumps(content))
    assert phm.assess(content).t_max_c_revised is not None
    assert ("Hot end" in phm_cli("assess", "case.json", "--verbose").stdout) == shown
