"""The test conditions on each row of a table."""

import numpy as np
import pandas as pd

from phm.core.notes import Notes
from phm.core.units import COLDEST_C, MIN_SWING_C
from phm.tables import Column, Table
from phm.tables.columns import DURATION, TEMPERATURE

MAX_ROWS = 20_000  # bounds the time that a fit takes
MAX_EXPOSURE = 1e9  # hours or cycles; more is a slip
DEFAULT_CYCLE_HOURS = 1.0  # where the tables give no one length for a cycle
# In which a column is read if its header names none.
ASSUMED_UNITS = {
    "temp_c": "°C",
    "t_min_c": "°C",
    "t_max_c": "°C",
    "hours": "hours",
    "cycle_hours": "hours",
    "dwell_hours": "hours",
}
UNIT_COLUMN = Column(
    "unit", ("unit id", "unit no", "id", "specimen", "sample", "joint", "serial", "serial number"), numeric=False
)


def temperatures_c(table: Table, name: str, needed: np.ndarray, solidus_c: float) -> np.ndarray:
    """A column of temperatures in °C, all below the solidus. The rows that are `needed` must have one."""
    temp_c = table.optional(name, TEMPERATURE["c"]).round(6)
    table.refuse(needed & np.isnan(temp_c), name, "has no value")
    table.refuse(temp_c < COLDEST_C, name, "is under absolute zero")
    table.refuse(
        temp_c >= solidus_c,
        name,
        f"the solder melts at {solidus_c:g} °C. Put another unit in the header, as temp_k, or give --solidus-c",
    )
    return temp_c


def cycles_of(table: Table, cycled: np.ndarray, solidus_c: float) -> pd.DataFrame:
    """Each row's cycle, which the rows that are `cycled` must have. Its length is NaN if the row does not say."""
    low, high = (temperatures_c(table, name, cycled, solidus_c) for name in ("t_min_c", "t_max_c"))
    table.refuse(high - low < MIN_SWING_C, "t_max_c", "must be above the cycle's lowest temperature")
    length = table.optional("cycle_hours", DURATION["h"])
    table.refuse((length < 1e-3) | (length > 1e4), "cycle_hours", "must be from 0.001 to 10,000 h")
    return pd.DataFrame({"temp_c": (low + high) / 2, "swing_c": high - low, "cycle_hours": length.round(9)})


def with_lengths(frames: list[pd.DataFrame], given: float | None, notes: Notes) -> list[pd.DataFrame]:
    """The tables with every cycle's length: as given, or else that of the same cycle on other rows of either."""
    keys = ["temp_c", "swing_c"]
    known = pd.concat([frame[[*keys, "cycle_hours"]] for frame in frames]).query("cycle_hours > 0").drop_duplicates()
    usual = known.cycle_hours.iloc[0] if known.cycle_hours.nunique() == 1 else DEFAULT_CYCLE_HOURS
    own, filled = known.drop_duplicates(keys, keep=False), []
    for frame in frames:
        other = frame[keys].merge(own, how="left", on=keys).cycle_hours.set_axis(frame.index)
        length = frame.cycle_hours.fillna(other if given is None else given)
        if (length.isna() & frame.swing_c.gt(0)).any() and known.cycle_hours.nunique() > 1:
            notes.warn("needs_review", f"Some rows lack the cycle's length, which was taken as {usual:g} h.")
        filled.append(frame.assign(cycle_hours=length.fillna(usual)))
    return filled


def note_assumed_units(table: Table, notes: Notes) -> None:
    """Warn of each temperature or time whose header names no unit."""
    for name, unit in ASSUMED_UNITS.items():
        if name in table and table.matches[name].unit is None:
            notes.warn("unit_assumed", f"{table.matches[name].header!r} names no unit, so it was read as {unit}.")


def describe(temp_c: float, swing_c: float) -> str:
    """A condition's name. Aging has no swing."""
    if not swing_c > 0:
        return f"{temp_c:.4g} °C"
    return f"{temp_c - swing_c / 2:.4g} to {temp_c + swing_c / 2:.4g} °C"
