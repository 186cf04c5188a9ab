"""One log, one life test and one listing, written in many ways. Each gives the clean result, or is refused."""

import contextlib
import datetime
import os

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import phm
from image_tools.files.sidecars import parse_sidecar
from phm.core.errors import PhmError
from phm.tables.logs import read_log
from phm.tables.table import TableOptions

START = datetime.datetime(2026, 2, 27, 21, 15)
HOURS = 3.25 * np.arange(24)  # over the end of a month
CELSIUS = np.tile([-40.0, 20.5, 125.0, 60.5], 6)
STAMPS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"),
    *("%d.%m.%Y %H:%M", "%d.%m.%y %H:%M:%S", "%d %b %Y %H:%M", "%d-%b-%y %H:%M:%S", "%B %d %Y %I:%M %p"),
    *("%a %b %d %H:%M:%S %Y", "%Y%m%d_%H%M%S", "%H:%M:%S %d/%m/%Y", "%m/%d/%Y %H:%M:%S:000", "%Y年%m月%d日 %H:%M"),
]
CLOCKS = {
    **{form: (["Time"], lambda at, _, form=form: [at.strftime(form)]) for form in STAMPS},
    "two columns": (["Date", "Time"], lambda at, _: [at.strftime("%d/%m/%Y"), at.strftime("%H:%M:%S")]),
    "epoch": (["timestamp"], lambda _, hours: [f"{1.77e9 + 3600 * hours:.0f}"]),
    "epoch in ms": (["ts"], lambda _, hours: [f"{1.77e12 + 3.6e6 * hours:.0f}"]),
    "duration": (["Elapsed"], lambda _, hours: [f"{int(hours)}:{int(hours % 1 * 60):02}:00"]),
    "minutes": (["Time (min)"], lambda _, hours: [f"{60 * hours:.0f}"]),
}
UNITS = {"°C": CELSIUS, "°F": CELSIUS * 1.8 + 32, "K": CELSIUS + 273.15}
PREAMBLE = [["Logger", "TL-20"], ["Serial", "104422"], ["Started", "2026-02-27 21:15"], ["Interval", "11700 s"], []]
FUZZ = settings(max_examples=int(os.environ.get("PHM_FUZZ_EXAMPLES", 150)))


@st.composite
def logs(draw):
    heads, clock = CLOCKS[draw(st.sampled_from(list(CLOCKS)))]
    unit, delimiter = draw(st.sampled_from(list(UNITS))), draw(st.sampled_from(",;\t"))
    stated = draw(st.sampled_from(["header", "row", "cells", "preamble"]))
    comma, counted, asked, padded, closed = (draw(st.booleans()) for _ in range(5))

    def cell(value):
        text = f"{'-' if value < 0 else '+'} {abs(value):.2f}" if padded else f"{value:.2f}"
        return text.replace(".", "," if comma and delimiter != "," else ".") + f" {unit}" * (stated == "cells")

    suffix = f" ({unit})" * (stated == "header")
    rows = PREAMBLE[: draw(st.integers(0, len(PREAMBLE)))] + [["Unit", unit]] * (stated == "preamble")
    rows.append(["No."] * counted + heads + [f"Temperature set point{suffix}"] * asked + [f"Temperature{suffix}"])
    rows += [[""] * (counted + len(heads)) + [unit] * (1 + asked)] * (stated == "row")
    for number, (hours, value) in enumerate(zip(HOURS, UNITS[unit], strict=True)):
        times = clock(START + datetime.timedelta(hours=hours), hours)
        rows.append([str(number + 1)] * counted + times + [cell(value + 7)] * asked + [cell(value)])
    rows += [[], ["Maximum", "125"], ["End of log"]] * closed
    text = draw(st.sampled_from(["\n", "\r\n"])).join(delimiter.join(row) for row in rows)
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "table.csv"


@FUZZ
@given(logs())
def test_a_log_in_any_layout_gives_the_same_readings(path, content):
    path.write_bytes(content)
    log = read_log(path, TableOptions())
    assert log.temp_c == pytest.approx(CELSIUS, abs=0.01)
    assert log.hours - log.hours[0] == pytest.approx(HOURS, abs=1e-6)


