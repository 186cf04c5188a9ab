"""Loggers' timestamps and durations, as hours."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.tables.dates import ORDERS, ordinals

Coded = tuple[np.ndarray, list[str]]  # each row's place among the distinct texts, and those

_AFTERNOON = ("p", "下午", "午後", "오후", "nachm")
_HALF = r"[ap]\.? ?m\.?|[ap](?![a-z])|[上下]午|午[前後]|오[전후]|vorm\.|nachm\."
_SUMMER = frozenset({"cest", "mesz", "eest", "west", "bst", "edt", "cdt", "mdt", "pdt", "adt", "akdt", "aedt", "nzdt"})
_ZONE = r"(?:z|utc|gmt|[a-z]{1,3}[sd]t|[cew]et|mes?z|uhr)?(?: ?([-+])(\d\d?):?(\d\d)?(?!\d))?"
_TIME = re.compile(
    rf"({_HALF})? ?(?<![\d:.])(\d{{1,2}})[:h時时](\d{{1,2}})(?:[:m分](\d{{1,2}})(?:[.,:](\d{{1,9}}))?)?"
    rf"[s秒分]? ?({_HALF})? ?({_ZONE})"
)
# A time whose parts are set off as a date's are, or not at all. It can only follow a whole date.
_LOOSE_TIME = re.compile(
    r"^((?:19|20)\d{6}(?=[ t_-]?\d{4})|\d{1,4}[-./]\w{1,9}[-./]\d{1,4}(?=[ t_]))"
    r"[ t_-]?(\d\d?)[-._]?(\d\d)(?:[-._]?(\d\d))?z?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?")
_YEAR_FIRST = re.compile(r"\d\d(\d\d)-(\d\d)-(\d\d)")
_DURATION = re.compile(r"(?:(\d+)(?: ?d(?:ays?)?,? ?|[. :](?=\d+:\d+:)))?(\d+):(\d\d?)(?::(\d\d?))?(?:[.,](\d+))?")
_SPELT = re.compile(r"p?(?:([\d.]+) ?d ?)?t?(?:([\d.]+) ?h ?)?(?:([\d.]+) ?m(?:in)? ?)?(?:([\d.]+) ?s)?")
HALF_A_DAY = 12.0


@dataclass(frozen=True)
class Stamps:
    """Hours from an arbitrary origin, or NaN. With `mended`, some dates were read as they were before a spreadsheet."""

    hours: FloatArray
    mended: bool = False


def is_stamp(text: str) -> bool:
    """Whether a cell is a date, with or without a time of day. Eight bare digits are a number."""
    date, time = _split(text)
    if (date.isdigit() and not time) or not re.fullmatch(r"[\w\s.,/-]+", date):
        return False
    if re.fullmatch(r"[-+]?\d*\.\d*", date):
        return False  # a decimal number
    if re.fullmatch(r"[\d.,\s]+", date) and ("," in date or " " in date.replace(". ", ".")):
        return False  # a number with thousands marks
    return any(not np.isnan(ordinals([date], order)[0]) for order in ORDERS)


def is_duration(text: str) -> bool:
    """Whether a cell is a duration or a time of day."""
    return not np.isnan(_duration(text))


def durations(cells: np.ndarray, in_minutes: bool) -> FloatArray:
    """Durations, or times of day that start again at midnight, as hours. With `in_minutes`, 12:30 is not 12.5 h."""
    codes, distinct = pd.factorize(cells)
    hours = np.array([_duration(text, in_minutes) for text in distinct])[codes]
    if not in_minutes and np.nanmax(hours, initial=0.0) < 24:
        steps = np.diff(hours, prepend=hours[0])
        backwards = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
        hours += 24 * np.cumsum(steps < -HALF_A_DAY) if not backwards else -24 * np.cumsum(steps > HALF_A_DAY)
    return np.asarray(hours)


def _duration(text: str, in_minutes: bool = False) -> float:
    if re.search(r"(?<![.,\d])\d{10}", text := text.strip().lower()):
        return np.nan  # no log runs for so long
    if match := _DURATION.fullmatch(text):
        days, first, second, third, fraction = (
            float(each or 0) for each in (*match.groups()[:4], f"0.{match[5] or 0}")
        )
        if match[4] is None and in_minutes:
            return 24 * days + first / 60 + (second + fraction) / 3600
        # A spreadsheet shows a time with a fraction of a second as 30:00.0, without its hours.
        return np.nan if match[4] is None and match[5] else 24 * days + first + second / 60 + (third + fraction) / 3600
    if (match := _SPELT.fullmatch(text)) and sum(map(bool, match.groups())) > (not text.startswith("p")):
        with contextlib.suppress(ValueError):
            return float(np.dot([float(each or 0) for each in match.groups()], [24, 1, 1 / 60, 1 / 3600]))
    return _hour(text) if text else np.nan


def read_stamps(stamps: np.ndarray) -> Stamps:
    """Of the orders of day, month and year that read the most dates, the one with the least jumping about is taken.

    A wrong one leaps a month or a year at midnight.
    """
    if _ISO.fullmatch(stamps[0].strip()):
        with contextlib.suppress(ValueError):
            moments = pd.to_datetime(stamps, format="ISO8601", utc=True)
            return Stamps(np.asarray((moments - moments[0]) / pd.Timedelta(hours=1), dtype=float))
    found = _read(*(_fixed_parts(stamps) or _parts(stamps, _by_spaces(stamps[0]))))
    return _read(*_parts(stamps, _split)) if np.isnan(found.hours).any() else found


def _read(dates: Coded, times: Coded) -> Stamps:
    within = np.array([_hour(time) for time in times[1]])[times[0]]
    spellings, converted = [dates[1]], [bool(_YEAR_FIRST.fullmatch(date)) for date in dates[1]]
    if any(converted) and not all(converted):
        # A spreadsheet converts the dates that fit its own order, in that order, and leaves the others as text.
        for original in (r"\1/\2/\3", r"\3/\2/\1", r"\2/\3/\1"):
            spellings.append([_YEAR_FIRST.sub(original, date) for date in dates[1]])
    readings = [
        Stamps(24.0 * ordinals(texts, order)[dates[0]] + within, texts is not dates[1])
        for texts in spellings
        for order in ORDERS
    ]
    return min(
        readings, key=lambda each: (np.isnan(each.hours).sum(), round(np.nansum(np.abs(np.diff(each.hours))), 3))
    )


def _split(stamp: str) -> tuple[str, str]:
    """A stamp's date and its time of day, which may stand before, within or after the date."""
    text = " ".join(stamp[:200].lower().split())
    if loose := _LOOSE_TIME.match(text):
        return loose[1], f"{loose[2]}:{loose[3]}:{loose[4] or 0}"
    if (time := _TIME.search(text)) is None:
        return text, ""
    return f"{text[: time.start()].removesuffix('t')} {text[time.end() :]}".strip(" ,_-"), time[0].strip()


