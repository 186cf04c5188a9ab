import json
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import phm
from image_tools.simulate import layer_section
from tests import campaign
from tests.campaign import arrhenius, write_rows
from tests.cases import COLD, HOT, MILD, codes, imc_after, reading

HOURS, TEMPS = (100, 200, 400, 800), (85, 105, 125)


def aged(path, size, header="indicator,temp_c,hours,value_um", temps=TEMPS, name="imc"):
    rows = [(name, "", 0, size(100, 0))] + [(name, t, h, size(t, h)) for t in temps for h in HOURS]
    return write_rows(path, header, rows)


def one_exponent(temp_c, hours):
    return 1.5 * (1 + arrhenius(0.01, 0.45, temp_c) * hours**0.62)


def fitted(phm_cli, table, *options):
    (line,) = phm_cli("fit", table, "--out", "fit.json", "--json", *options).lines
    return line


def warned(line):
    return {warning["code"] for warning in line["warnings"]}


def stored(temp_c, size, baseline=1.5, **fields):
    readings = {"baseline": {"imc": reading(baseline, 0.002)}, "inspections": [{"imc": reading(size, 0.002)}]}
    return phm.assess({"calibration": "fit.json", "service": {"temp_c": temp_c}, **readings, **fields})


@pytest.mark.parametrize(
    ("package", "imc", "published_phase"), [("pbga256", (0.038, 0.058), 0.11), ("cabga36", (0.028, 0.043), 0.127)]
)
def test_the_joint_fit_beats_the_published_time_errors(phm_cli, reference, package, imc, published_phase):
    laws = {law["indicator"]: law for law in fitted(phm_cli, reference / f"tables/aging-{package}.csv")["laws"]}
    errors = laws["imc"]["time_error"]
    assert (errors["in_sample"], errors["leave_one_out"]) == pytest.approx(imc, abs=0.001)
    assert laws["imc"]["parameters"]["exponent_activation_energy_ev"] < 0
    assert laws["phase"]["time_error"]["in_sample"] <= published_phase + 0.015
    # Mirza, Tables 3-3 and 3-5 to 3-7.
    assert laws["phase"]["two_stage"]["time_error"]["in_sample"] == pytest.approx(published_phase, abs=0.003)
    assert laws["phase"]["two_stage"]["parameters"]["exponent_activation_energy_ev"] == pytest.approx(0.18, abs=0.01)
    assert laws["imc"]["two_stage"]["parameters"]["activation_energy_ev"] == pytest.approx(0.275, abs=0.01)


def test_the_resistors_give_their_known_answer(phm_cli, reference):
    table, column = reference / "tables/degradation-resistor.csv", "damage=resistance_increase_pct"
    line = fitted(phm_cli, table, "--column", column, "--form", "constant_exponent")
    found = line["laws"][0]["parameters"]
    assert (found["exponent"], found["activation_energy_ev"]) == pytest.approx((0.3697, 0.2876), abs=1e-4)
    assert "other_indicator" in warned(line)


@pytest.mark.parametrize(
    ("form", "size", "exponent", "energy_ev"),
    [
        ("constant_exponent", one_exponent, 0.62, 0.45),
        ("square_root", lambda t, h: 1.5 * (1 + arrhenius(0.02, 0.4, t) * h**0.5), 0.5, 0.4),
        ("parabolic", lambda t, h: (1.5**2 + arrhenius(0.002, 0.8, t) * h) ** 0.5, 1.0, 0.8),
        ("cubic", lambda t, h: (1.5**3 + arrhenius(0.004, 0.7, t) * h) ** (1 / 3), 1.0, 0.7),
    ],
)
def test_each_form_is_recognised_and_read_back(phm_cli, tmp_path, form, size, exponent, energy_ev):
    (law,) = fitted(phm_cli, aged(tmp_path / "t.csv", size))["laws"]
    assert law["form"] == form
    assert law["parameters"]["exponent"] == pytest.approx(exponent, abs=1e-3)
    assert law["parameters"]["activation_energy_ev"] == pytest.approx(energy_ev, abs=1e-3)
    found = stored(115, size(115, 500))
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(500, rel=0.002)
    assert found.indicators["imc"].damage == pytest.approx(size(115, 500) / 1.5 - 1)
    assert found.equivalent.median == pytest.approx(500, rel=0.03)
    arguments = "--calibration", "fit.json", "--from", "aging:125", "--amount", 100, "--to", "aging:90", "--json"
    mapped = phm_cli("map", *arguments).lines[0]["indicators"]["imc"]["amount"]
    assert size(90, mapped) == pytest.approx(size(125, 100), rel=1e-3)