def test_decimal_commas_between_tabs_are_no_delimiters(path):
    rows = (
        f"{START + datetime.timedelta(hours=hours)}\t{value:.2f}" for hours, value in zip(HOURS, CELSIUS, strict=True)
    )
    path.write_text("\n".join(["Time\tTemperature (C)", *rows]).replace(".", ","))
    assert read_log(path, TableOptions()).temp_c == pytest.approx(CELSIUS)


def damaged(content):
    scraps = st.sampled_from([b'"', b",", b";", b"\t", b"\n", b":", b"-", b"9" * 30, b"e999", b"\0"]) | st.binary(
        max_size=3
    )
    edits = st.lists(st.tuples(st.integers(0, len(content)), st.integers(0, 40), scraps), min_size=1, max_size=6)

    def edit(changes):
        result = content
        for place, cut, scrap in changes:
            result = result[:place] + scrap + result[place + cut :]
        return result

    return edits.map(edit)


@FUZZ
@given(logs().flatmap(damaged))
def test_a_damaged_log_is_read_or_refused(path, content):
    path.write_bytes(content)
    with contextlib.suppress(PhmError):
        log = read_log(path, TableOptions())
        assert len(log.hours) == len(log.temp_c)
        assert np.isfinite(log.hours).all()


@FUZZ
@given(
    st.sampled_from(
        [
            b"[SemImageFile]\nDataSize=640x480\nMagnification=2000\nPhotoSize=1000\nMicronMarker=20000\n",
            b"$CM_FULL_SIZE 512 384\n$$SM_MICRON_BAR 80\n$$SM_MICRON_MARKER 10um\n",
            b"ImageStripSize=48\nPixelSizeX=1.25e-7\nPixelSizeY=1.25e-7\n",
        ]
    ).flatmap(damaged)
)
def test_a_damaged_sidecar_gives_a_plausible_scale_or_none(content):
    header = parse_sidecar(content.decode("latin-1"))
    assert header is None or 1e-6 <= header.um_per_px <= 1e3


LIVES, FAILED = [1200, 1800, 2100, 2500, 2900, 3000, 3000], [True] * 5 + [False] * 2
OUTCOMES = {
    "Status": ("Failed", "Survived"),
    "State F or S": ("F", "S"),
    "Censoring Indicator": ("Failed", "Censored"),
    "Censored": ("no", "yes"),
    "Event": ("1", "0"),
    "Remarks": ("failed", "suspended"),
    "Cens": ("0", "1"),
}
AGES = {"Cycles": 1, "Cycles to Failure": 1, "Thousands of Cycles": 1e-3, "State End Time": 1, "kcycles": 1e-3}


@st.composite
def life_tables(draw):
    age, outcome = draw(st.sampled_from(list(AGES))), draw(st.sampled_from(list(OUTCOMES)))
    order, delimiter = draw(st.permutations(range(3))), draw(st.sampled_from(",;\t"))
    rows = [["Specimen", age, outcome]]
    rows += [
        [f"U{number}", f"{life * AGES[age]:g}", OUTCOMES[outcome][not failed]]
        for number, (life, failed) in enumerate(zip(LIVES, FAILED, strict=True))
    ]
    title = ["Thermal cycling of lot 7", ""] * draw(st.booleans())
    return "\n".join(title + [delimiter.join(row[place] for place in order) for row in rows]).encode()


def fitted(path):
    found = phm.fit_life(path).to_dict()
    return found["failed"], found["survived"], found["scale"]


@given(life_tables())
def test_a_life_table_in_any_layout_keeps_its_survivors(path, content):
    path.write_bytes(content)
    _, _, scale = stats.weibull_min.fit(stats.CensoredData(LIVES[:5], right=LIVES[5:]), 3, floc=0, scale=2500)
    assert fitted(path) == pytest.approx((5, 2, scale), rel=1e-3)


