"""`phm fit` and `phm backtest` on simulated cracks, which start and grow as Darveaux's Eq. 16 says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phm

# Each test cycle, with the median cycles to start a crack and the median share of the width that it gains in one.
HARSH = (-40, 125, 300, 1 / 1200)
MILD = (0, 100, 700, 1 / 2800)
GROWTH_SD = 0.2


def campaign(seed, cycles=(HARSH, MILD), joints=6, followed=False):
    rng, rows = np.random.default_rng(seed), []
    for low, high, start, growth in cycles:
        for step, age in enumerate((start + 1 / growth) * np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.9])):
            if step == 0 or not followed:
                starts = start * np.exp(0.3 * rng.normal(size=joints))
                growths = growth * np.exp(GROWTH_SD * rng.normal(size=joints))
            true = np.clip(growths * (age - starts), 0, 1)
            read = np.where((true > 0) & (true < 1), np.clip(true + 0.03 * rng.normal(size=joints), 0, 1), true)
            for number, share in enumerate(read.round(3)):
                unit = f"J{number}" if followed else f"J{step}-{number}"
                rows.append({"unit": unit, "t_min_c": low, "t_max_c": high, "cycles": round(age), "crack": share})
    return pd.DataFrame(rows)


def codes(result):
    return {warning["code"] for warning in result.to_dict()["warnings"]}


@pytest.fixture(scope="module")
def fitted():
    return phm.fit(campaign(1, joints=12))


def test_the_start_the_growth_and_their_scatter_are_found(fitted):
    found = fitted.to_dict()["crack"]
    for each, (_, _, start, growth) in zip(found["conditions"], (HARSH, MILD), strict=True):
        assert each["initiation_cycles"] == pytest.approx(start, rel=0.2)
        assert each["growth_per_cycle"] == pytest.approx(growth, rel=0.12)
    assert found["parameters"]["initiation_share"] == pytest.approx(0.2, abs=0.03)
    assert found["parameters"]["growth_sd"] == pytest.approx(GROWTH_SD, abs=0.06)
    assert not codes(fitted)


@pytest.mark.slow
@pytest.mark.parametrize("followed", [False, True])
def test_the_intervals_hold_the_truth(followed):
    held = []
    for seed in range(100, 140):
        (found,) = phm.fit(campaign(seed, [HARSH], followed=followed)).to_dict()["crack"]["conditions"]
        truth = {"initiation_cycles": HARSH[2] * np.exp(0.3**2 / 2), "growth_per_cycle": HARSH[3] * np.exp(0.02)}
        held += [found["intervals"][name][0] < value < found["intervals"][name][1] for name, value in truth.items()]
    assert np.mean(held) >= 0.8


def test_cracks_alone_give_a_calibration_with_their_own_start_and_life(fitted):
    def assessed(**age):
        service = {"t_min_c": 0, "t_max_c": 100, **age}
        return phm.assess({"calibration": fitted, "service": service, "inspections": [{"crack": 0.2}]})

    unlogged = assessed()
    assert unlogged.indicators["crack"].life_used.median == pytest.approx(0.2 + 0.8 * 0.2, abs=0.03)
    assert unlogged.equivalent.median == pytest.approx(700 + 0.2 * 2800, rel=0.15)
    assert unlogged.urgency == "routine"
    assert assessed(cycles=1260).rul.median == pytest.approx(3500 - 1260, rel=0.15)


def test_a_released_calibration_of_cracks_keeps_its_start():
    """It was fitted to `campaign(1, joints=12)`, whose cracks start at a fifth of the life."""
    path = Path(__file__).parents[1] / "released" / "calibration-3-cracks.json"
    service = {"t_min_c": 0, "t_max_c": 100}
    found = phm.assess({"calibration": str(path), "service": service, "inspections": [{"crack": 0.2}]})
    assert found.indicators["crack"].life_used.median == pytest.approx(0.2 + 0.8 * 0.2, abs=0.03)


def test_each_layout_of_the_table_gives_the_same_fit():
    wide = campaign(2, [HARSH])
    long = wide.rename(columns={"crack": "value"}).assign(indicator="Crack")
    per_cent = wide.assign(crack=100 * wide.crack).rename(columns={"crack": "Cracked (%)"})
    as_built = pd.concat([wide, wide[:3].assign(cycles=0, crack=0.0)])
    no_cycle = wide[["cycles", "crack"]]
    expected = phm.fit(wide).to_dict()["crack"]["parameters"]
    for table in (long, per_cent, as_built, no_cycle):
        assert phm.fit(table).to_dict()["crack"]["parameters"] == pytest.approx(expected, rel=0.02)
    assert "life_borrowed" in codes(phm.fit(no_cycle))


def with_layers(table):
    grown = table.assign(imc_um=1.5 + 0.08 * np.sqrt(table.cycles) * np.exp(0.03 * np.sin(table.index)))
    return pd.concat([grown, pd.DataFrame({"cycles": 0, "imc_um": [1.48, 1.5, 1.53]})], ignore_index=True)


def test_cracks_are_fitted_beside_a_size_and_leave_its_law_alone():
    table = with_layers(campaign(3, [HARSH]))
    alone = phm.fit(table.drop(columns="crack")).to_dict()["laws"]
    for both in (table, table.rename(columns={"imc_um": "value_um"}).assign(indicator="imc")):
        found = phm.fit(both).to_dict()
        assert found["laws"] == alone
        assert found["crack"]["rows"] == 36


def test_a_column_that_only_remarks_on_cracks_is_left_out():
    found = phm.fit(with_layers(campaign(3, [HARSH])).assign(crack="no"))
    assert found.to_dict()["crack"] is None
    assert "columns_ignored" in codes(found)


def test_crack_lengths_that_grow_from_a_notch_are_still_any_other_quantity():
    table = with_layers(campaign(3, [HARSH])).drop(columns="crack").rename(columns={"imc_um": "value_um"})
    found = phm.fit(table.assign(indicator="crack"))
    assert [law["indicator"] for law in found.to_dict()["laws"]] == ["crack"]
    assert "other_indicator" in codes(found)


def test_failures_much_sooner_than_the_cracks_imply_are_a_lasting_doubt():
    def assessed(scale):
        cycles = scale * (-np.log1p(-(np.arange(12) + 0.5) / 12)) ** (1 / 6)
        lives = pd.DataFrame({"t_min_c": -40, "t_max_c": 125, "cycles": cycles, "status": "failed"})
        calibration, service = phm.fit(campaign(4, [HARSH]), lives), {"t_min_c": -40, "t_max_c": 125, "cycles": 450}
        return phm.assess({"calibration": calibration, "service": service, "inspections": [{"crack": 0.1}]})

    assert (assessed(1600).urgency, assessed(700).urgency) == ("routine", "review")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(crack=100 * table.crack), "put % in the header"),
        (lambda table: table.assign(crack=0.0), "partly cracked"),
        (lambda table: table.assign(crack=table.crack.astype(object).where(table.index != 9, "half")), "half"),
    ],
)
def test_a_table_that_cannot_serve_is_refused_with_the_reason(change, words):
    with pytest.raises(phm.PhmError, match=words):
        phm.fit(change(campaign(5, [HARSH])))


def test_cracks_that_shrink_need_review():
    table = campaign(6, [HARSH])
    assert "needs_review" in codes(phm.fit(table.assign(crack=table.crack[::-1].to_numpy())))


def test_the_report_shows_them(fitted, tmp_path):
    fitted.save(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "Cracks against cycles" in page
    assert "-40 to 125 °C" in page
    assert "initiation_share" in set(fitted.to_frame().parameter)


def test_a_backtest_reads_held_out_ages_from_their_cracks():
    table = campaign(7, [HARSH], joints=5).query("cycles > 400")
    found = phm.backtest(table).to_dict()["age"]
    # Joints differ by a fifth in their growth, and a normal error's median is 0.67 of its standard deviation.
    assert found["posterior"]["median_error"] < 0.22
    assert found["point_crack"]["median_error"] < 0.22
    assert found["posterior"]["coverage"] >= 0.8
