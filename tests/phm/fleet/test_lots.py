import csv
import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phm
from benchmarks.lots import trial
from phm.fleet.lots.simulated import SERVICE, SimulatedLot
from tests.cases import codes

TODAY = datetime.date(2026, 3, 1)
LOT = {"lot": "L", "finish": "OSP", "service": SERVICE}


def assess(units=None, **fields):
    return phm.assess_lot(LOT | fields, units=units, today=TODAY)


def fleet(*ages, **columns):
    return pd.DataFrame({"asset": [f"u{number}" for number in range(len(ages))], "cycles": ages, **columns})


def cracks(*values, cycles=2000, **more):
    return [{"cycles": cycles, "crack": {"value": value, "se": 0.02}, **more} for value in values]


def life(found):
    return found.characteristic_life.median


def test_a_lot_with_no_evidence_answers_as_an_assessment_of_a_new_joint():
    joint = phm.assess({"finish": "OSP", "service": SERVICE | {"cycles": 1}, "inspections": [{"imc": 1.5}]})
    found = assess(fleet(1))
    assert life(found) == pytest.approx(joint.characteristic_life, rel=0.02)
    assert found.characteristic_life.high == pytest.approx(joint.characteristic_life_interval.high, rel=0.04)
    assert found.units[0].rul.b10 == pytest.approx(joint.rul.b10, rel=0.05)


@pytest.mark.parametrize(("scale", "shape"), [(1500, 1.3), (4000, 3), (40_000, 9)])
def test_with_plenty_of_failures_it_agrees_with_the_life_fit(scale, shape):
    lot = SimulatedLot.drawn("L", scale, (0.3 * scale, 1.2 * scale), seed=2, units=2000, samples=0, shape=shape)
    table = lot.table().query("cycles > 0")
    fitted, found = phm.fit_life(table.replace({"in service": "survived"})[["cycles", "status"]]), assess(table)
    assert life(found) == pytest.approx(fitted.scale, rel=0.01)
    assert found.shape.median == pytest.approx(fitted.shape, rel=0.02)
    assert "needs_review" not in codes(found)


@pytest.mark.slow
def test_simulated_lots_are_told_within_their_intervals():
    error, held_life, held_failures, doubted, _ = np.array(
        [trial(seed, 6400, (0.1, 0.5), (3, 6)) for seed in range(40)]
    ).T
    assert np.median(error) < 0.15
    assert min(held_life.mean(), held_failures.mean()) >= 0.8
    assert doubted.sum() <= 1


def test_samples_alone_give_the_life_and_more_of_them_narrow_it_as_foretold():
    lots = [SimulatedLot.drawn("L", 2500, (1000, 1001), seed, samples=4) for seed in range(8)]
    young = fleet(*[1000] * 50)
    three, four = (
        [assess(young, samples=lot.fields()["samples"][:count], all_failures_listed=False) for lot in lots]
        for count in (3, 4)
    )
    assert np.median([life(each) for each in four]) == pytest.approx(2500, rel=0.15)
    foretold, found = (
        [np.log(each.next_sample.life_factor_after) for each in three],
        [np.log(each.next_sample.life_factor) for each in four],
    )
    assert np.mean(foretold) == pytest.approx(np.mean(found), rel=0.12)
    assert np.mean(found) < np.mean([np.log(each.next_sample.life_factor) for each in three])


def test_the_worst_units_of_a_lot_mislead_only_if_they_pass_for_random():
    lives = np.sort(5000 * np.random.default_rng(0).weibull(4, (8, 30)))[:, 0]  # each is the worst of 30
    values = np.round((1000 / lives - 0.07) / 0.93, 2).clip(0, 1)
    random, suspect = (
        assess(samples=cracks(*values, cycles=1000, drawn=drawn)).characteristic_life for drawn in ("random", "suspect")
    )
    assert random.high < 5000 * 0.7
    assert suspect.low < 5000 < suspect.high


def test_a_failed_sample_is_not_counted_twice_and_a_removed_unit_is_a_survivor():
    units = fleet(*[2000] * 200, 1800, status=[*["in service"] * 200, "failed"])
    plain = assess(units)
    sampled = assess(units, samples=[{"asset": "u200", "crack": 1.0}])
    assert (sampled.samples[0].drawn, sampled.samples[0].age) == ("failed", 1800)
    assert life(sampled) == pytest.approx(life(plain), rel=0.15)
    removed = assess(units.replace({"in service": "scrapped"}))
    assert (life(removed), removed.counts.removed, removed.failures.high) == (life(plain), 200, 0)


