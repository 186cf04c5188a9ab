"""A DataFrame reads as the same table does from a CSV file."""

import decimal
import time

import numpy as np
import pandas as pd
import pytest

from phm.calibration.files import general_for
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.duty.log_profile import profile
from phm.evaluating.predictions import Criteria, evaluate
from phm.fitting.options import FitOptions
from phm.fitting.tables import read_tests
from phm.life.from_design.exports import read_designs, read_elements, read_joints
from phm.life.from_tests.chain_logs import read_chains
from phm.life.from_tests.life_tables import fields_of, read_conditions, read_test
from phm.tables import Column, TableOptions, read_table
from phm.tables.columns import DURATION, TEMPERATURE
from phm.tables.logs import read_log
from tests import campaign

PLAIN = TableOptions()
COLUMNS = (
    Column("hours", ("time",), DURATION, required=True),
    Column("temp_c", ("temp",), TEMPERATURE),
    Column("unit", numeric=False),
)
STAMPS = pd.date_range("2024-03-30 22:00", periods=200, freq="15min")
WAVE = (50 + 30 * np.sin(np.arange(200) / 4)).round(3)


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="table.csv", index=False):
        frame.to_csv(tmp_path / name, index=index)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "cells",
    [
        pd.Series([0, 1250, 3]),
        pd.Series([1.125, np.nan, 1e-7]),
        pd.Series([0.1, np.nan, 999.9], dtype="float32"),
        pd.Series([0.1, None, 999.9], dtype="Float32"),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, 2, 255], dtype="uint8"),
        pd.Series([1.5, None, 1.5], dtype="category"),
        pd.Series(["1.250", None, " 3"], dtype="string"),
        pd.Series(["125 °C", "257 °F", "n/a"], dtype="category"),
        pd.Series([1.125, "2.5", decimal.Decimal("3.25")]),
        pd.Series([None, pd.NA, pd.NaT]),
        pd.Series([0.0, np.nan, 2.0], dtype="Sparse[float]"),
    ],
    ids=lambda cells: str(cells.dtype),
)
def test_numbers_of_every_type(saved, cells):
    frame = pd.DataFrame({"Time (days)": [1, 2, 3], "Temp": cells, 7: "other"})
    before = frame.copy(deep=True)
    found, expected = (read_table(each, COLUMNS, PLAIN) for each in (frame, saved(frame)))
    np.testing.assert_array_equal(found.optional("temp_c"), expected.optional("temp_c"))
    assert found.numbers("hours", DURATION["h"]).tolist() == [24, 48, 72]
    assert (found.matches, found.unused) == (expected.matches, ("7",))
    found.values["temp_c"][:] = -1
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        ([1, None, 3], ["1", "", "3"]),
        ([2**60 + 1, 2**60 + 2, 5], [str(2**60 + 1), str(2**60 + 2), "5"]),
        (pd.array([True, None, False]), ["True", "", "False"]),
        (pd.Categorical(["a  b", None, "c"]), ["a b", "", "c"]),
        (pd.to_datetime(["2024-01-02", None, "2024-01-03"]), ["2024-01-02", "", "2024-01-03"]),
    ],
)
def test_names_of_every_type(cells, names):
    assert read_table(pd.DataFrame({"hours": [1, 2, 3], "unit": cells}), COLUMNS, PLAIN).texts("unit").tolist() == names


@pytest.mark.parametrize("header", ["time", "time_s", "Time (days)", "hours"])
def test_a_timedelta_keeps_its_length_under_any_header(header):
    table = read_table(pd.DataFrame({header: pd.to_timedelta(["90min", None, "2D"]), "temp": 20}), COLUMNS, PLAIN)
    np.testing.assert_allclose(table.optional("hours", DURATION["h"]), [1.5, np.nan, 48])


def test_stored_numbers_have_no_decimal_mark_to_mistake():
    frame = pd.DataFrame({"hours": [1.125, 2.25], "temp": ["20,5", 1.125]})
    with pytest.raises(PhmError, match="row 1, column 'temp'"):
        read_table(frame, COLUMNS, TableOptions(decimal=","))
    table = read_table(frame.assign(temp=["20,5", "1,125"]), COLUMNS, TableOptions(decimal=","))
    assert (table.numbers("hours").tolist(), table.numbers("temp_c").tolist()) == ([1.125, 2.25], [20.5, 1.125])


