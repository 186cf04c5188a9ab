"""Reading and writing up to millions of rows, in the way that is quickest on each database."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Column, ColumnElement, Connection, Select, Table, cast, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

BATCH = 50_000


def among(connection: Connection, column: Column[Any], values: Sequence[Any]) -> ColumnElement[bool]:
    """The condition that a column has one of these values. They go as one parameter, since there may be very many."""
    if connection.dialect.name == "sqlite":
        return column.in_(select(func.json_each(json.dumps(values)).table_valued("value").c.value))
    return column.in_(select(func.unnest(cast(literal(_array(values)), ARRAY(column.type)))))


def frame_of(connection: Connection, query: Select[*tuple[Any, ...]]) -> pd.DataFrame:
    """A query's rows. Numbers stay numbers, with NaN for null, even if there are none."""
    rows = connection.execute(query).all()
    columns = zip(
        query.selected_columns, list(zip(*rows, strict=True)) or [()] * len(query.selected_columns), strict=True
    )
    kinds = {float: float, int: float, str: object}
    return pd.DataFrame(
        {
            each.name: pd.Series(np.array(cells, dtype=(kind := kinds[each.type.python_type])), dtype=kind)
            for each, cells in columns
        }
    )


def write(connection: Connection, table: Table, rows: pd.DataFrame, *, replace: bool) -> None:
    """Insert whole rows, with NaN as null. With `replace`, each takes the place of any that has its key."""
    quote = connection.dialect.identifier_preparer.quote
    names, keys = [quote(each.name) for each in table.columns], [quote(each.name) for each in table.primary_key]
    start, end = f"INSERT INTO {quote(table.name)} ({', '.join(names)})", ""
    if replace:
        changes = ", ".join(f"{name} = excluded.{name}" for name in names if name not in keys)
        end = f"ON CONFLICT ({', '.join(keys)}) DO UPDATE SET {changes}"
    for first in range(0, len(rows), BATCH):
        columns = [_cells(rows[each.name].iloc[first : first + BATCH], each) for each in table.columns]
        if connection.dialect.name == "sqlite":
            marks = ", ".join("?" * len(names))
            connection.exec_driver_sql(f"{start} VALUES ({marks}) {end}", list(zip(*columns, strict=True)))
        else:
            arrays = ", ".join(f"%s::{each.type.compile(connection.dialect)}[]" for each in table.columns)
            connection.exec_driver_sql(f"{start} SELECT * FROM unnest({arrays}) {end}", tuple(map(_array, columns)))
    if len(rows) > BATCH and connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"ANALYZE {quote(table.name)}")  # or it plans for the table as it was


def _cells(values: pd.Series, column: Column[Any]) -> list[Any]:
    empty = values.isna().to_numpy()
    cells = (values.fillna(0).astype(int) if column.type.python_type is int else values).to_numpy(dtype=object)
    return (
        [None if is_empty else cell for cell, is_empty in zip(cells, empty, strict=True)]
        if empty.any()
        else list(cells)
    )


def _array(values: Sequence[Any]) -> str:
    """PostgreSQL reads JSON's numbers, nulls and quoted text alike, as long as the text has no control characters."""
    return "{" + json.dumps(values, ensure_ascii=False)[1:-1] + "}"
