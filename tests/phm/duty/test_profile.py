import datetime
from pathlib import Path

import numpy as np
import pytest

START = datetime.datetime(2025, 3, 4, 20)


def profile(phm_cli, content, *options):
    Path("log.csv").write_text(content, "utf-8")
    return phm_cli("profile", "log.csv", *options, "--json").lines[0]


def hot_cycles(count, noise=0.0):
    """One-hour cycles of 50 to 150 °C, read every minute."""
    minute = np.arange(60 * count + 1)
    return 50 + 100 * (1 - np.abs(minute % 60 / 30 - 1)) + np.random.default_rng(0).normal(0, noise, len(minute))


def in_minutes(temp_c):
    return "time_min,temp_c\n" + "".join(f"{minute},{value}\n" for minute, value in enumerate(temp_c))


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@pytest.mark.parametrize(
    ("header", "stamp", "cell"),
    [
        ("timestamp,temperature_c", "%Y-%m-%dT%H:%M:%SZ,", lambda c: f"{c:.3f}"),
        ('"Date Time, GMT-06:00","Temp, °F (LGR S/N: 1)"', "%m/%d/%y %I:%M:%S %p,", lambda c: f"{1.8 * c + 32:.3f}"),
        ("Date;Time;Temp, °C", "%d.%m.%Y;%H:%M;", lambda c: f"{c:.3f}".replace(".", ",")),
        ("Rate: 1 min\nAlarm: 85 °C\n\nDate/Time,Unit,Value", "%d/%m/%y %H:%M:%S,F,", lambda c: f"{1.8 * c + 32:.3f}"),
        ("Date-Time,Temperature (°C),RH", "%m/%d/%Y %H:%M:%S,", lambda c: f"{c:.3f},40,5".replace(".", ",")),
        ("Time\tType K Temp [K]", "%d-%b-%Y %H:%M\t", lambda c: f"{c + 273.15:.3f}"),
    ],
)
def test_every_layout_gives_the_same_cycles_and_the_measured_life(phm_cli, header, stamp, cell):
    rows = [(START + datetime.timedelta(minutes=m)).strftime(stamp) + cell(c) for m, c in enumerate(hot_cycles(10))]
    result = profile(phm_cli, "\n".join([header, *rows]), "--calibration", "sac305-cabga144")
    found = [result[name] for name in ("samples", "hours", "t_min_c", "t_max_c", "cycles", "life_used")]
    assert found == pytest.approx([601, 10, 50, 150, 10, 10 / 3135])
    assert (result["outside_calibration"]["any"], result["warnings"]) == (0, [])


@pytest.mark.parametrize("noise", [0.1, 1.0])
def test_noise_is_not_counted(phm_cli, noise):
    assert profile(phm_cli, in_minutes(hot_cycles(20, noise)))["cycles"] == 20
    assert profile(phm_cli, in_minutes(np.random.default_rng(0).normal(25, noise, 20_000).round(1)))["cycles"] == 0


def test_a_short_series_is_counted_as_the_standard_does(phm_cli):
    result = profile(phm_cli, in_minutes([-2, 1, -3, 5, -1, 3, -4, 4, -2]))
    assert {each["swing_c"]: each["count"] for each in result["ranges"]} == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_faults_and_gaps_are_reported_and_make_no_cycles(phm_cli):
    lines = in_minutes(hot_cycles(5)).splitlines()
    lines[10], lines[20] = "9,-270", "19,OPEN"
    del lines[121:181]
    result = profile(phm_cli, "\n".join(lines))
    assert (result["faults"], result["gaps"], result["cycles"], result["t_min_c"]) == (2, 1, 4, 50)
    assert result["gap_hours"] == pytest.approx(61 / 60)
    assert any("rows 11, 21" in warning["message"] for warning in result["warnings"])


def test_damage_outside_the_calibration_is_its_share_by_ostermans_law(phm_cli):
    rows = "".join(f"{step / 2},{value}\n" for step, value in enumerate([50, 150, 75, *[125, 75] * 20, 50]))
    result = profile(phm_cli, "hours,temp_c\n" + rows, "--calibration", "sac305-cabga144")
    # Half a test cycle up, then twenty of half the swing, of which the last takes 7/6 h. The half cycle down
    # takes 21 h, less half of theirs.
    up, last, down = 0.5, 0.5**2.728 * (7 / 6) ** 0.345, 0.5 * (42 - 19 - 7 / 6) ** 0.345
    small = 19 * 0.5**2.728 + last
    total = up + small + down
    assert result["life_used"] == pytest.approx(total / 3135)
    expected = {"mean": 0, "swing": small / total, "duration": (down + last) / total, "any": 1 - up / total}
    assert result["outside_calibration"] == pytest.approx(expected)
    assert "extrapolated" in codes(result)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,b\n1,2\n", "--column"),
        ("time,temp\n0,20\n1,30\n", "unit in the header"),
        ("time,temp\n1/2/25 0:00,20\nsoon,30\n", "row 3"),
    ],
)
def test_an_unreadable_log_says_why(phm_cli, content, words):
    assert words in profile(phm_cli, content)["error"]["message"]


@pytest.mark.parametrize(
    ("name", "samples", "hours"),
    [
        ("hobo_2010_temp.csv", 6746, 6745 * 1.2),
        ("hobo_decimal_comma_in_comma_csv.csv", 52, 25.5),
        ("hobo_fahrenheit.csv", 49, 12),
        ("hobo_semicolon_two_probes.txt", 99, 196),
        ("ibutton_ds1921g.csv", 1587, 1586),
        ("lascar_thermocouple.txt", 476, 475 / 12),
        ("wellzion_ddmmyyyy.csv", 473, 472 / 12),
    ],
)
def test_the_loggers_own_files_span_their_readings_times_their_interval(phm_cli, reference, name, samples, hours):
    result = phm_cli("profile", reference / "loggers" / name, "--json").lines[0]
    assert (result["samples"], result["hours"], result["gaps"]) == (samples, pytest.approx(hours), 0)
    assert -20 < result["t_min_c"] < result["t_max_c"] < (130 if "lascar" in name else 45)
