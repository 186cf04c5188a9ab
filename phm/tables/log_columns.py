"""Which columns of a logger's file are its clock and its measured temperature, and in which unit that is."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from phm.core.errors import PhmError
from phm.tables.columns import DURATION, TEMPERATURE, Unit, split_unit, words
from phm.tables.layout import Block, Kind, blocks, is_rule, kind_of
from phm.tables.sources import Source, TableSource, label_of, sources
from phm.tables.table import TableOptions


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE_WORDS = _set("date datetime timestamp datum fecha data 日期 日付 日時 дата")
TIME_WORDS = DATE_WORDS - {"data"} | _set(
    "time elapsed hours minutes seconds days duration runtime epoch unix ts zeit uhrzeit zeitstempel heure temps hora "
    "tiempo ora tijd 时间 時間 時刻 время"
)
# A header with one of these is a probe, unless it also has one of OTHER_WORDS.
TEMPERATURE_WORDS = _set(
    "temp temperature thermocouple celsius fahrenheit kelvin degc degf tempc tempf temperatur temperatura température "
    "temperatuur 温度 溫度 온도 температура"
)
SET_POINT_WORDS = _set("setpoint sp sv set soll sollwert target demand command cmd consigne programmed 設定 设定")
OTHER_WORDS = SET_POINT_WORDS | _set(
    "dew dewpt dewpoint taupunkt alarm limit unit units angle direction dir latitude longitude lat lon deviation error"
)
_MEASURED_WORDS = _set("pv actual measured ist istwert")
_OTHER_QUANTITIES = _set("humidity humid hum rh feuchte pressure voltage volt volts current %")
_LESSER_WORDS = _set("min max minimum maximum std stdev cjc cj junction internal ptemp bulb index")
_PLAIN_WORDS = _set("value values reading ch channel kanal probe sensor t tc untitled no ai y")  # they name no quantity
_DEGREES = re.compile(r"(?:[°º˚¡ø\ufffd]|(?<![a-z])(?:deg|grad)[a-z]*?\.?)[ _]*([cfk])(?![a-z])")
MAX_HEADING_ROWS = 8


@dataclass(frozen=True)
class LogColumns:
    """Where a log's readings are. `headings` has all that stands over each column, and `names` its header alone.

    `clock` is one column, or a date's and a time's. The first of the `probes` is read. `unit` is stated above the data.
    """

    source: Source
    block: Block
    names: list[str]
    headings: list[str]
    clock: list[int]
    probes: list[int]
    unit: Unit | None
    unit_column: int | None


def find_columns(given: TableSource, options: TableOptions) -> LogColumns:
    """By what the columns hold, and by what stands over them. If there are none, the error says what is lacking."""
    faults: list[tuple[int, str]] = [(0, "no column holds times beside one of numbers")]
    for source in sources(given, options.sheet):
        for block in blocks(source.head, first=int(source.frame is not None)):
            try:
                return _in_block(source, block, options)
            except _LackingError as lacking:
                faults.append(lacking.args)
        faults += _without_data(source)
    advice = "Name the columns with --column time=HEADER --column temp=HEADER"
    how_near, fault = max(faults, key=lambda each: each[0])
    raise PhmError("invalid_table", f"{label_of(given)}: {fault}" + f". {advice}" * (how_near < 3))


class _LackingError(Exception):
    """How near a reading of the file came to being a log, and what it lacks."""


def _without_data(source: Source) -> list[tuple[int, str]]:
    """What is wrong under a header that names a time and a temperature."""
    rows = [(index, row) for index, row in enumerate(source.head) if any(map(str.strip, row))]
    for place, (_, row) in enumerate(rows):
        time = next((index for index, cell in enumerate(row) if _said(cell) & TIME_WORDS), None)
        if time is not None and any(_names_a_probe(cell) for index, cell in enumerate(row) if index != time):
            below = [(index, cells) for index, cells in rows[place + 1 :] if any(map(str.isdigit, "".join(cells)))]
            if not below:
                return [(3, "there are no rows of readings under the header")]
            number, cell = below[0][0] + 1, "".join(below[0][1][time : time + 1])
            if kind_of(cell) in (Kind.TEXT, Kind.EMPTY):
                return [(3, f"row {number}, column {row[time]!r}: {unread_time(cell)}")]
            return [(1, f"row {number}: no number stands under its temperature")]
    return []


def unread_time(cell: str) -> str:
    """What to say of a cell that is no time."""
    if re.fullmatch(r"\d\d:\d\d\.\d", cell.strip()):
        return f"{cell!r} has lost its date and its hours, as in a spreadsheet; export the log from the logger again"
    return f"{cell[:40]!r} is not a date and time that can be read; write it as 2026-03-04 09:30:00"


def _said(text: str) -> set[str]:
    return set(words(re.sub(r"(?<=[A-Za-z])\d+", " ", text)))


def _names_a_probe(text: str) -> bool:
    said = _said(text)
    in_script = any(word in text for word in TEMPERATURE_WORDS if not word.isascii())
    return bool(
        said & TEMPERATURE_WORDS or in_script or _DEGREES.search(_folded(text)) or re.search(r"[(\[][CF][)\]]", text)
    )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).lower()


def _in_block(source: Source, block: Block, options: TableOptions) -> LogColumns:
    rows, top = _heading_rows(source.head, block)
    width = max([len(block.kinds), *map(len, rows)])
    cells = [[row[place].strip() for row in rows if place < len(row) and row[place].strip()] for place in range(width)]
    headings, names = [" ".join(dict.fromkeys(own)) for own in cells], [own[0] if own else "" for own in cells]
    clock = _clock(block, headings, _chosen(cells, options.columns.get("time"), "time"))
    first, preamble = source.head[block.start], source.head[:top]
    numbers = [index for index in block.columns(Kind.NUMBER) if index not in clock]
    probes = _chosen(cells, options.columns.get("temp"), "temp") or _probes(numbers, headings, first, preamble)
    unit = unit_in(headings[probes[0]]) or _preamble_unit(preamble, probes[0])
    return LogColumns(source, block, names, headings, clock, probes, unit, _unit_column(first, probes[0]))


def _heading_rows(head: Sequence[Sequence[str]], block: Block) -> tuple[list[Sequence[str]], int]:
    """The header with any rows of units and remarks under it, and its place. It is the nearest that names a clock."""
    above = [index for index in range(block.start) if any(map(str.strip, head[index])) and not is_rule(head[index])]
    above = [index for index in above if any(map(str.strip, head[index][1:]))][-MAX_HEADING_ROWS:]
    timed = block.columns(Kind.DATE) + block.columns(Kind.CLOCK) or block.columns(Kind.NUMBER)

    def is_header(row: Sequence[str]) -> bool:
        said = [_said(row[place]) for place in timed if place < len(row)]
        names_clock = any(own & TIME_WORDS - {"ts"} or own == {"x", "value"} for own in said)
        return names_clock and all(kind_of(cell).value <= Kind.NUMBER.value for cell in row)

    def is_units(row: Sequence[str]) -> bool:
        return (
            all(len(cell.strip()) <= len("[deg C]") for cell in row)
            and any(map(unit_in, row))
            and not any(map(_has_name, row))
        )

    nearest = above[-2:-1] if above and is_units(head[above[-1]]) else []
    top = next((index for index in reversed(above) if is_header(head[index]) and not is_units(head[index])), None)
    top = (nearest or above[-1:] or [block.start])[0] if top is None else top
    return [head[index] for index in above if index >= top], top


def _has_name(cell: str) -> bool:
    return bool(_said(cell) & (TEMPERATURE_WORDS - TEMPERATURE.keys() | TIME_WORDS - DURATION.keys() - {"ts"}))


def _chosen(cells: list[list[str]], choice: str | None, name: str) -> list[int]:
    if choice is None:
        return []
    found = [
        index for index, own in enumerate(cells) if any(words(cell) == words(choice) for cell in (*own, " ".join(own)))
    ]
    if choice.isdecimal() and not found and 1 <= int(choice[:6]) <= len(cells):
        found = [int(choice) - 1]
    bare = [[split_unit(words(cell), DURATION | TEMPERATURE)[0] for cell in own] for own in cells]
    if not (found := found or [index for index, own in enumerate(bare) if words(choice) in own]):
        raise _LackingError(2, f"no column is headed {choice!r}, which was given for `{name}`")
    return found


def _clock(block: Block, headings: list[str], chosen: list[int]) -> list[int]:
    """A date goes with the time of day beside it. A duration, or a count of hours, needs no date."""
    dates, clocks = block.columns(Kind.DATE), block.columns(Kind.CLOCK)
    of_day = [index for index in clocks if not _said(headings[index]) & {"elapsed", "duration", "runtime"}]
    counted = [index for index in block.columns(Kind.NUMBER) if _names_a_count_of_time(headings[index])]
    if chosen:
        if chosen[0] in dates and of_day:
            return [chosen[0], of_day[0]]
        return [dates[0], chosen[0]] if chosen[0] in of_day and dates else chosen[:1]
    if dates:
        return [dates[0], *(of_day or clocks or counted)[:1]]
    if clocks or counted:
        return (clocks or sorted(counted, key=lambda index: time_unit(headings[index]) is None))[:1]
    raise _LackingError(0, "no column holds dates or times, or is headed as time")


def _names_a_count_of_time(heading: str) -> bool:
    said = words(heading)
    is_minimum = said == ["t", "min"] and "(" not in heading
    in_unit = time_unit(heading) is not None and said[:-1] in ([], ["t"]) and not is_minimum
    return not _names_a_probe(heading) and bool(_said(heading) & TIME_WORDS or in_unit or said == ["x", "value"])


def time_unit(heading: str) -> Unit | None:
    """The unit of a column of times. LabVIEW's "X_Value" is in seconds."""
    said = ["s"] if words(heading) == ["x", "value"] else words(heading)
    unit = next((DURATION[word] for word in reversed(said) if word in DURATION), None)
    return unit if unit and unit.kind == "time" else None


