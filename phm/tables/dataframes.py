"""A pandas DataFrame as the headers and cells that the table reader takes from a file."""

import numpy as np
import pandas as pd
from pandas.api import types

from phm.tables.cells import stored_text
from phm.tables.columns import DURATION, split_unit, words

LARGEST_EXACT_INTEGER = 2**53  # a float would change the last digits of a longer serial number


def headed_columns(frame: pd.DataFrame) -> list[tuple[str, np.ndarray]]:
    """Each column's header and cells, after those of the index if that has a name or holds times.

    Numbers stay numbers and dates stay dates, so that they lose no digits and a large frame is read quickly.
    A timedelta becomes a number in the unit that its header names, or else in hours. All else becomes text.
    """
    columns = [(_header(label), frame.iloc[:, place]) for place, label in enumerate(frame.columns)]
    taken = {header for header, _ in columns}
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    indexed = [(header, pd.Series(level)) for level in levels if (header := _index_header(level)) not in {"", *taken}]
    return [_headed_cells(header, column) for header, column in (*indexed, *columns)]


def row_numbers(frame: pd.DataFrame) -> np.ndarray:
    """The numbers by which messages name the rows: the index, if that numbers them, or else their places from 0."""
    index = frame.index
    if types.is_integer_dtype(index.dtype) and index.is_unique and not index.hasnans:
        return index.to_numpy(dtype=np.int64)
    return np.arange(len(frame))


def _header(label: object) -> str:
    """The levels of a label such as ("temp", "°C") are joined, without those that pandas made up for empty cells."""
    parts = (stored_text(part) for part in (label if isinstance(label, tuple) else (label,)))
    return " ".join(part for part in parts if part and not part.startswith("Unnamed: "))


def _index_header(level: pd.Index) -> str:
    if level.name is not None:
        return _header(level.name)
    if isinstance(level, pd.TimedeltaIndex):
        return "time"
    return "time stamp" if isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) else ""


def _headed_cells(header: str, column: pd.Series) -> tuple[str, np.ndarray]:
    if isinstance(column.dtype, pd.CategoricalDtype) or types.is_object_dtype(column.dtype):
        column = column.astype(object).infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "m":
        unit = split_unit(words(header), DURATION)[1]
        if unit is None or unit.kind != "time":
            header, unit = f"{header} (h)", DURATION["h"]
        return header, _numbers(column.dt.total_seconds()) / round(3600 * unit.scale)
    if column.dtype.kind == "M":
        return header, pd.DatetimeIndex(pd.to_datetime(column, utc=True)).tz_localize(None).to_numpy()
    if column.dtype.kind in "iuf":
        numbers = _numbers(column)
        if not (np.abs(numbers) > LARGEST_EXACT_INTEGER - 1).any():  # infinity too is judged as text, as in a file
            return header, numbers
    return header, _texts(column)


def _numbers(column: pd.Series) -> np.ndarray:
    """A copy in double precision. A float32 becomes the number that it prints as: 999.9 and not 999.900024."""
    numbers = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if column.dtype.kind == "f" and (size := getattr(column.dtype, "itemsize", 8)) < 8:
        codes, distinct = pd.factorize(numbers, use_na_sentinel=False)
        return np.asarray(distinct.astype(f"f{size}").astype(str).astype(float)[codes])
    return numbers


def _texts(column: pd.Series) -> np.ndarray:
    if types.infer_dtype(column) in ("string", "boolean"):  # quicker, since such cells repeat
        codes, distinct = pd.factorize(column)
        return np.asarray(np.array([*map(stored_text, distinct), ""], dtype=object)[codes])
    return np.array([stored_text(cell) for cell in column.astype(object)], dtype=object)
