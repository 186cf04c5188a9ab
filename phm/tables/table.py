"""A table that has been read, and the options for reading one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.tables.columns import Match, Unit
from phm.tables.numbers import Decimal


@dataclass(frozen=True)
class TableOptions:
    """What the user says about how to read a table.

    `columns` maps a wanted column to the header that holds it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: Decimal | None = None
    sheet: str | None = None

    @classmethod
    def of(cls, columns: Mapping[str, str], decimal: str | None, sheet: str | None) -> "TableOptions":
        """The options from a command's arguments, in which the decimal mark is `point` or `comma`."""
        return cls(columns, None if decimal is None else "." if decimal == "point" else ",", sheet)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, by name. An empty cell is NaN, or empty text.

    `rows` are row numbers as an editor shows them. A DataFrame's are those of its index, or else places from 0.
    """

    label: str
    rows: np.ndarray
    matches: Mapping[str, Match]
    values: Mapping[str, np.ndarray]
    warnings: list[Notice]
    others: Mapping[str, Callable[[], np.ndarray]] = field(default_factory=dict)  # the unused columns' cells, by header
    index: pd.Index | None = None  # a DataFrame's, if it knows its rows by names or times
    bounds: Mapping[str, np.ndarray] = field(default_factory=dict)  # 1 where a value is a lower bound, and -1 an upper

    @property
    def unused(self) -> tuple[str, ...]:
        """The headers of the columns that were not wanted."""
        return tuple(self.others)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def numbers(self, name: str, unit: Unit | None = None) -> FloatArray:
        """A column that has no gaps, in `unit` if both that and the column's own unit are known."""
        self.refuse(np.isnan(self.values[name]), name, "has no value; fill it in or remove the row")
        return self.optional(name, unit)

    def texts(self, name: str) -> np.ndarray:
        """A column of text, which is empty if the table lacks it."""
        return self.values[name] if name in self else np.full(len(self.rows), "", dtype=object)

    def optional(self, name: str, unit: Unit | None = None) -> FloatArray:
        """A column of numbers with NaN for an empty cell, and throughout if the table lacks it."""
        if name not in self:
            return np.full(len(self.rows), np.nan)
        values, own = self.values[name], self.matches[name].unit
        if own is None or unit is None or own == unit:
            return values
        if own.kind != unit.kind:
            message = f"{self.label}: {self.matches[name].header!r} is in {own.name}, where {unit.name} are needed"
            raise PhmError("invalid_table", message)
        return own.convert(values, unit)

    def taking(self, keep: np.ndarray) -> "Table":
        """The same with only these of its rows."""
        return replace(self, rows=self.rows[keep], values={name: each[keep] for name, each in self.values.items()})

    def warn(self, code: str, message: str) -> None:
        """Add a warning about how it was read."""
        self.warnings.append(Notice(code=code, message=message))

    def place(self, row: int) -> str:
        """The table and one of its `rows`, for a message."""
        return f"{self.label}, row {row}" + ("" if self.index is None else f" (index {str(self.index[row])[:40]})")

    def refuse(self, wrong: np.ndarray, name: str, problem: str) -> None:
        """Raise an error that names the first row that is `wrong`, if any is."""
        if wrong.any():
            more = f" ({wrong.sum():,} rows in all)" if wrong.sum() > 1 else ""
            header = self.matches[name].header if name in self.matches else name
            if name not in self.matches:
                more += f". No header was taken for it; name one with --column {name}=HEADER"
            place = f"{self.place(self.rows[wrong][0])}, column {header!r}"
            raise PhmError("invalid_table", f"{place}: {problem}{more}")


def list_rows(rows: np.ndarray) -> str:
    """The first few of these rows in words, such as "rows 2, 5, 6, 8, 9 and 12 more"."""
    shown = ", ".join(map(str, np.sort(rows)[:5]))
    return f"row {shown}" if len(rows) == 1 else f"rows {shown}" + (f" and {len(rows) - 5:,} more" * (len(rows) > 5))
