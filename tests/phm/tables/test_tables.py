import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm.core.errors import PhmError
from phm.tables import Column, TableOptions, read_table
from phm.tables.clock import read_stamps
from phm.tables.columns import DURATION
from phm.tables.numbers import parse_number

COLUMNS = (
    Column("unit", ("asset",), numeric=False),
    Column("time", ("age",), DURATION, required=True),
    Column("rul", ("predicted rul",), DURATION, required=True),
)
EXPECTED = {"unit": ["Ä1", "B"], "time": [0, 1200], "rul": [1300.5, -0.125]}
CLEAN = "unit,time,rul\nÄ1,0,1300.5\nB,1200,-0.125\n"


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "t.csv", COLUMNS, TableOptions(**options))


def content_of(table):
    return {
        name: list(table.numbers(name, DURATION["h"]) if name != "unit" else table.values[name]) for name in EXPECTED
    }


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        'sep=;\n"Asset";"AGE";"Predicted RUL"\nÄ1;0;1.300,5\nB;1.200;-0,125\n',
        'Trial 7, "March"\n\n Unit , Time , RUL ,,\n\nÄ1, 0, "1,300.5",,\n,,\nB, "1,200", \u22120.125\n\n',
        "rul;note;unit;time\n1\u202f300,5;x;Ä1;0\n-1,25E-01;;B;1 200\n",
        "unit,Time (days),predictedRul_h\nA\u03081,0,1300.5\nB,50,-.125\n",
        "unit,time,rul\nÄ1,0,1300.5\nB,1200,(0.125)",
        "unit,time,rul\n,[d],[h]\nÄ1,0,1300.5\nB,50,-0.125",
        "unit;time;rul (h)\nÄ1;0;1.300,5h\nB;50 days;-7,5 min",
    ],
    ids=range(10),
)
def test_a_table_as_people_save_it_gives_the_clean_one(tmp_path, content):
    table = read(tmp_path, content)
    assert content_of(table) == EXPECTED
    assert not table.warnings


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["Trial 7"], [], [None, "unit", "time", "rul"], [None, 7, 0, 1.125], [None, "B", "1200", 2.375]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", COLUMNS, TableOptions())
    assert content_of(table) == {"unit": ["7", "B"], "time": [0, 1200], "rul": [1.125, 2.375]}
    assert list(table.rows) == [4, 5]


def test_rows_that_hold_no_data_are_named(tmp_path):
    table = read(tmp_path, CLEAN + "unit,time,rul\nExported by the rig\nTotal,1200,1300\n")
    assert content_of(table) == EXPECTED
    assert "rows 4, 5, 6" in table.warnings[0].message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("unit;time;rul\nA;0;900\nA;1;1.300\n", "row 3, column 'rul': '1.300' could have a decimal or a thousands"),
        ('unit,time,rul\nA,0,"1,300"\n', "row 2, column 'rul': '1,300' could have"),
        ("unit;time;rul\nA;0,5;9,25\nA;1;1.5\n", "row 3, column 'rul': '1.5' is not a number with ','"),
        ("title\nunit,time,rul\n\nA,0,#DIV/0!\n", "row 4, column 'rul'"),
        ("unit,time,rul\nA,0,inf\n", "row 2, column 'rul'"),
        ("unit,time,rul\nA,0,5\nA,1\n", "row 3, column 'rul': has no value"),
        ("unit,time,rul\nA,0,12,5\n", "row 2: it has more cells"),
        ("unit,time,rul\n" + "A,0,1\n" * 200 + "A,0,5,12,5,3\n", "row 202: it has more cells"),
        ('unit,time,rul\nA,0,1\n"B,0,1\n', "row 3: a quote"),
        ("unit,time,rul,RUL\nA,0,1,2\n", "both 'rul' and 'RUL'"),
        ("unit,time,forecast\nA,0,1\n", "--column rul=HEADER"),
        ("unit,time (cycles),rul\nA,0,1\n", "is in cycles"),
        ("unit,time,rul\n\n", "no rows"),
        (b"PK\x03\x04 not a workbook", "damaged"),
        ("unit,time,rul\nA,2 days,1\nA,3,1\n", "row 3, column 'time': has no unit"),
        ("unit,time,rul\nA,2 days,1\nA,3 cycles,1\n", "row 3, column 'time': is in cycles"),
        ("unit,time,rul\nA,2 days,1\nA,3 kg,1\n", "row 3, column 'time': '3 kg' is not a number"),
    ],
    ids=range(17),
)
def test_doubt_is_an_error_that_says_where(tmp_path, content, words):
    with pytest.raises(PhmError) as raised:
        content_of(read(tmp_path, content))
    assert words in raised.value.message


def test_options_settle_headers_and_decimals(tmp_path):
    table = read(
        tmp_path, "unit;rul;Zeit;Prognose\nA;7;1.300;2,500\n", columns={"time": "zeit", "rul": "Prognose"}, decimal=","
    )
    assert content_of(table) == {"unit": ["A"], "time": [1300], "rul": [2.5]}


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]))
def test_a_number_in_any_locale_reads_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(text, marks[1]) == hundredths / 100


@given(st.text('AB01.,;"\n\t -e', max_size=60))
def test_any_body_gives_numbers_or_a_refusal(tmp_path_factory, body):
    try:
        table = read(tmp_path_factory.getbasetemp(), "unit,time,rul\n" + body)
    except PhmError:
        return
    assert len(table.values["rul"]) == len(table.rows) > 0


@given(st.lists(st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2040, 1, 1)), min_size=1, max_size=30))
def test_stamps_of_one_width_are_read_as_any_others(moments):
    moments = [datetime.datetime(2000, 12, 25), *(moment.replace(microsecond=0) for moment in moments)]
    expected = [(moment - moments[0]).total_seconds() / 3600 for moment in moments]
    for ragged in ("", " "):
        stamps = [f"{moment:%d/%m/%Y %I:%M:%S %p}" + ragged * (index % 2) for index, moment in enumerate(moments)]
        hours = read_stamps(np.array(stamps, dtype=object)).hours
        assert hours - hours[0] == pytest.approx(expected, abs=1e-6)
