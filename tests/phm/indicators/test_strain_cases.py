import numpy as np
import pytest
from PIL import Image
from scipy import stats

import phm
from image_tools.simulate import Load, SpeckledBall
from tests.campaign import write_rows
from tests.cases import COLD, HOT, MILD, case, codes, imc_after, reading

# Mirza, Tables 6-4 and 7-1, CABGA 144: the strain range at 1, 250, 500, 750 and 1,000 cycles, and the life.
CYCLES = (1, 250, 500, 750, 1000)
TESTS = [
    (HOT, (0.0039, 0.00414, 0.00425, 0.00439, 0.00452), 3135),
    (MILD, (0.00282, 0.00287, 0.00291, 0.00298, 0.003), 5726),
    (COLD, (0.00212, 0.0022, 0.0022, 0.00227, 0.00232), 8775),
]


def strained(service, built, now, noise=0.005, **fields):
    baseline = {} if built is None else {"strain": reading(built, noise)}
    return phm.assess(case(service, baseline=baseline, inspections=[{"strain": reading(now, noise)}], **fields))


def test_the_nominal_figures_are_the_published_laws():
    found = strained(HOT, 0.0039, 0.00452).indicators["strain"]
    life, left = 0.372 * 0.0039**-1.63, 0.157 * 0.00452**-1.78
    assert (found.life_nominal, found.rul_nominal) == pytest.approx((life, left))
    assert (found.equivalent_nominal, found.damage) == pytest.approx((life - left, 4.52 / 3.9 - 1))


@pytest.mark.parametrize(("test", "phase", "imc"), [(0, 1.06, 0.96), (1, 0.56, 0.51), (2, 0.36, 0.32)])
def test_the_implied_exponents_are_those_of_tables_7_3_and_7_4(test, phase, imc):
    service, strains, _ = TESTS[test]
    found = strained(service | {"cycles": 1000}, strains[0], strains[-1]).indicators["strain"].growth_exponents
    assert (found["phase"].by_strain, found["imc"].by_strain) == pytest.approx((phase, imc), abs=0.01)


@pytest.mark.parametrize(("service", "strains", "life"), TESTS)
def test_the_published_strains_give_their_ages_even_where_nothing_else_grows(service, strains, life):
    for cycles, strain in zip(CYCLES[2:], strains[2:], strict=True):
        found = strained(service, strains[0], strain)
        assert found.equivalent.low < cycles < found.equivalent.high
        assert found.indicators["strain"].informative
        assert found.characteristic_life == pytest.approx(life, rel=0.03)
        assert not codes(found)


def test_with_no_baseline_there_is_a_remaining_life_but_no_damage():
    young, old = (strained(HOT, None, strain) for strain in (0.004, 0.0052))
    found = old.indicators["strain"]
    assert (found.damage, found.equivalent_nominal, found.baseline) == (None, None, None)
    assert found.rul_nominal == pytest.approx(0.157 * 0.0052**-1.78)
    assert old.rul.low < found.rul_nominal < old.rul.high
    assert old.rul.median < 0.7 * young.rul.median


def test_a_joint_that_strains_more_lives_less_and_the_conflict_is_told():
    usual, high = (strained(HOT | {"cycles": 300}, strain, 1.05 * strain, mission=MILD) for strain in (0.0039, 0.0078))
    assert "indicators_disagree" in codes(high)
    assert high.rul.low < usual.rul.median * 2**-1.63 < high.rul.median < 0.7 * usual.rul.median


def test_the_strain_tells_an_unknown_temperature():
    assert strained({}, 0.0039, 0.0043).temperature_c.median > 85
    assert strained({}, 0.00212, 0.0022).temperature_c.median < 20


def test_strain_and_microstructure_share_one_history():
    def both(strain):
        fields = case(imc=imc_after(1000))
        fields["baseline"]["strain"], fields["inspections"][0]["strain"] = reading(0.0039), reading(strain)
        return phm.assess(fields)

    assert not codes(both(0.00452))
    assert "indicators_disagree" in codes(both(0.0039))


