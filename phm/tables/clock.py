"""Loggers' timestamps, whose order of day, month and year is never stated."""

import contextlib
import datetime
import re

import numpy as np
import pandas as pd

from models.arrays import FloatArray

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
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_code, time_code = np.empty((2, len(stamps)), dtype=np.int32)
    for row, stamp in enumerate(stamps):
        date, _, time = stamp.strip().partition(" ")
        date_code[row], time_code[row] = dates.setdefault(date, len(dates)), times.setdefault(time, len(times))
    within = np.array([_hour(time) for time in times])[time_code]
    days = [np.array([_day(date, order) for date in dates]) for order in ORDERS]
    readings: list[FloatArray] = [24.0 * day[date_code] + within for day in days]
    return min(readings, key=lambda hours: (np.isnan(hours).sum(), np.nansum(np.abs(np.diff(hours)))))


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