def test_units_do_not_change_the_law(phm_cli, tmp_path):
    rng = np.random.default_rng(3)
    rows = [(t, h, one_exponent(t, h) * rng.lognormal(0, 0.02)) for t in TEMPS for h in (0, *HOURS) for _ in "ab"]
    plain = write_rows(tmp_path / "a.csv", "indicator,temp_c,hours,value_um", [("imc", *row) for row in rows])
    other = [(1.8 * t + 32, h / 24, 1000 * size) for t, h, size in rows]
    other = write_rows(tmp_path / "b.csv", "Temperature (°F),Time (days),IMC thickness (nm)", other)
    first, second = (fitted(phm_cli, table)["laws"][0] for table in (plain, other))
    assert second["form"] == first["form"]
    assert second["parameters"] == pytest.approx(first["parameters"], rel=1e-4)
    assert second["baselines_um"] == pytest.approx(first["baselines_um"], rel=1e-5)


def test_one_temperature_gives_no_activation_energy_and_holds_only_there(phm_cli, tmp_path):
    rows = [("imc", 125, h, one_exponent(125, h)) for h in (0, 50, *HOURS)]
    line = fitted(
        phm_cli, write_rows(tmp_path / "t.csv", "indicator,temp_c,hours,value_um", rows), "--report", "r.html"
    )
    assert line["laws"][0]["parameters"]["activation_energy_ev"] is None
    assert "no activation energy can be found" in line["warnings"][0]["message"]
    assert stored(125, one_exponent(125, 300)).equivalent.median == pytest.approx(300, rel=0.03)
    with pytest.raises(phm.PhmError, match="125 °C alone"):
        stored(100, 2.0)


def test_conditions_from_different_lots_keep_their_own_baselines(phm_cli, tmp_path):
    lots = dict(zip(TEMPS, (1.0, 1.3, 0.8), strict=True))
    rows = [("imc", t, h, lots[t] * one_exponent(t, h)) for t in TEMPS for h in (0, *HOURS)]
    (law,) = fitted(phm_cli, write_rows(tmp_path / "t.csv", "indicator,temp_c,hours,value_um", rows))["laws"]
    assert law["baselines_um"] == pytest.approx([1.5, 1.95, 1.2], rel=1e-3)
    assert law["parameters"]["activation_energy_ev"] == pytest.approx(0.45, abs=1e-3)


def test_followed_units_have_their_own_baseline_and_growth_factor(phm_cli, tmp_path):
    rng, rows = np.random.default_rng(5), []
    for temp_c in TEMPS:
        for unit in range(20):  # each chamber numbers its own
            built, factor = rng.lognormal(0, 0.1), rng.lognormal(0, 0.2)
            sizes = [built * (1 + factor * (one_exponent(temp_c, h) / 1.5 - 1)) for h in (0, *HOURS)]
            rows += [(unit, temp_c, h, s * rng.lognormal(0, 0.01)) for h, s in zip((0, *HOURS), sizes, strict=True)]
    (law,) = fitted(phm_cli, write_rows(tmp_path / "t.csv", "unit,temp_c,hours,imc_um", rows))["laws"]
    assert (law["unit_sd"], law["noise_sd"]) == pytest.approx((0.2, 0.01), rel=0.25)
    low, high = law["intervals"]["apparent_activation_energy_ev"]
    assert low < 0.45 < high < low + 0.1