def test_survivors_lengthen_the_life_unless_failures_may_be_missing():
    units = fleet(*[5000] * 300)
    assert life(assess(units)) > 2 * life(assess(units, all_failures_listed=False)) == 2 * life(assess())


def test_a_register_that_lacks_its_failures_cannot_hide_worn_samples():
    found = assess(fleet(*[2000] * 600), samples=cracks(0.55, 0.8, 0.7, 0.9, 0.6, 0.75, 0.85, 0.5))
    assert found.summary.startswith("Needs review")
    assert "should have failed by now, but 0" in found.warnings[0].message
    assert life(found) < 3200


def test_one_infant_failure_or_one_wrong_count_does_not_move_the_life():
    lot = SimulatedLot.drawn("L", 5000, (500, 3000), seed=1)
    clean = assess(lot.table(), samples=lot.fields()["samples"])
    slips = pd.DataFrame({"asset": ["new", "typed"], "cycles": [4, 250_000], "status": ["failed", "in service"]})
    found = assess(pd.concat([lot.table(), slips]), samples=lot.fields()["samples"])
    assert life(found) == pytest.approx(life(clean), rel=0.01)
    assert "odd_failures" in codes(found) - codes(clean)
    assert (found.units[0].asset, found.units[0].urgency) == ("typed", "urgent")


def test_thick_layers_show_a_hot_lot_but_many_cannot_outweigh_the_doubt_about_their_law():
    def with_layers(count, thickness):
        samples = [{"cycles": 2000 + 10 * number, "imc": {"value": thickness, "se": 0.1}} for number in range(count)]
        return assess(samples=samples, baseline={"imc": {"value": 1.3, "se": 0.03}})

    hot, more = with_layers(3, 7.5), with_layers(40, 7.5)
    joint = phm.assess(
        {
            "finish": "OSP",
            "service": SERVICE | {"cycles": 2000},
            "baseline": {"imc": 1.3},
            "inspections": [{"imc": 7.5}],
        }
    )
    assert hot.t_max_c_revised.median == pytest.approx(joint.t_max_c_revised.median, abs=1.5)
    assert life(hot) < 0.9 * life(assess())
    assert more.t_max_c_revised.high - more.t_max_c_revised.low > 0.9 * (
        hot.t_max_c_revised.high - hot.t_max_c_revised.low
    )


def test_a_mission_stretches_what_is_left_and_earlier_cycles_count():
    samples, units = cracks(0.3, 0.4, 0.35, 0.45, 0.25), fleet(2000)
    same, milder = (assess(units, samples=samples, **more) for more in ({}, {"mission": {"t_max_c": 80}}))
    assert milder.units[0].rul.median / same.units[0].rul.median == pytest.approx(
        milder.calibration_life / same.calibration_life, rel=0.1
    )
    before = [{name: SERVICE[name] for name in ("t_min_c", "t_max_c", "cycle_hours")} | {"cycles": 500}]
    split = assess(
        fleet(1500), samples=cracks(0.3, 0.4, 0.35, 0.45, 0.25, cycles=1500), service=SERVICE | {"before": before}
    )
    assert split.units[0].rul.median == pytest.approx(same.units[0].rul.median, rel=0.03)


def test_a_mix_counts_in_days_and_gives_the_plain_cycles_answer():
    plain = assess(fleet(2000, 3000), samples=cracks(0.3, 0.4))
    samples = [{"days": 1000, "crack": {"value": value, "se": 0.02}} for value in (0.3, 0.4)]
    mixed = assess(
        pd.DataFrame({"asset": ["u0", "u1"], "days": [1000, 1500]}), service={"mix": [SERVICE]}, samples=samples
    )
    assert mixed.age_unit == "days"
    assert mixed.units[0].rul_days.median == pytest.approx(plain.units[0].rul_days.median, rel=0.01)


def test_with_no_daily_rate_there_are_no_dates_unless_the_units_show_theirs():
    service = {"t_min_c": 20, "t_max_c": 105, "cycle_hours": 2}
    undated = assess(fleet(1000), service=service)
    assert (undated.failures, undated.by_month, undated.units[0].due.date) == (None, [], None)
    dated = assess(fleet(1000, 1000, days=[250, 1000]), service=service)
    assert [each.rul.b10 / each.due.days for each in dated.units] == pytest.approx([4, 1])