def _probes(
    numbers: list[int], headings: list[str], first: Sequence[str], preamble: Sequence[Sequence[str]]
) -> list[int]:
    """The measured temperatures, the likeliest first."""
    texts = {index: f"{headings[index]} {first[index] if index < len(first) else ''}" for index in numbers}
    said = {index: _said(text) - {"%"} | ({"%"} if "%" in text else set()) for index, text in texts.items()}
    named = [
        index
        for index in numbers
        if _names_a_probe(texts[index]) or unit_in(texts[index]) or _unit_column(first, index) is not None
    ]
    named = named or [index for index in numbers if said[index] & (_MEASURED_WORDS | SET_POINT_WORDS)]
    if not named:
        plain = [
            index
            for index in numbers
            if {word for word in _said(headings[index]) if not word.isdigit()} <= _PLAIN_WORDS
        ]
        alone = len(numbers) == 1 and not any(headings)
        named = [index for index in plain if alone or _preamble_unit(preamble, index)]
    measured = [index for index in named if not said[index] & (OTHER_WORDS | _OTHER_QUANTITIES)]
    if not measured and (asked := [index for index in named if said[index] & SET_POINT_WORDS]):
        raise _LackingError(2, f"{headings[asked[0]]!r} is a set point, and no column holds a measured temperature")
    if not measured:
        seen = ", ".join(repr(headings[index][:30]) for index in numbers[:8] if headings[index])
        raise _LackingError(1 + bool(numbers), "no column is headed as a temperature" + f", among {seen}" * bool(seen))
    return sorted(measured, key=lambda index: bool(said[index] & _LESSER_WORDS))