def test_a_slip_is_named_by_its_row(phm_cli, tmp_path):
    table = campaign.growth_table(tmp_path / "t.csv", campaign.power_law, np.random.default_rng(2), names=["imc"])
    assert not {"outliers", "needs_review"} & warned(fitted(phm_cli, table))
    frame = pd.read_csv(table)
    frame.loc[48, "value_um"] *= 10
    frame.to_csv(table, index=False)
    assert any(re.search(r"in the fit: rows? 50\b", each["message"]) for each in fitted(phm_cli, table)["warnings"])
    assert stored(None, 4.0, service={"t_min_c": 50, "t_max_c": 150}).summary.startswith("Needs review")


def test_an_indicator_that_does_not_grow_gets_no_law(phm_cli, tmp_path):
    def truth(name, temp_c, cycles):
        return campaign.power_law(name, temp_c, cycles) * (name == "imc")

    line = fitted(phm_cli, campaign.growth_table(tmp_path / "t.csv", truth, np.random.default_rng(1)))
    assert [law["indicator"] for law in line["laws"]] == ["imc"]
    assert "uninformative" in warned(line)


@pytest.mark.parametrize("truth", [campaign.power_law, campaign.two_mechanisms])
@pytest.mark.slow
def test_intervals_from_a_simulated_campaign_hold_nine_in_ten(phm_cli, tmp_path, truth):
    rng, found = np.random.default_rng(11), []
    for _ in range(4):  # one campaign's own luck moves its coverage by several points
        lives = campaign.life_table(tmp_path / "life.csv", rng)
        fitted(phm_cli, campaign.growth_table(tmp_path / "growth.csv", truth, rng), "--life", lives)
        found.append(campaign.assess_returns(truth, "fit.json", rng, 100))
    age, rul, error, true_law_error = np.concatenate(found).mean(0)
    assert 0.85 <= age <= 0.95
    assert 0.85 <= rul <= 0.95
    assert error <= 1.3 * true_law_error


def test_life_is_fitted_with_its_survivors(phm_cli, tmp_path):
    rng = np.random.default_rng(4)
    growth = campaign.growth_table(tmp_path / "growth.csv", campaign.power_law, rng, names=["imc"])
    lives = campaign.life_table(tmp_path / "life.csv", rng, specimens=2000, stop=3500)
    life = fitted(phm_cli, growth, "--life", lives, "--report", "fit.html")["life"]
    assert life["shape"] == pytest.approx(campaign.SHAPE, rel=0.04)
    assert life["parameters"]["activation_energy_ev"] == pytest.approx(0.12, abs=0.01)
    truths = [campaign.life(temp_c) for temp_c in campaign.TESTED_C]
    assert [row["cycles"] for row in life["conditions"]] == pytest.approx(truths, rel=0.03)
    assert (tmp_path / "fit.html").read_text(encoding="utf-8").count("<img") == 5


def test_the_swing_and_length_of_the_tests_cycles_are_fitted_too(phm_cli, tmp_path):
    rng, cycles = np.random.default_rng(6), [(0, 100, 1), (-40, 125, 1), (25, 125, 2), (50, 150, 0.5), (-15, 165, 1)]

    def life(low, high, hours):
        return campaign.life((low + high) / 2) * ((high - low) / 100) ** -2.0 * hours**-0.3

    def size(low, high, hours, count):
        return 1 + arrhenius(0.01, 0.3, 0.2 * low + 0.8 * high - 30) * (hours * count) ** 0.6

    growth = [(*cycle, n, size(*cycle, n)) for cycle in cycles for n in (0, 250, 500, 1000)]
    lives = [(*cycle, n, "F") for cycle in cycles for n in life(*cycle) * rng.weibull(4, 400)]
    header = "t_min_c,t_max_c,cycle_hours,cycles,"
    lives = write_rows(tmp_path / "life.csv", header + "status", lives)
    line = fitted(phm_cli, write_rows(tmp_path / "growth.csv", header + "imc_um", growth), "--life", lives)
    assert line["laws"][0]["parameters"]["swing_weight"] == pytest.approx(0.6, abs=0.02)
    assert line["life"]["parameters"]["swing_exponent"] == pytest.approx(2.0, abs=0.1)
    service = {"t_min_c": -10, "t_max_c": 130, "cycle_hours": 1.5}
    found = stored(None, size(-10, 130, 1.5, 600), 1.0, service=service)
    assert found.indicators["imc"].equivalent_nominal == pytest.approx(600, rel=0.01)
    assert found.characteristic_life == pytest.approx(life(-10, 130, 1.5), rel=0.03)
    assert "extrapolated" not in codes(found)


