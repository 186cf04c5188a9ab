"""Loggers' timestamps, whose order of day, month and year is never stated."""

import contextlib
import datetime
import re

import numpy as np
import pandas as pd

from models.arrays import FloatArray

Coded = tuple[np.ndarray, list[str]]  # each row's place among the distinct texts, and those

ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))  # where year, month and day stand
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2}|[a-z]{3})[-/.](\d{1,4})\.?,?")
_TIME = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?")


def hours_of(stamps: np.ndarray) -> FloatArray:
    """Hours from an arbitrary origin; NaN where a stamp cannot be read.

    Of the orders that read the most dates, the one with the least jumping about is taken. A wrong one
    leaps a month or a year at midnight.
    """
    if _ISO.fullmatch(stamps[0].strip()):
        with contextlib.suppress(ValueError):
            moments = pd.to_datetime(stamps, format="ISO8601", utc=True)
            return np.asarray((moments - moments[0]) / pd.Timedelta(hours=1), dtype=float)
    (date_code, dates), (time_code, times) = _fixed_parts(stamps) or _parts(stamps)
    within = np.array([_hour(time) for time in times])[time_code]
    days = [np.array([_day(date, order) for date in dates]) for order in ORDERS]
    readings: list[FloatArray] = [24.0 * day[date_code] + within for day in days]
    return min(readings, key=lambda hours: (np.isnan(hours).sum(), np.nansum(np.abs(np.diff(hours)))))


def _parts(stamps: np.ndarray) -> tuple[Coded, Coded]:
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_code, time_code = np.empty((2, len(stamps)), dtype=np.int32)
    for row, stamp in enumerate(stamps):
        date, _, time = stamp.strip().partition(" ")
        date_code[row], time_code[row] = dates.setdefault(date, len(dates)), times.setdefault(time, len(times))
    return (date_code, list(dates)), (time_code, list(times))


def _fixed_parts(stamps: np.ndarray) -> tuple[Coded, Coded] | None:
    """The same several times faster, where all the stamps have one layout, as a logger's usually do."""
    text, width, split = ("\n".join(stamps) + "\n").encode(), len(stamps[0]) + 1, stamps[0].find(" ")
    if split < 1 or len(text) != width * len(stamps) or not text.isascii():
        return None
    cells = np.frombuffer(text, np.uint8).reshape(-1, width)
    if (cells[:, -1] != ord("\n")).any() or (cells[:, split] != ord(" ")).any() or (cells[:, :split] <= ord(" ")).any():
        return None
    return _coded(cells[:, :split]), _coded(cells[:, split + 1 : -1])


def _coded(cells: np.ndarray) -> Coded:
    codes = np.zeros(len(cells), dtype=np.int64)
    for start in range(0, cells.shape[1], 4):  # four letters at a time fit into one number beside the code so far
        letters = np.zeros((len(cells), 4), np.uint8)
        letters[:, : cells.shape[1] - start] = cells[:, start : start + 4]
        codes = pd.factorize(codes << 32 | letters.view(np.uint32)[:, 0])[0]
    example = np.empty(codes.max() + 1, dtype=int)
    example[codes] = np.arange(len(codes))
    return codes, [cells[row].tobytes().decode() for row in example]


def _day(text: str, order: tuple[int, int, int]) -> float:
    match = _DATE.fullmatch(text.lower())
    if match is None:
        return np.nan
    year, month, day = (match[place + 1] for place in order)
    try:
        number = MONTHS.index(month) + 1 if month.isalpha() else int(month)
        return datetime.date(int(year) + 2000 * (len(year) <= 2), number, int(day)).toordinal()
    except ValueError:
        return np.nan


def _hour(text: str) -> float:
    match = _TIME.fullmatch(text.strip().lower() or "0:00")  # spreadsheets leave midnight out
    if match is None:
        return np.nan
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float((match[3] or "0").replace(",", ".")) / 3600