def _by_spaces(first: str) -> Callable[[str], tuple[str, str]]:
    """A quicker way to split stamps whose date has as many words as the first one's."""
    count = len(_split(first)[0].split())

    def split(stamp: str) -> tuple[str, str]:
        parts = stamp.split(None, count)
        return " ".join(parts[:count]) if ":" not in parts[min(count, len(parts)) - 1] else "", "".join(parts[count:])

    return lambda stamp: split(stamp) if stamp.strip() else ("", "")


def _parts(stamps: np.ndarray, split: Callable[[str], tuple[str, str]]) -> tuple[Coded, Coded]:
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_code, time_code = np.empty((2, len(stamps)), dtype=np.int32)
    for row, (date, time) in enumerate(map(split, stamps)):
        date_code[row], time_code[row] = dates.setdefault(date, len(dates)), times.setdefault(time, len(times))
    return (date_code, list(dates)), (time_code, list(times))


def _fixed_parts(stamps: np.ndarray) -> tuple[Coded, Coded] | None:
    """The same several times faster, where all the stamps have one layout, as a logger's usually do."""
    text, width = ("\n".join(stamps) + "\n").encode(), len(stamps[0]) + 1
    split = len(date := _split(stamps[0])[0])
    if (
        not date
        or not stamps[0].lower().startswith(f"{date} ")
        or len(text) != width * len(stamps)
        or not text.isascii()
    ):
        return None
    cells = np.frombuffer(text, np.uint8).reshape(-1, width)
    if (cells[:, -1] != ord("\n")).any() or (cells[:, split] != ord(" ")).any() or (cells[:, :split] == ord(":")).any():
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


def _hour(text: str) -> float:
    """A time of day, less its zone's offset."""
    match = _TIME.fullmatch(" ".join(text.lower().split()) or "0:00")  # spreadsheets leave midnight out
    if match is None or int(match[2]) > 24 or int(match[3]) > 59:
        return np.nan
    before, hour, minute, second, fraction, after, zone, sign, ahead, ahead_minutes = match.groups()
    hours = int(hour) % 12 + 12 * half.startswith(_AFTERNOON) if (half := before or after) else int(hour)
    offset = (int(ahead) + int(ahead_minutes or 0) / 60) * int(f"{sign}1") if sign else zone in _SUMMER
    return float(hours + int(minute) / 60 + float(f"{second or 0}.{fraction or 0}") / 3600 - offset)
