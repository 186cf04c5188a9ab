"""Dates as people and instruments write them, whose order of day, month and year is never stated.

A library that reads one date at a time takes 03/04/2021 for March and 13/04/2021 for April. Here a column is read
under each order as a whole.
"""

import datetime
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.missing import MISSING
from phm.tables.table import Table

ORDERS = ("ymd", "dmy", "mdy")
MAX_DATE = 60  # characters; a longer cell is no date
CENTURY_TURNS = 70  # a year of two digits from this one on is of the 1900s
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()
SPREADSHEET_DAYS = (25_569, 73_051)  # from 1970 to 2100
# How each month's name begins in English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz maer mrt maa", "apr avr abr", "may mai mag mei maj", "jun juin giu"),
    *("jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic"),
)
MONTH_STARTS = {start: number for number, starts in enumerate(_MONTHS, start=1) for start in starts.split()}
TIME_OF_DAY = re.compile(r"(?i)[T\s,]+\d{1,2}:\d\d.*")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")


def ordinals(texts: Sequence[str], order: str) -> FloatArray:
    """The number of each date's day under one of `ORDERS`, or NaN. A date that shows its own order keeps that."""
    return np.array([_ordinal(text, order) for text in texts], dtype=float)


def _ordinal(text: str, order: str) -> float:
    plain = unicodedata.normalize("NFKD", text[: MAX_DATE + 1]).encode("ascii", "replace").decode().lower()
    numbers, words = re.findall(r"\d+", plain), re.findall(r"[a-z]{3,}", re.sub(r"(?<=[a-z])\?", "", plain))
    months = [month for word in words if (month := MONTH_STARTS.get(word[:4]) or MONTH_STARTS.get(word[:3]))]
    if len(numbers) == 1 and not months and (compact := _COMPACT.fullmatch(numbers[0])):
        numbers = list(compact.groups())
    if len(text) > MAX_DATE or len(numbers) != (2 if months else 3):
        return np.nan
    if len(numbers[0]) == 4:
        order = "ymd"
    elif months:  # the last counts, since a weekday such as "mardi" may stand before it
        order = "ymd" if order == "ymd" and len(numbers[-1]) < 4 and not plain.strip()[0].isalpha() else "dmy"
    parts = dict(zip(order.replace("m", "") if months else order, numbers, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= CENTURY_TURNS else 2000
    try:
        date = datetime.date(year, months[-1] if months else int(parts["m"]), int(parts["d"]))
    except (ValueError, OverflowError):
        return np.nan
    return date.toordinal() if len(parts["y"]) in (2, 4) and len(parts["d"]) <= 2 else np.nan


def days_in(table: Table, names: Sequence[str]) -> dict[str, FloatArray]:
    """The ordinals of the dates in these columns of text, which share one order. An empty cell is NaN.

    Dates that read well in two orders are refused, unless points show that the day comes first.
    """
    cells = np.concatenate([table.texts(name) for name in names])
    codes, distinct = pd.factorize(cells)
    texts = [TIME_OF_DAY.sub("", text) for text in distinct]
    empty = np.array([text.casefold() in MISSING for text in texts], dtype=bool)
    serial = np.array([float(text) if re.fullmatch(r"\d{5}(\.\d+)?", text) else 0.0 for text in texts])
    is_serial = (serial >= SPREADSHEET_DAYS[0]) & (serial < SPREADSHEET_DAYS[1])
    readings = [np.where(is_serial, serial // 1 + SPREADSHEET_EPOCH, ordinals(texts, order)) for order in ORDERS]
    unread = [(np.isnan(days) & ~empty).sum() for days in readings]
    # Only machines write a year of two digits first, so that order is the last resort.
    best = [readings[index] for index in (1, 2) if unread[index] == min(unread)] or readings[:1]
    unclear = (best[0] != best[-1]) & ~np.isnan(best[0]) & np.array(["." not in text for text in texts], dtype=bool)
    found = {}
    for name, own in zip(names, np.split(codes, len(names)), strict=True):
        for wrong, fault in (
            (np.isnan(best[0]) & ~empty, "is not a date, or not in the order of the others"),
            (unclear, "could have its day or its month first"),
        ):
            if wrong[own].any():
                table.refuse(wrong[own], name, f"{distinct[own[wrong[own]][0]][:40]!r} {fault}; write it as YYYY-MM-DD")
        found[name] = best[0][own]
    return found