def test_cycles_that_differ_in_mean_and_swing_at_once_give_a_physical_law(phm_cli, tmp_path):
    def size(low, high, count):
        """Diffusion, summed over a cycle of equal ramps and dwells."""
        temp_c = np.interp(np.linspace(0, 4, 200), range(5), [low, low, high, high, low])
        return (1.4**2 + arrhenius(1e-3, 0.7, temp_c).mean() * count) ** 0.5

    rng, cycles = np.random.default_rng(0), [(-40, 125), (0, 100)]
    rows = [(*c, n, size(*c, n) * rng.lognormal(0, 0.02)) for c in cycles for n in (0, 250, 500, 1000, 2000) * 4]
    (law,) = fitted(phm_cli, write_rows(tmp_path / "t.csv", "t_min_c,t_max_c,cycles,imc_um", rows))["laws"]
    assert 0.5 < law["parameters"]["time_activation_energy_ev"] < 1.1
    for (low, high), tested in (((-20, 112), True), ((-35, 120), True), ((-30, 115), False), ((50, 150), False)):
        found = stored(None, size(low, high, 1000), 1.4, service={"t_min_c": low, "t_max_c": high})
        assert found.equivalent.low < 1000 < found.equivalent.high
        assert tested or "extrapolated" in codes(found)


def test_between_two_distant_temperatures_the_interval_allows_for_a_bend(phm_cli, tmp_path):
    rng, published = np.random.default_rng(1), {-50: COLD, 50: HOT}
    rows = [
        (t, t + 100, n, imc_after(n, c) * rng.lognormal(0, 0.02)) for t, c in published.items() for n in (0, *HOURS) * 5
    ]
    fitted(
        phm_cli, write_rows(tmp_path / "t.csv", "t_min_c,t_max_c,cycles,imc_um", rows), "--form", "constant_exponent"
    )
    found = stored(None, imc_after(2500, MILD), 1.0, service=MILD)
    assert found.equivalent.low < 2500 < found.equivalent.high


def test_three_read_outs_that_plainly_grow_are_enough(phm_cli, tmp_path):
    rows = [("imc", 125, hours, size) for hours, size in ((0, 1.40), (100, 2.32), (250, 2.80), (500, 3.56))]
    assert fitted(phm_cli, write_rows(tmp_path / "t.csv", AGING.strip(), rows))["laws"]


def test_a_baseline_unlike_the_calibrations_is_doubted(phm_cli, tmp_path):
    fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent))
    assert [codes(stored(105, 2 * size, size)) for size in (1.5, 3, 15)] == [set(), {"extrapolated"}, {"needs_review"}]


def test_the_life_table_takes_the_cycles_length_from_the_growth_table(phm_cli, tmp_path):
    rng = np.random.default_rng(2)
    growth = campaign.growth_table(tmp_path / "growth.csv", campaign.power_law, rng, names=["imc"])
    pd.read_csv(growth).assign(cycle_hours=0.25, finish="OSP").to_csv(growth, index=False)
    line = fitted(phm_cli, growth, "--life", campaign.life_table(tmp_path / "life.csv", rng))
    assert "columns_ignored" in warned(line)
    found = stored(None, 4.0, service=HOT | {"cycle_hours": 0.25})
    assert found.characteristic_life == pytest.approx(line["life"]["conditions"][-1]["cycles"])


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda rows: rows.cycles * np.where(rows.index == 100, 10, 1), "row 102"),
        (lambda rows: rows.cycles * (rows.t_max_c / 100) ** 3, "longer in the hotter"),
        (
            lambda rows: np.where(rows.t_max_c == 150, 3300 * (rows.cycles / 3300) ** 0.25, rows.cycles),
            "one Weibull shape",
        ),
    ],
)
def test_lives_that_cannot_be_right_are_doubted_in_every_assessment(phm_cli, tmp_path, spoil, said):
    lives = campaign.life_table(tmp_path / "life.csv", np.random.default_rng(2), stop=1e9)
    pd.read_csv(lives).assign(cycles=spoil).to_csv(lives, index=False)
    fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent), "--life", lives)
    assert any(said in warning.message for warning in stored(105, 2.0, mission=HOT).warnings)