REGISTERS = {
    "plain": "asset,cycles,status\nA,730,in service\nB,1460,failed\nC,100,removed\n",
    "export": "Fleet register;;;\n\nSerial No.;Site;Cycle Count;Asset Status\n"
    "A;Köln;730;Active\nB;Köln;1.460,0;FAILED\nC;Bonn;100;Scrapped\n",
    "days": "Equipment ID,Days in service,State\nA,365,\nB,730,Faulty\nC,50,Retired\n",
    "dates": "S/N,Install date,Failure date,Removal date\n"
    "A,1 Mar 2025,,\nB,01/03/2022,29/02/2024,\nC,2020-01-01,,20.02.2020\n",
    "flag": "Unit,Age (cycles),Failed?,Status,Lot\n"
    "A,730,no,,L\nB,1460,yes,,L\nC,100,,sold,L\nD,9000,yes,,M\nA,730,no,,L\n",
}


@pytest.mark.parametrize("kind", list(REGISTERS)[1:])
def test_a_register_as_it_is_exported_gives_the_plain_tables_answer(kind, tmp_path):
    found = []
    for name in ("plain", kind):
        (tmp_path / f"{name}.csv").write_text(REGISTERS[name], encoding="utf-8-sig")
        found.append(assess(tmp_path / f"{name}.csv"))
    assert (found[1].counts, found[1].units) == (found[0].counts, found[0].units)
    assert found[0].counts == {"in_service": 1, "samples": 0, "failed": 1, "removed": 1}


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (
            "asset,since\nA,03/04/2021\nB,05/06/2021\n",
            "row 2, column 'since': '03/04/2021' could have its day or its month",
        ),
        ("asset,since,status\nA,2021-03-04,failed\n", "row 2: 'A' is out of service, and needs its age then"),
        ("asset,cycles\nA,5\nA,6\n", "row 3, column 'asset': is on an earlier row too"),
        ("asset,cycles\nA,5\nB,\n", "row 3: 'B' has no age"),
        ("asset,odometer\nA,5\n", "These columns were not used: odometer"),
        ("asset,cycles\nA,-5\n", "an age must be from 0"),
        ("asset,cycles,Failure code\nA,5,F2\n", "'Failure code' may tell which units have failed"),
        ("asset,cycles,status\nA,5,returned\n", "'returned' is not one of in service, failed and removed"),
        ("asset,since\nA,2062-03-04\n", "has a date that has not come"),
    ],
)
def test_a_doubtful_row_is_refused_by_its_number(table, fault, tmp_path):
    (tmp_path / "units.csv").write_text(table)
    with pytest.raises(phm.PhmError, match=fault):
        assess(tmp_path / "units.csv")


@settings(max_examples=8)
@given(st.lists(st.integers(0, 12_000), min_size=2, max_size=30), st.lists(st.floats(0, 1), max_size=4))
def test_older_units_never_have_more_life_and_the_months_add_up(ages, values):
    found = assess(fleet(*ages), samples=cracks(*values))
    table = found.to_frame().sort_values("age")
    assert table["rul_b10"].is_monotonic_decreasing
    assert ((table["rul_low"] <= table["rul_b10"]) & (table["rul_cycles"] < table["rul_high"])).all()
    assert found.failures.low <= found.failures.median <= found.failures.high <= len(ages)
    assert (len(found.by_month), found.by_month[-1].end) == (12, "2027-02-28")
    assert sum(each.mean for each in found.by_month) == pytest.approx(found.failures_mean)


def test_the_command_writes_its_table_and_its_report(phm_cli):
    Path("units.csv").write_text("asset,cycles\n=cmd<script>,4000\nB,100\n")
    Path("lot.json").write_text(json.dumps(LOT | {"units": "units.csv", "samples": cracks(0.3)}))
    run = phm_cli("lot", "lot.json", "--days", 90, "--csv", "due.csv", "--report", "lot.html", "--json")
    assert (len(run.lines[0]["by_month"]), run.lines[0]["units"][0]["asset"]) == (3, "=cmd<script>")
    rows = list(csv.DictReader(Path("due.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["asset"], row["due_date"]) for row in rows] == [
        ("'=cmd<script>", run.lines[0]["units"][0]["due"]["date"]),
        ("B", run.lines[0]["units"][1]["due"]["date"]),
    ]
    assert "=cmd&lt;script&gt;" in Path("lot.html").read_text(encoding="utf-8")
    assert "overwrite an input" in phm_cli("lot", "lot.json", "--csv", "units.csv").stderr