def _unit_column(first: Sequence[str], probe: int) -> int | None:
    """A column beside the probe's that holds nothing but its unit."""
    beside = [
        index for index in (probe + 1, probe - 1) if 0 <= index < len(first) and kind_of(first[index]) is Kind.TEXT
    ]
    # A unit on the left is another reading's, if a number stands before it.
    beside = [index for index in beside if index > probe or index == 0 or kind_of(first[index - 1]) is not Kind.NUMBER]
    return next((index for index in beside[:1] if len(words(first[index])) <= 2 and unit_in(first[index])), None)


def unit_in(label: str) -> Unit | None:
    """A lone letter counts only last, in brackets, after a degree sign or after "Temp".

    Elsewhere it names a probe or a thermocouple's type.
    """
    text = re.sub(r"type[ _-]?k\b|\bk[ _-]?type", "", _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:300])))
    marked = (
        _DEGREES.search(text)
        or re.search(r"[(\[]([cfk])[)\]]", text)
        or re.search(r"temp[a-z]*?[ _]([cf])(?![^\W_])", text)
    )
    said = words(text)
    last = (
        []
        if said[-2:-1] and said[-2] in ("probe", "channel", "ch", "sensor", "tc", "zone", "thermocouple")
        else said[-1:]
    )
    options = [marked[1]] if marked else [word for word in said if len(word) > 1] + last
    return next((TEMPERATURE[word] for word in options if word in TEMPERATURE), None)


def _preamble_unit(preamble: Sequence[Sequence[str]], probe: int) -> Unit | None:
    """The unit that the settings above the header state. One after a number, as in an alarm's limit, states none."""
    stated = set()
    for row in preamble:
        cells = [cell.strip() for cell in row if cell.strip()]
        if not _said(" ".join(cells)) & (TEMPERATURE_WORDS | {"unit", "units", "scale", "einheit"}):
            continue
        own = row[probe] if len(cells) > 2 and probe < len(row) else " ".join(cells)
        if not re.search(r"\d\s*(°|º|deg|[CFK]\b)", own) and (unit := unit_in(own)):
            stated.add(unit)
    if len(stated) > 1:
        raise _LackingError(3, "its settings name several units of temperature; put the right one in the header")
    return next(iter(stated), None)