def test_without_a_life_test_the_remaining_life_needs_review(phm_cli, tmp_path):
    table = campaign.growth_table(tmp_path / "t.csv", campaign.power_law, np.random.default_rng(1), names=["imc"])
    fitted(phm_cli, table)
    found = stored(None, 1 + campaign.power_law("imc", 100, 800), 1.0, service={"t_min_c": 50, "t_max_c": 150})
    assert found.equivalent.low < 800 < found.equivalent.high
    assert "life_borrowed" in codes(found)
    assert found.urgency == "review"


def test_a_life_test_serves_beside_aging_tests_alone(phm_cli, tmp_path):
    lives = campaign.life_table(tmp_path / "life.csv", np.random.default_rng(1), specimens=500, temps=[100])
    line = fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent), "--life", lives)
    assert "one_temperature" in warned(line)
    found = stored(105, one_exponent(105, 200), mission={"t_min_c": 50, "t_max_c": 150})
    assert found.characteristic_life == pytest.approx(campaign.life(100), rel=0.04)
    assert "extrapolated" in codes(found)


def test_images_are_measured_and_fitted(phm_cli, tmp_path):
    rows = []
    for seed, (temp_c, hours) in enumerate([("", 0), *((t, h) for t in (85, 125) for h in (100, 300, 900))]):
        section = layer_section(one_exponent(temp_c or 0, hours), seed=seed)
        Image.fromarray(section.pixels).save(tmp_path / f"µ  {seed}.png")
        rows.append(("IMC", temp_c, hours, f"µ  {seed}.png", section.um_per_px))
    (law,) = fitted(phm_cli, write_rows(tmp_path / "t.csv", "indicator,temp_c,hours,image,um_per_px", rows))["laws"]
    assert law["baselines_um"] == pytest.approx([1.5], rel=0.04)
    assert stored(105, one_exponent(105, 400)).equivalent.median == pytest.approx(400, rel=0.15)


GOOD = "".join(f"imc,{t},{h},{one_exponent(t, h)}\n" for t in TEMPS for h in HOURS)
AGING = "indicator,temp_c,hours,value_um\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (AGING + GOOD, "no baseline"),
        (AGING + "imc,,0,1.5\nimc,,100,2\n" + GOOD, "row 3, column 'temp_c'"),
        (AGING + "imc,,0,1.5\nimc,398,100,2\n" + GOOD, "melts"),
        (AGING + "imc,,0,1.5\nimc,85,-5,2\n" + GOOD, "row 3, column 'hours'"),
        (AGING + "imc,,0,1.5\nimc,85,50,\n" + GOOD, "row 3, column 'value_um'"),
        (AGING + "imc,,0,0\n" + GOOD, "above zero"),
        (AGING + "imc,,0,1.5\nimc,85,100,2\nimc,105,100,3\nimc,125,100,4\n", "one read-out"),
        (AGING + "imc,,0,9\n" + "".join(f"imc,85,{h},{9 - h / 500}\n" for h in (50, *HOURS)), "no growth"),
        ("indicator,t_min_c,t_max_c,cycles,damage\nimc,100,0,250,0.1\n", "must be above"),
        ("temp_c,hours,value_um\n85,0,1\n", "say what was measured"),
        ("indicator,temp_c,hours,damage\nimc,85,0,1\n" + GOOD, "subtract 1"),
        ("a,b\n1,2\n", "no header"),
        (AGING + GOOD * 1700, "over the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_table_gets_its_cause_and_no_calibration(phm_cli, tmp_path, text, said):
    (tmp_path / "t.csv").write_text(text)
    assert said in fitted(phm_cli, "t.csv")["error"]["message"]
    assert not (tmp_path / "fit.json").exists()


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([(900, "survived")] * 9, "0 failures"),
        ([(900, "failed")] * 9, "all but equal"),
        ([(900, "failed"), (0, "failed")], "row 3"),
        ([(900, "failed"), (950, "broke?")], "neither failed nor survived"),
    ],
)
def test_a_bad_life_table_gets_its_cause(phm_cli, tmp_path, rows, said):
    lives = write_rows(tmp_path / "life.csv", "t_min_c,t_max_c,cycles,status", [(0, 100, *row) for row in rows])
    assert said in fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent), "--life", lives)["error"]["message"]