def test_labels_and_indexes_are_headers():
    frame = pd.DataFrame({"unit": ["a", "b"], "hours": [1, 2], "temp": [20, 30]})
    for indexed in (frame.set_index(["unit", "hours"]), frame.set_index("hours", drop=False)):
        table = read_table(indexed, COLUMNS, PLAIN)
        assert (table.texts("unit").tolist(), table.numbers("hours").tolist()) == (["a", "b"], [1, 2])
    levels = pd.DataFrame({("time", "min"): [30], ("temp", "K"): [300]})
    assert read_table(levels, COLUMNS, PLAIN).numbers("hours", DURATION["h"]).tolist() == [0.5]
    bare = pd.DataFrame([[5, 6], [7, 8]])
    assert read_table(bare, COLUMNS, TableOptions({"hours": "1"})).numbers("hours").tolist() == [6, 8]


def test_a_header_and_units_further_down_are_found():
    rows = [["Oven 3", None], ["time", "temp"], ["(days)", "(°C)"], [1, 20], [None, None], [2, 30], ["Total", 50]]
    table = read_table(pd.DataFrame(rows), COLUMNS, PLAIN)
    assert (table.numbers("hours", DURATION["h"]).tolist(), table.rows.tolist()) == ([24, 48], [3, 5])
    assert "row 6 of DataFrame" in table.warnings[0].message


@pytest.mark.parametrize(
    ("index", "place"),
    [(None, "row 1,"), ([30, 20, 10], "row 20,"), (["a", "b", "c"], r"row 1 \(index b\),"), ([0, 0, 1], "row 1,")],
)
@pytest.mark.parametrize("wrong", ["soon", np.inf, [1, 2]])
def test_an_error_names_the_row_as_the_frame_shows_it(index, place, wrong):
    frame = pd.DataFrame({"hours": pd.Series([1, wrong, 3], index=index, dtype=object)})
    with pytest.raises(PhmError, match=f"DataFrame, {place} column 'hours'"):
        read_table(frame, COLUMNS, PLAIN)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame(), "no rows"),
        (pd.DataFrame(index=[1]), "no columns"),
        (pd.DataFrame({"hours": [np.nan]}), "no rows"),
        (pd.DataFrame({"other": [1]}), "no column is 'hours'"),
        (pd.DataFrame([[1, 2]], columns=["hours", "hours"]), "could be hours"),
        (pd.DataFrame({"hours": STAMPS}), "is not a number"),
    ],
)
def test_frames_that_hold_no_table(frame, message):
    with pytest.raises(PhmError, match=message):
        read_table(frame, COLUMNS, PLAIN)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"temp_c": WAVE}, index=STAMPS),
        pd.DataFrame({"temp_c": WAVE}, index=STAMPS.tz_localize("UTC").tz_convert("Europe/Berlin")),
        pd.DataFrame({"temp_c": WAVE}, index=STAMPS.rename("logged")),
        pd.DataFrame({"temp_c": WAVE}, index=STAMPS.to_period()),
        pd.DataFrame({"temp_c": WAVE}, index=STAMPS - STAMPS[0]),
        pd.DataFrame({"temp_c": WAVE}, index=pd.Index(np.arange(200) * 900, name="time_s")),
        pd.DataFrame({"elapsed": STAMPS - STAMPS[0], "temp_f": WAVE * 1.8 + 32}),
        pd.DataFrame({"when": STAMPS, "temp_c": WAVE}),
        pd.DataFrame({"Date": STAMPS.normalize(), "Time": STAMPS.time, "temp_c": WAVE}),
        pd.DataFrame({"Date": STAMPS.date, "Time": STAMPS.strftime("%H:%M"), "temp_c": WAVE}),
        pd.DataFrame({"Date": STAMPS.normalize(), "Time": STAMPS - STAMPS.normalize(), "temp_c": WAVE}),
        pd.DataFrame({"time": STAMPS.strftime("%d/%m/%Y %H:%M"), "value": WAVE, "unit": "C"}),
    ],
)
def test_a_log_with_any_kind_of_clock(frame):
    log = read_log(frame, PLAIN)
    np.testing.assert_allclose(log.hours - log.hours[0], np.arange(200) / 4, atol=1e-6)
    np.testing.assert_allclose(log.temp_c, WAVE)
    assert not log.warnings


def test_a_logs_columns_are_chosen_by_their_labels():
    frame = pd.DataFrame({"run": STAMPS - STAMPS[0], 0: WAVE, 1: WAVE + 5})
    log = read_log(frame, TableOptions({"time": "run", "temp": "1"}))
    assert (log.temp_c[0], log.hours[4]) == (55, 1)


