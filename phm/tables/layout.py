"""Where a table's data begin and end, by what its rows hold."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from phm.tables import clock
from phm.tables.cells import ERROR_CELL, filled, is_text
from phm.tables.columns import words

MAX_VALUE = 80  # characters; a longer cell is text
FOOTER_ROWS = 40  # a footer is sought only this near the end, since a specimen may be named "Max"
# The first word of a row that sums up the others.
SUMMARIES = frozenset(
    {"total", "totals", "grand", "sum", "mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "std"}
    | {"stdev", "stddev", "sd", "standard", "summe", "mittelwert", "statistics", "summary"}
)
_NUMBER = re.compile(r"[-+\u2212\u2013(<>]?\s*[.,]?\d[\d.,' ]*([eEdD][-+]?\d+)?\)?\s*[^\d;|\t,]{0,12}")
_RULE = re.compile(r"[-=_*+|#\s]{3,}|@.*|\[#?\w{1,8}\]|\*\*\*.*")  # such as "-----", "@Loc 1" or "[#D]"


class Kind(Enum):
    """What a cell holds. A `CLOCK` is a time of day or a duration, and a `DATE` may have a time too."""

    EMPTY = 0
    TEXT = 1
    NUMBER = 2
    CLOCK = 3
    DATE = 4


def kind_of(cell: str) -> Kind:
    """A number may have a unit."""
    if not (cell := cell.strip()):
        return Kind.EMPTY
    # A cell that holds a delimiter comes of splitting its row by the wrong one.
    if len(cell) > MAX_VALUE or not any(map(str.isdigit, cell)) or re.search(r"[\t;|]", cell):
        return Kind.TEXT
    if clock.is_stamp(cell):
        return Kind.DATE
    if clock.is_duration(cell):
        return Kind.CLOCK
    return Kind.NUMBER if _NUMBER.fullmatch(cell) else Kind.TEXT


def is_rule(row: Sequence[str]) -> bool:
    """Whether a row only rules off or marks the data."""
    cells = [cell.strip() for cell in row if cell.strip()]
    return bool(cells) and all(_RULE.fullmatch(cell) for cell in cells)


@dataclass(frozen=True)
class Block:
    """Rows that are alike, from the row `start` on. `kinds` has what each column holds most often."""

    start: int
    kinds: list[Kind]

    def columns(self, kind: Kind) -> list[int]:
        """Those that hold this kind."""
        return [index for index, own in enumerate(self.kinds) if own is kind]


def blocks(head: Sequence[Sequence[str]], first: int = 0) -> Iterator[Block]:
    """The runs of rows that could be the data, the likeliest first: those with times, and then the longest.

    Rows are alike if their dates and clocks are in the same columns. With none, their first number must be.
    """
    kinds = [[kind_of(cell) if index >= first else Kind.TEXT for cell in row] for index, row in enumerate(head)]
    shapes = [_shape(row) for row in kinds]
    whole = [
        shape for shape, row in zip(shapes, kinds, strict=True) if shape and sum(each.value > 1 for each in row) > 1
    ]
    for shape, count in sorted(
        Counter(whole[::-1]).items(), key=lambda pair: (pair[0][0] and pair[1] > 1, pair[1]), reverse=True
    ):
        rows = [index for index, own in enumerate(shapes) if own == shape]
        used = [index for index, row in enumerate(head) if any(map(str.strip, row))]
        following = dict(itertools.pairwise(used))
        # A setting above the header may look like one row of data, but not like two.
        start = next((index for index in rows if following.get(index) in rows), rows[-1]) if count > 1 else rows[-1]
        own = [kinds[index] for index in rows if index >= start]
        yield Block(
            start, [_usual([row[place] for row in own if place < len(row)]) for place in range(max(map(len, own)))]
        )


def _shape(row: Sequence[Kind]) -> tuple[bool, tuple[int, ...]] | None:
    if times := tuple(index for index, kind in enumerate(row) if kind in (Kind.DATE, Kind.CLOCK)):
        return True, times
    return (False, (row.index(Kind.NUMBER),)) if Kind.NUMBER in row else None


def _usual(kinds: list[Kind]) -> Kind:
    """A probe that often reads "OPEN" still holds numbers."""
    counts = Counter(kind for kind in kinds if kind.value > 1)
    return counts.most_common(1)[0][0] if counts else max(kinds, key=lambda kind: kind.value)


def footer(cells: Sequence[np.ndarray]) -> np.ndarray:
    """Which of the last rows sum up the others, or close the file.

    Under a first column of numbers or times, that is also any text after a blank row or a summary.
    """
    found = np.zeros(len(cells[0]), dtype=bool)
    first = max(len(found) - FOOTER_ROWS, 0)
    tail = [column[first:] for column in cells]
    leading = next(
        (column for column, whole in zip(tail, cells, strict=True) if filled(whole[:FOOTER_ROWS]).any()), tail[0]
    )
    if not is_text(leading):
        return found
    blank, named = (
        ~np.any([filled(column) for column in tail], axis=0),
        [kind_of(text) is Kind.TEXT for text in leading],
    )
    of_values = any(text.strip() and not own for text, own in zip(leading, named, strict=True))
    for index in reversed(range(len(leading))):
        if blank[index]:
            found[first + index :] |= of_values and index > 0
        elif not named[index] or ERROR_CELL.fullmatch(leading[index].strip()):
            break
        elif (said := words(leading[index])) and said[0] in SUMMARIES and not any(word.isdigit() for word in said):
            found[first + index : None if of_values else first + index + 1] = True
        elif not of_values:
            break
    found[first:] &= ~blank
    return found