def test_serial_numbers_are_not_taken_for_counts(phm_cli, tmp_path):
    rows = [(number, 0, 100, 900 + 37 * number, "failed") for number in range(1, 10)]
    lives = write_rows(tmp_path / "life.csv", "Number,t_min_c,t_max_c,cycles,status", rows)
    assert (
        "serial numbers" in fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent), "--life", lives)["error"]["message"]
    )


def test_another_json_file_is_not_overwritten(phm_cli, tmp_path):
    (tmp_path / "fit.json").write_text('{"asset": "mine"}')
    assert fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent))["error"]["code"] == "invalid_option"
    assert json.loads((tmp_path / "fit.json").read_text()) == {"asset": "mine"}


def test_names_stay_text_in_the_report(phm_cli, tmp_path):
    fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent, name="<b>x"), "--name", "<i>y", "--report", "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page
    assert "<i>y" not in page


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("indicator,T (°C),t (h),value_um,baseline", lambda t, h: (t, h, one_exponent(t, h) * t, 1.5 * t)),
        (
            "indicator,T/K,t [d],size (nm),Initial (µm)",
            lambda t, h: (t + 273.15, h / 24, 1e3 * one_exponent(t, h), 1.5),
        ),
        (
            "indicator,temp,time,damage",
            lambda t, h: (f"{t * 1.8 + 32} °F", f"{h}h", f"{one_exponent(t, h) / 1.5 - 1:%}"),
        ),
    ],
)
def test_symbols_baselines_beside_sizes_and_units_in_cells_give_the_true_law(phm_cli, tmp_path, header, row):
    table = write_rows(tmp_path / "t.csv", header, [("imc", *row(t, h)) for t in TEMPS for h in HOURS])
    found = fitted(phm_cli, table, "--form", "constant_exponent")["laws"][0]["parameters"]
    assert (found["exponent"], found["activation_energy_ev"]) == pytest.approx((0.62, 0.45), rel=1e-4)
    assert stored(105, one_exponent(105, 400)).equivalent.median == pytest.approx(400, rel=0.03)


@pytest.mark.parametrize(
    ("temps", "temp_c", "doubted"), [((50, 150), 100, True), ((50, 150), 145, False), ((50, 100, 150), 75, False)]
)
def test_far_between_only_two_temperatures_is_extrapolated(phm_cli, tmp_path, temps, temp_c, doubted):
    fitted(phm_cli, aged(tmp_path / "t.csv", one_exponent, temps=temps))
    warnings = stored(temp_c, one_exponent(temp_c, 400)).warnings
    assert any(each.code == "extrapolated" and "third temperature" in each.message for each in warnings) == doubted


def test_a_column_under_an_unknown_header_is_asked_for_by_name(phm_cli, tmp_path):
    table = aged(tmp_path / "t.csv", one_exponent, "indicator,Ofen,hours,value_um")
    assert "--column temp_c=HEADER" in fitted(phm_cli, table)["error"]["message"]