@pytest.mark.parametrize(
    ("strain", "said"), [(0.45, "not per cent"), (-0.004, "positive"), ({"reference": "a.png"}, "both `reference`")]
)
def test_a_strain_that_cannot_be_one_is_refused(strain, said):
    with pytest.raises(phm.PhmError, match=said):
        phm.assess(case(inspections=[{"strain": strain}]))


def test_strain_is_not_used_after_storage():
    with pytest.raises(phm.PhmError, match="belongs to one cycle"):
        strained({"temp_c": 125}, 0.0039, 0.0042)


def test_an_image_pair_is_measured_and_shown(tmp_path):
    ball = SpeckledBall(seed=2)
    for name, load in (("cold", Load()), ("still", Load()), ("hot", Load(exy=-0.0045, shift=(7.3, -4.1)))):
        Image.fromarray(ball.frame(load)).save(tmp_path / f"{name}.png")
    pair = {"reference": tmp_path / "cold.png", "deformed": tmp_path / "hot.png", "roi": ball.roi}
    fields = case(baseline={"strain": reading(0.0039)}, inspections=[{"strain": pair}])
    found = phm.assess(fields, report=tmp_path / "report.html")
    assert found.indicators["strain"].value == pytest.approx(0.0045, abs=3e-4)
    assert found.provenance.images[0].reference_sha256
    assert "image/jpeg" in (tmp_path / "report.html").read_text(encoding="utf-8")
    pair["deformed"] = tmp_path / "still.png"
    with pytest.raises(phm.PhmError, match="gives no life"):
        phm.assess(fields)


@pytest.mark.parametrize("read_outs", [5, 1])
def test_fit_finds_the_laws_from_strains_and_lives(phm_cli, tmp_path, read_outs):
    shape, temps = 4.0, {-50: 0.002, 0: 0.003, 50: 0.0045}
    ranks = stats.weibull_min.ppf((np.arange(200) + 0.5) / 200, shape)
    lives = [(low, low + 100, life, "failed") for low, s in temps.items() for life in 0.05 * s**-1.9 * ranks]
    rows = [
        ("strain", low, low + 100, n, s * (1 - (n - 1) / (0.05 * s**-1.9)) ** (-1 / 1.9))
        for low, s in temps.items()
        for n in CYCLES[:read_outs]
    ]
    growth = write_rows(tmp_path / "growth.csv", "indicator,t_min_c,t_max_c,cycles,value", rows)
    lives = write_rows(tmp_path / "life.csv", "t_min_c,t_max_c,cycles,status", lives)
    (line,) = phm_cli("fit", growth, "--life", lives, "--out", "fit.json", "--report", "r.html", "--json").lines
    for law in (line["strain"]["life"], line["strain"]["remaining"]):
        assert law["exponent"] == pytest.approx(-1.9, abs=0.02)
        assert law["coefficient"] * 0.003 ** law["exponent"] == pytest.approx(0.05 * 0.003**-1.9, rel=0.01)
    life = 0.05 * 0.003**-1.9
    found = strained(MILD, 0.003, 0.003 * (1 - 600 / life) ** (-1 / 1.9), calibration="fit.json")
    assert found.indicators["strain"].equivalent_nominal == pytest.approx(600, rel=0.03)
    assert found.equivalent.low < 600 < found.equivalent.high
    assert ("extrapolated" in codes(found)) == (read_outs == 1)


def test_an_as_built_strain_alone_revises_the_life():
    fields = case(imc=imc_after(500))
    fields["baseline"]["strain"] = reading(0.009)
    found = phm.assess(fields)
    assert "indicators_disagree" in codes(found)
    assert 0.372 * 0.009**-1.63 < found.characteristic_life < 0.75 * 3135
    assert "as-built strain was not used" in str(phm.assess(fields | {"service": {"temp_c": 125}}).warnings)


