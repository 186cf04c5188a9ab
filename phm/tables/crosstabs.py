"""Tables as papers print them: times down the side and temperatures across the top, or the other way round."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phm.core.missing import MISSING
from phm.tables.cells import written
from phm.tables.columns import DURATION, LENGTH, TEMPERATURE, Column, Unit, split_unit, words
from phm.tables.layout import footer
from phm.tables.sources import Source

_SIGNED = r"[-+\u2212\u2013]?\s*\d+(?:[.,]\d+)?"
_LEVEL = re.compile(rf"({_SIGNED})\s*(?:(?:[°º]\s*[CF]\s*)?(?:to|/|~|…|\.\.+)\s*({_SIGNED}))?\s*([^\d±]{{0,10}})")
_AS_BUILT = re.compile(r"(?i)as[ -](reflow(ed)?|built|soldered|received|cast)|initial|unaged")
_UNITS = TEMPERATURE | DURATION


def unfolded(source: Source, columns: Sequence[Column]) -> Source | None:
    """The table with a row for each of its cells, if its headers are two or more levels of one condition."""
    for index, row in enumerate(source.head[:-1]):
        levels = {place: _level(cell) for place, cell in enumerate(row) if place and cell.strip()}
        if len(levels) < 2 or None in levels.values() or re.match(r"\W*\d", row[0]):
            continue
        over = " ".join(source.head[index - 1][1:]) if index else ""
        units = {level[2] for level in levels.values() if level} - {None} or {_unit_in(over)} - {None}
        if len(units) == 1 and (unit := units.pop()):
            return _long(source, index, {place: level[:2] for place, level in levels.items() if level}, unit, columns)
    return None


def _level(cell: str) -> tuple[str, str | None, Unit | None] | None:
    """A header's number, the second number of a cycle such as -40 to 125 °C, and its unit."""
    if _AS_BUILT.fullmatch(cell.strip()):
        return "0", None, None
    if (match := _LEVEL.fullmatch(cell.strip())) is None:
        return None
    unit = _UNITS.get("".join(words(match[3])))
    return (match[1], match[2], unit) if unit or not match[3] else None


def _unit_in(text: str) -> Unit | None:
    return split_unit(words(text), _UNITS)[1]


def _long(
    source: Source, at: int, levels: dict[int, tuple[str, str | None]], unit: Unit, columns: Sequence[Column]
) -> Source:
    cells = [written(column) for column in source.body(at + 1)]
    numbers, kept = source.row_numbers(at + 1, len(cells[0])), ~footer(cells)
    corner = source.head[at][0].strip() or "".join(source.head[at - 1][:1] if at else "")
    cycled = all(high for _, high in levels.values())
    across = {"temperature": ["t_min", "t_max"] if cycled else ["temp"], "time": ["time"], "count": ["cycles"]}[
        unit.kind
    ]
    title = " ".join(cell for row in source.head[: at + 1] for cell in row)
    header = [corner, *(f"{name} ({unit.name})" for name in across), _quantity(title, columns)]
    rows = [
        (number, ["0" if _AS_BUILT.fullmatch(side.strip()) else side, *filter(None, level), cells[place][row]])
        for row, (number, side) in enumerate(zip(numbers, cells[0], strict=True))
        for place, level in levels.items()
        if kept[row] and cells[place][row].strip().casefold() not in MISSING | {"\u2014"}
    ]
    table = np.array([own[: len(header)] if cycled else [*own[:2], own[-1]] for _, own in rows], dtype=object).reshape(
        -1, len(header)
    )
    return replace(
        source,
        head=[header, *table[:1].tolist()],
        body=lambda skipped: list(table[skipped - 1 :].T),
        rows=np.array([number for number, _ in rows], dtype=int),
    )


def _quantity(title: str, columns: Sequence[Column]) -> str:
    """A header for the cells: the longest name of a wanted size that the title holds, with the title's unit."""
    said = words(title)
    names = [name for each in columns if each.units is LENGTH and each.spread for name in each.spellings]
    named = [name for name in names if f" {' '.join(words(name))} " in f" {' '.join(said)} "]
    unit = next((LENGTH[word] for word in said if word in LENGTH), None)
    return max(named, key=len, default="value") + (f" ({unit.name})" if unit else "")
