"""What all results share: their fields as attributes, a figure, a table, and a display in Jupyter."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phm.core.errors import PhmError
from phm.core.files import REPORT_SUFFIXES
from phm.core.schema import suggest
from phm.core.text import printable
from phm.library.arguments import PathName, as_path, checked

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from phm.report.plotting import NewAxes
    from phm.report.wording import Block

Writers = dict[str, Callable[[Path], None]]
"""What writes a result to a file, for each suffix."""


class Fields(dict[str, Any]):
    """A JSON object whose keys are also attributes: `fleet.mape` is `fleet["mape"]`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no field {name!r}; {suggest(name, list(self))}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


def with_attributes(value: Any) -> Any:
    """JSON in which every object is a `Fields`."""
    if isinstance(value, dict):
        return Fields({key: with_attributes(each) for key, each in value.items()})
    return [with_attributes(each) for each in value] if isinstance(value, list) else value


def as_frame(rows: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()) -> "pd.DataFrame":
    """Rows of JSON as a table, in which a nested field is a column such as `rul_low`. `columns` head an empty one."""
    import pandas as pd

    records = [dict(row) for row in rows]
    return pd.json_normalize(records, sep="_") if records else pd.DataFrame(columns=list(columns))


def report_writers(write: Callable[[Path], None]) -> Writers:
    """One writer for every suffix that a report may have."""
    return dict.fromkeys(REPORT_SUFFIXES, write)


class Displayed(ABC):
    """The methods of every result. A job says what to draw, list and write; the plotting loads only when asked for."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The fields, as the command line prints them with --json."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The result's rows, as a DataFrame."""

    @abstractmethod
    def _title(self) -> str:
        """The answer in one line."""

    @abstractmethod
    def _blocks(self) -> "list[Block]":
        """The sentences and tables under the title."""

    @abstractmethod
    def _draw(self, new_axes: "NewAxes") -> object:
        """Draw each plot on axes from `new_axes`."""

    def _writers(self) -> Writers:
        return {}

    @checked
    def plot(self) -> "Figure":
        """The result's plots as one matplotlib Figure, which pyplot does not know of."""
        from phm.report.plotting import joined

        if not (figure := joined(self._draw)).axes:
            raise PhmError("nothing_to_plot", "this result has no figure; to_frame() gives its numbers")
        return figure

    @checked
    def save(self, path: PathName) -> None:
        """Write the file that the name's suffix asks for, such as a report for .html."""
        file, writers = as_path(path, "path"), self._writers()
        if not writers:
            raise PhmError("nothing_to_save", "this result has no file of its own; use to_frame() or plot()")
        if file.suffix.lower() not in writers:
            suffixes = " or ".join(suffix for suffix in writers if suffix not in REPORT_SUFFIXES[1:])
            raise PhmError("invalid_option", f"{file}: the name of this output must end in {suffixes}")
        writers[file.suffix.lower()](file)

    def _save_each(self, *paths: Path | None) -> None:
        for path in filter(None, paths):
            self.save(path)

    def _repr_html_(self) -> str:
        from phm.report.notebook import as_html

        notes = (getattr(self, name, ()) for name in ("warnings", "assumptions"))
        return as_html(self._title(), self._blocks(), self._draw, *notes)

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning.code for warning in getattr(self, "warnings", ())))
        return printable(f"<{type(self).__name__} {self._title()}{f' Warnings: {codes}' if codes else ''}>")


class Result(Displayed):
    """A result whose attributes are the fields of its JSON, nested ones too."""

    @cached_property
    def _fields(self) -> Fields:
        fields: Fields = with_attributes(self.to_dict())
        return fields

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # pickle and IPython ask for such names, some before the result is whole
            raise AttributeError(name)
        return self._fields.__getattr__(name)

    def __dir__(self) -> list[str]:
        return [*self._fields, *super().__dir__()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    __hash__ = None  # type: ignore[assignment]
