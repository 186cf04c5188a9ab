"""The test conditions on each row of a table."""

import numpy as np
import pandas as pd

from phm.environment import COLDEST_C, MIN_SWING_C
from phm.tables import Column, Table
from phm.tables.columns import DURATION, TEMPERATURE

MAX_ROWS = 20_000
MAX_EXPOSURE = 1e9
CYCLE_COLUMNS = (
    Column("t_min_c", ("t min", "min temp", "temp min", "t low", "low temp", "min temperature", "t cold"), TEMPERATURE),
    Column(
        "t_max_c", ("t max", "max temp", "temp max", "t high", "high temp", "max temperature", "t hot"), TEMPERATURE
    ),
    Column("cycle_hours", ("cycle time", "cycle length", "cycle duration", "period"), DURATION),
)
UNIT_COLUMN = Column(
    "unit", ("unit id", "unit no", "id", "specimen", "sample", "joint", "serial", "serial number"), numeric=False
)


def celsius(table: Table, name: str, needed: np.ndarray, solidus_c: float) -> np.ndarray:
    temp_c = table.optional(name, TEMPERATURE["c"]).round(6)
    table.refuse(needed & np.isnan(temp_c), name, "has no value")
    table.refuse(temp_c < COLDEST_C, name, "is under absolute zero")
    table.refuse(
        temp_c >= solidus_c,
        name,
        f"the solder melts at {solidus_c:g} °C. Put another unit in the header, as temp_k, or give --solidus-c",
    )
    return temp_c


def cycles_of(table: Table, cycled: np.ndarray, solidus_c: float, cycle_hours: float) -> pd.DataFrame:
    """Each row's cycle, which the rows that are `cycled` must have."""
    low, high = (celsius(table, name, cycled, solidus_c) for name in ("t_min_c", "t_max_c"))
    table.refuse(high - low < MIN_SWING_C, "t_max_c", "must be above the cycle's lowest temperature")
    length = table.optional("cycle_hours", DURATION["h"])
    table.refuse((length < 1e-3) | (length > 1e4), "cycle_hours", "must be from 0.001 to 10,000 h")
    length = np.where(np.isnan(length), cycle_hours, length).round(9)
    return pd.DataFrame({"temp_c": (low + high) / 2, "swing_c": high - low, "cycle_hours": length})


def describe(temp_c: float, swing_c: float) -> str:
    """A condition's name. Aging has no swing."""
    if not swing_c > 0:
        return f"{temp_c:.4g} °C"
    return f"{temp_c - swing_c / 2:.4g} to {temp_c + swing_c / 2:.4g} °C"
