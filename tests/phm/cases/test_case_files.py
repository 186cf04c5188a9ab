import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import phm
from tests.cases import HOT, case, codes

TOML = """asset = "Prüfling 7"
calibration = "sac305-cabga144"
[service]
t_min_c = 50
t_max_c = 150
[baseline]
phase = { value = 1.0, se = 0.01 }  # µm
[[inspections]]
phase = { value = 1.0723463, se = 0.01 }
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "case.toml").write_bytes(TOML.replace("\n", newline).encode(encoding))
    result = phm.assess(tmp_path / "case.toml")
    assert result.asset == "Prüfling 7"
    assert result.indicators["phase"].equivalent_nominal == pytest.approx(1000, abs=0.01)
    assert codes(result) == ({"encoding_guessed"} if encoding == "cp1252" else set())


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"servise": {}}, "unknown field 'servise'; did you mean 'service'"),
        ({"service": {"tmax_c": 1}}, "service: unknown field 'tmax_c'; did you mean 't_max_c'"),
        ({"inspections": [{"imc": {"value": -2}}]}, "inspections[0].imc.value: a size must be positive"),
        ({"inspections": [{"imc": {"value": 4200}}]}, "in µm"),
        ({"inspections": [{"imc": {"value": True}}]}, "should be a number"),
        ({"inspections": [{"imc": {"value": float("nan")}}]}, "finite"),
        ({"inspections": [{"imc": {"value": 2, "se": 5}}]}, "both are in µm"),
        ({"inspections": [{"imc": {"value": 2, "images": ["a.png"]}}]}, "either `value`"),
        ({"inspections": [{"imc": {"value": 2, "um_per_px": 0.1}}]}, "goes with `images`"),
        ({"inspections": [{}]}, "has no reading"),
        ({"inspections": []}, "at least 1"),
        ({"inspections": [{"imc": 2}, {"imc": 3}]}, "needs `elapsed`"),
        ({"service": HOT | {"cycles": 10}, "inspections": [{"imc": 2}, {"imc": 3, "elapsed": 50}]}, "logged age"),
        ({"service": {"t_min_c": 150, "t_max_c": 50}}, "t_min_c (150) is above t_max_c (50)"),
        ({"service": {"t_min_c": 50, "t_max_c": 50}}, "make no cycle"),
        ({"service": {"t_min_c": 150, "t_max_c": 250}}, "melts at 217"),
        ({"service": {"temp_c": 398}}, "melts at 217"),
        ({"service": {"t_min_c": -300, "t_max_c": 50}}, "absolute zero"),
        ({"service": HOT | {"hours": 5}}, 'belongs to kind = "aging"'),
        ({"service": HOT | {"cycle_hours": 6, "cycles_per_day": 24}}, "do not fit into a day"),
        ({"mission": {"t_max_c": 230}}, "mission.t_max_c"),
        ({"mission": {"t_max_c": 20}}, "give both"),
        ({"calibration": "sac305-cabga114"}, "did you mean 'sac305-cabga144'"),
        ({"inspections": [{"imc": 2, "date": "2026-02-01"}, {"imc": 3, "elapsed": 9, "date": "2026-01-01"}]}, "dates"),
        ({"confidence": 90}, "confidence"),
    ],
)
def test_a_mistake_gets_one_message_that_names_it(phm_cli, tmp_path, fields, words):
    (tmp_path / "case.json").write_text(json.dumps(case(imc=2.0) | fields))
    result = phm_cli("assess", "case.json")
    assert result.exit_code == 1
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    assert words in result.stderr
    assert "case.json" in result.stderr


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b'{"asset": "a", "asset": "b"}', "twice"),
        (b'asset = "C:\\Users\\lab"', "forward slashes"),
        (b"asset = ", "not valid TOML"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b'{"a":' * 50_000, "nested over the limit"),
        (b"#" * 1_000_001, "limit"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_case_says_why(tmp_path, content, words):
    (tmp_path / "case.toml").write_bytes(content)
    with pytest.raises(phm.PhmError, match=words):
        phm.load_case(tmp_path / "case.toml")


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes_give_a_refusal_not_a_crash(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_bytes(content)
    with pytest.raises(phm.PhmError):
        phm.load_case(path)