@settings(max_examples=FUZZ.max_examples // 3)
@given(life_tables().flatmap(damaged))
def test_a_damaged_life_table_is_read_or_refused(path, content):
    path.write_bytes(content)
    with contextlib.suppress(PhmError):
        assert 0 < fitted(path)[2] < np.inf


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("Start,End,Frequency\n*,500,2\n500,1000,5\n1000,1500,4\n1500,*,6", (11, 6)),
        ("Number in State,State F or S,State End Time\n2,F,500\n3,F,900\n1,F,1300\n4,S,1500", (6, 4)),
        ("Days,Status\n20,F\n35,F\n41,F\n60,S", (3, 1)),
        ("Cycles\n500\n800\n950\n>1000\n>1000", (3, 2)),
    ],
)
def test_statistics_programs_layouts(path, text, counts):
    path.write_text(text)
    assert fitted(path)[:2] == counts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,Temperature (C)\n", "no rows"),
        ("Time,Temperature (C)\nspring,20\nsummer,30\n", "not a date"),
        ("Time,Temp set point (C)\n2026-01-01 10:00,20\n2026-01-01 11:00,30\n", "set point"),
    ],
)
def test_a_refusal_names_its_cause(path, text, cause):
    path.write_text(text)
    with pytest.raises(PhmError, match=cause):
        read_log(path, TableOptions())


def test_a_hidden_sheet_never_wins_and_an_error_cell_is_an_error(tmp_path):
    book = openpyxl.Workbook()
    hidden, shown = book.active, book.create_sheet("Log")
    for sheet, offset in ((hidden, 50), (shown, 0)):
        sheet.append(["Elapsed", "Temperature (°C)"])
        for hours, value in zip(HOURS, CELSIUS, strict=True):
            sheet.append([datetime.timedelta(hours=hours), value + offset])
    book.active, hidden.sheet_state = shown, "hidden"
    book.save(file := tmp_path / "log.xlsx")
    log = read_log(file, TableOptions())
    assert (*log.temp_c, *log.hours) == pytest.approx((*CELSIUS, *HOURS))
    shown["B5"] = "#DIV/0!"
    book.save(file)
    with pytest.raises(PhmError, match=r"row 5.*spreadsheet's error"):
        read_log(file, TableOptions())


@pytest.mark.parametrize(
    "listing",
    [
        " PRINT ELEMENT TABLE ITEMS PER ELEMENT\n\n  STAT  CURRENT  CURRENT\n  ELEM  VOL  WORK\n"
        "     1  0.10000E-05  0.40000\n     2  0.30000E-05  0.20000\n\n MINIMUM VALUES\n ELEM  1  2\n",
        "Field Output Report\n\n  Element Label   VOL   WORK\n     @Loc 1   @Loc 1\n--------------------\n"
        "   1   1.000E-06   400.E-03\n   2   3.000E-06   200.E-03\n\n  Minimum   1.E-06   200.E-03\n",
    ],
)
def test_a_finite_element_listing(phm_cli, tmp_path, listing):
    (tmp_path / "listing.txt").write_text(listing)
    columns = "--column", "volume=VOL", "--column", "energy=WORK"
    (found,) = phm_cli("life", "elements", "listing.txt", "--energy-unit", "MPa", *columns, "--json").lines
    assert found["energy_mpa"] == pytest.approx((0.4 + 3 * 0.2) / 4)


def test_a_growth_table_as_papers_print_it_gives_the_plain_tables_law(phm_cli, tmp_path):
    times, temperatures = (0, 100, 400, 900), (100, 125, 150)
    size = {(t, c): round(2 + 0.03 * 2 ** ((c - 100) / 20) * t**0.5, 2) for t in times for c in temperatures}
    plain = ["time_h,temp_c,imc_um", *(f"{t},{c},{value}" for (t, c), value in size.items())]
    crossed = ["IMC thickness (µm)", "Time (h)," + ",".join(f"{c} °C" for c in temperatures)]
    crossed += [f"{t}," + ",".join(str(size[t, c]) for c in temperatures) for t in times]
    for name, lines in (("plain", plain), ("crossed", crossed)):
        (tmp_path / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    found = [
        phm_cli("fit", f"{name}.csv", "--indicator", "imc", "--out", f"{name}.json", "--json").lines[0]
        for name in ("plain", "crossed")
    ]
    assert found[1]["laws"] == found[0]["laws"]
