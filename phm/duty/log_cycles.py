"""A temperature log, cleared of its faults and counted into cycles."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.rainflow import noise_range, rainflow
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.text import about
from phm.duty.conditions import Conditions
from phm.tables import TableOptions, TableSource
from phm.tables.logs import Log, read_log
from phm.tables.table import list_rows

READABLE_C = (-200.0, 1400.0)  # a type K thermocouple's range; an open one reads beyond it
FAULT_CODES_C = (-127.0, 999.0, 999.9)  # what loggers write for a probe that does not answer
SPIKE_C = 30.0  # a lone reading this far from the one before is more likely a glitch than a cycle
SPIKE_NEIGHBOURS_C = 2.0  # if the readings on its two sides are this near each other
GAP_STEPS = 3.0  # times the usual step between readings; a longer one is missing data
MIN_SWING_C = 1.0  # over the half-degree steps of the coarsest loggers
MAX_NOISE_C = 1.5  # more than this between samples is the temperature itself


@dataclass(frozen=True)
class Counted:
    """The valid readings, with `gaps` marking the steps between them that are missing data, and the cycles."""

    column: str
    hours: FloatArray
    temp_c: FloatArray
    gaps: np.ndarray
    faults: int
    min_swing_c: float
    mean_c: FloatArray
    swing_c: FloatArray
    cycle_hours: FloatArray
    count: FloatArray

    @property
    def conditions(self) -> Conditions:
        """Each counted cycle's mean temperature, swing and length."""
        return Conditions("cycling", self.mean_c, self.swing_c, self.cycle_hours)


def count_log(
    table: TableSource, options: TableOptions, min_swing_c: float | None, offset_c: float, notes: Notes
) -> Counted:
    """A log's valid readings and their rainflow cycles, with `offset_c` added to every temperature.

    Swings under `min_swing_c` are not counted. If that is None, it is set from the log's own noise.
    """
    log = read_log(table, options)
    notes.warnings += log.warnings
    rows, hours, temp_c = _valid_readings(log, notes)
    temp_c = temp_c + offset_c
    steps = np.diff(hours)
    gaps = steps > GAP_STEPS * np.median(steps[steps > 0] if steps.any() else steps)
    if gaps.any():
        total = about(float(steps[gaps].sum()))
        notes.warn(
            "gaps", f"{total} h are missing, before {list_rows(rows[1:][gaps])}. Cycles in them are not counted."
        )
    smallest = _noise_gate(temp_c, notes) if min_swing_c is None else min_swing_c
    found = rainflow(temp_c, smallest, hours)
    start, stop = temp_c[found.start], temp_c[found.stop]
    return Counted(
        column=log.column,
        hours=hours,
        temp_c=temp_c,
        gaps=gaps,
        faults=len(log.rows) - len(rows),
        min_swing_c=smallest,
        mean_c=(start + stop) / 2,
        swing_c=np.abs(start - stop),
        cycle_hours=np.maximum(found.period, 1e-6),
        count=found.count,
    )


def _valid_readings(log: Log, notes: Notes) -> tuple[np.ndarray, FloatArray, FloatArray]:
    """Rows, hours from the start, and temperatures of the valid readings, oldest first."""
    valid = (log.temp_c >= READABLE_C[0]) & (log.temp_c <= READABLE_C[1]) & ~np.isin(log.temp_c, FAULT_CODES_C)
    if not valid.all():
        notes.warn("sensor_fault", f"No valid temperature on {list_rows(log.rows[~valid])}; left out.")
    if valid.sum() < 2:
        raise PhmError("invalid_table", f"{log.label}: column {log.column!r} has fewer than two valid readings")
    rows, hours, temp_c = log.rows[valid], log.hours[valid], log.temp_c[valid]
    if np.median(np.diff(hours)) < 0:
        rows, hours, temp_c = rows[::-1], hours[::-1], temp_c[::-1]
    steps = np.diff(hours)
    if (back := steps < 0).any():
        message = f"The clock goes back on {list_rows(rows[1:][back])}. The rows were taken in their own order."
        notes.warn("clock_reset", message)
    jump = temp_c[1:-1] - temp_c[:-2]
    spikes = (np.abs(jump) > SPIKE_C) & (np.abs(temp_c[2:] - temp_c[:-2]) < SPIKE_NEIGHBOURS_C)
    if spikes.any():
        notes.warn(
            "spikes", f"One reading leaps and returns on {list_rows(rows[1:-1][spikes])}. It was counted; check it."
        )
    return rows, np.concatenate([[0.0], np.cumsum(np.maximum(steps, 0.0))]), temp_c


def _noise_gate(temp_c: FloatArray, notes: Notes) -> float:
    sd, reach = noise_range(temp_c)
    if sd <= MAX_NOISE_C:
        return max(reach, MIN_SWING_C)
    message = f"Readings jump by about {sd:.1f} K each time, which was counted. If it is noise, give --min-swing-c."
    notes.warn("noisy_or_sparse", message)
    return MIN_SWING_C