@pytest.mark.parametrize("strain", [0.0042, 0.005, 0.0065])
def test_with_a_logged_age_a_young_joints_strain_serves_as_its_baseline(strain):
    young = HOT | {"cycles": 20}
    assert strained(young, None, strain).rul.b10 == pytest.approx(strained(young, strain, strain).rul.b10, rel=0.03)


def test_a_low_strain_on_an_old_joint_lengthens_no_life():
    fields = case(HOT | {"cycles": 2500}, imc=imc_after(2500))
    without = phm.assess(fields)
    fields["inspections"][0]["strain"] = reading(0.0033)
    assert phm.assess(fields).rul.median == pytest.approx(without.rul.median)


def test_a_saved_life_is_checked_by_the_strain_and_not_moved():
    life = {"format_version": 1, "name": "a", "source": "a test", "distribution": "weibull", "shape": 3}
    found = strained(HOT, 0.002, 0.0022, life=life | {"characteristic_life": 2000, "scale_sd": 0.1})
    assert (found.characteristic_life, "indicators_disagree" in codes(found)) == (pytest.approx(2000), True)


def test_more_strain_is_never_less_urgent():
    def urgencies(calibration):
        strains = np.arange(0.0065, 0.0101, 0.0005)
        return [strained(HOT, None, strain, 0.05, calibration=calibration).urgency for strain in strains]

    assert set(urgencies("sac305-mirza")) == {"urgent"}
    # Where packages differ more, a high strain may also be a young joint of a short-lived one.
    general = urgencies("sac305")
    assert (general == sorted(general), general[0], general[-1]) == (True, "plan", "urgent")


@pytest.mark.parametrize(
    ("strains", "factors", "said"),
    [
        ({-50: [0.002] * 3, 0: [0.003, 0.003, 0.03], 50: [0.0045] * 3}, (1, 1, 1), "row 7. Check for a slip"),
        ({-50: [0.002], 0: [0.003], 50: [0.0045]}, (1, 0.4, 1), "off one law"),
        ({0: [0.003], 50: [0.0036]}, (1, 0.55), "Test a third"),
    ],
)
def test_a_doubtful_strain_law_warns_in_the_fit_and_ever_after(phm_cli, tmp_path, strains, factors, said):
    ranks = stats.weibull_min.ppf((np.arange(20) + 0.5) / 20, 4.0)
    scales = {low: factor * 0.05 * s[0] ** -1.9 for (low, s), factor in zip(strains.items(), factors, strict=True)}
    lives = [(low, low + 100, life, "failed") for low, scale in scales.items() for life in scale * ranks]
    rows = [("strain", low, low + 100, 0, each) for low, s in strains.items() for each in s]
    growth = write_rows(tmp_path / "growth.csv", "indicator,t_min_c,t_max_c,cycles,value", rows)
    lives = write_rows(tmp_path / "life.csv", "t_min_c,t_max_c,cycles,status", lives)
    assert said in str(phm_cli("fit", growth, "--life", lives, "--out", "fit.json", "--json").lines)
    assert said in str(strained(MILD, 0.003, 0.0032, calibration="fit.json").warnings)


def test_a_column_of_as_built_strains_serves_the_law_of_life(phm_cli, tmp_path):
    ranks, temps = stats.weibull_min.ppf((np.arange(50) + 0.5) / 50, 4.0), {-50: 0.002, 0: 0.003, 50: 0.0045}
    lives = [(low, low + 100, life, "failed") for low, s in temps.items() for life in 0.05 * s**-1.9 * ranks]
    rows = [("strain", low, low + 100, n, s * (1 + n / 1e4), s) for low, s in temps.items() for n in CYCLES[1:]]
    growth = write_rows(tmp_path / "growth.csv", "indicator,t_min_c,t_max_c,cycles,value,baseline", rows)
    lives = write_rows(tmp_path / "life.csv", "t_min_c,t_max_c,cycles,status", lives)
    (line,) = phm_cli("fit", growth, "--life", lives, "--out", "fit.json", "--json").lines
    assert line["strain"]["life"]["exponent"] == pytest.approx(-1.9, abs=0.02)