def test_a_missing_time_is_refused():
    with pytest.raises(PhmError, match="row 7, column 'time'"):
        read_log(pd.DataFrame({"time": STAMPS.where(np.arange(200) != 7), "temp_c": WAVE}), PLAIN)


def test_a_profile_is_that_of_the_file(saved):
    frame = pd.DataFrame({"temp_c": WAVE}, index=STAMPS.rename("time"), dtype="float32")
    frame.iloc[[20, 90], 0] = np.float32([np.nan, 999.9])
    calibration = general_for(None)
    found, expected = (profile(each, calibration, PLAIN, None, 0) for each in (frame, saved(frame, index=True)))
    assert found.model_dump(exclude={"file", "warnings"}) == expected.model_dump(exclude={"file", "warnings"})
    assert (found.file, found.faults) == ("DataFrame", 1)
    assert [each.code for each in found.warnings] == [each.code for each in expected.warnings]
    assert "row 90" in found.warnings[1].message


def test_an_evaluation_is_that_of_the_file(saved):
    frame = pd.DataFrame({"unit": [1, 1, 2, 2], "time": [10, 50, 10, 60], "rul": [85.5, 52, 70, 31], "eol": 100})
    found, expected = (evaluate(each, Criteria(), PLAIN) for each in (frame, saved(frame)))
    assert found.as_json() == expected.as_json()


def test_a_campaign_is_that_of_the_files(tmp_path, saved):
    rng = np.random.default_rng(0)
    paths = (
        campaign.growth_table(tmp_path / "g.csv", campaign.power_law, rng),
        campaign.life_table(tmp_path / "l.csv", rng),
    )
    frames = [pd.read_csv(path) for path in paths]
    paths = [saved(frame, path.name) for frame, path in zip(frames, paths, strict=True)]
    found, expected = (read_tests(*tables, FitOptions(cycle_hours=2)) for tables in (frames, paths))
    for own, filed in zip(found[:2], expected[:2], strict=True):
        pd.testing.assert_frame_equal(own.frame, filed.frame.assign(row=filed.frame.row - 2), check_exact=True)
        assert set(own.frame.cycle_hours) == {2}
    assert found.notes == expected.notes
    assert read_tests(frames[0], None, FitOptions()).lives is None


def one_test(table, options, notes):
    return fields_of(read_test(table, options, notes), None, notes)


def in_mpa(reader):
    return lambda table, options, notes: reader(table, options, "mpa", notes)


@pytest.mark.parametrize(
    ("reader", "columns"),
    [
        (one_test, {"cycles": [900, 1200, 1500], "failed": [True, True, False], "count": [1, 2, 5]}),
        (one_test, {"cycles": [900, 1200, 1500], "censored": [0.0, 0.0, 1.0]}),
        (one_test, {"cycles_lower": [0, 500, 1000], "cycles_upper": [500, 1000, np.inf]}),
        (one_test, {"cycles_lower": [0, 500, 1000], "cycles_upper": [500, 1000, None]}),
        (read_conditions, {"hours": [90, 120, 30], "temp_k": [373.15, 373.15, 398.15], "status": list("FSF")}),
        (read_chains, {"cycle": [0, 100, 200], "A (mohm)": [1.125, 1.25, np.inf], "B": [2, None, 2.5], "note": "x"}),
        (read_chains, {"cycle": [0, 0, 100], "chain": [1, 2, 1], "resistance": [1.125, 2, "OPEN"]}),
        (in_mpa(read_elements), {"element": [1, 2, 3], "volume": [1e-6, 2e-6, 1e-6], "energy": [0.125, 0.2, 0.3]}),
        (in_mpa(read_designs), {"energy": [0.125, 0.2, 0.3], "cycles": [3000, 2000, 1000]}),
        (read_joints, {"cycles": [3000, 2000, 1000], "count": [4, 8, 2], "net": ["a", None, "a"]}),
    ],
)
def test_the_tables_of_life_are_those_of_the_files(saved, reader, columns):
    frame = pd.DataFrame(columns, index=[9, 4, 6])
    assert reader(frame, PLAIN, Notes()) == reader(saved(frame), PLAIN, Notes())


def test_a_million_readings_are_not_turned_into_text():
    stamps = pd.date_range("2024", periods=1_000_000, freq="s")
    frame = pd.DataFrame({"temp_c": np.random.default_rng(0).normal(50, 9, len(stamps))}, index=stamps)
    start = time.process_time()
    log = read_log(frame, PLAIN)
    assert time.process_time() - start < 1  # as text, it takes several seconds
    np.testing.assert_array_equal(log.temp_c, frame.temp_c)
