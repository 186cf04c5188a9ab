"""`phm profile`: the cycles in a temperature log, its faults, and how far a calibration covers it."""

from pathlib import Path

import numpy as np

from models.arrays import FloatArray
from models.life import osterman_factor
from models.rainflow import noise_range, rainflow
from phm.assessing.conditions import SAME_CYCLE, SAME_TEMP_C, Conditions
from phm.assessing.laws import life_of, life_scale
from phm.assessing.notes import Notes
from phm.assessing.setting import covering
from phm.calibration import Calibration, CalibrationFile
from phm.errors import PhmError
from phm.schema import Notice, Output
from phm.tables import TableOptions
from phm.tables.logs import Log, read_log
from phm.tables.table import list_rows
from phm.text import about, percent, printable

READABLE_C = (-200.0, 1400.0)  # a type K thermocouple's range; an open one reads beyond it
FAULT_CODES_C = (-127.0, 999.0, 999.9)  # what loggers write for a probe that does not answer
SPIKE_C, SPIKE_NEIGHBOURS_C = 30.0, 2.0
GAP_STEPS = 3.0
MIN_SWING_C = 1.0  # over the half-degree steps of the coarsest loggers
MAX_NOISE_C = 1.5  # more than this between samples is the temperature itself
MAX_RANGES = 20


class Range(Output):
    swing_c: float
    count: float


class Outside(Output):
    """Shares of the fatigue damage that come from cycles unlike the calibration's, in each respect and in any."""

    mean: float
    swing: float
    duration: float
    any: float


class Profile(Output):
    file: str
    column: str
    samples: int
    hours: float
    t_min_c: float
    t_max_c: float
    cycles: float
    min_swing_c: float
    ranges: list[Range]
    gaps: int
    gap_hours: float
    faults: int
    calibration: str
    life_used: float | None
    outside_calibration: Outside | None
    warnings: list[Notice]


def profile(path: Path, file: CalibrationFile, options: TableOptions, min_swing_c: float | None) -> Profile:
    if min_swing_c is not None and not 0 <= min_swing_c < np.inf:
        raise PhmError("invalid_option", f"--min-swing-c must be 0 or more, found {min_swing_c:g}")
    log = read_log(path, options)
    notes = Notes(log.warnings)
    rows, hours, temp_c = _sound(log, notes)
    steps = np.diff(hours)
    gaps = steps > GAP_STEPS * np.median(steps)
    if gaps.any():
        total = about(float(steps[gaps].sum()))
        notes.warn(
            "gaps", f"{total} h are missing, before {list_rows(rows[1:][gaps])}. Cycles in them are not counted."
        )
    smallest = _noise_gate(temp_c, notes) if min_swing_c is None else min_swing_c
    found = rainflow(temp_c, smallest)
    ends = temp_c[found.start], temp_c[found.stop]
    swing, mean = np.abs(ends[0] - ends[1]), (ends[0] + ends[1]) / 2
    calibration = covering(file, "cycling", notes).calibration
    life_used = outside = None
    if temp_c.max() >= calibration.solidus_c:
        notes.warn(
            "molten", f"The log reaches {temp_c.max():g} °C, where {calibration.alloy} is molten. No damage is given."
        )
    elif swing.size:
        lasting = 2 * (hours[found.stop] - hours[found.start])
        life_used, outside = _damage(calibration, mean, swing, np.maximum(lasting, 1e-6), found.count, notes)
    else:
        life_used = 0.0
    return Profile(
        file=printable(path),
        column=log.column,
        samples=len(temp_c),
        hours=hours[-1],
        t_min_c=temp_c.min(),
        t_max_c=temp_c.max(),
        cycles=found.count.sum(),
        min_swing_c=smallest,
        ranges=_ranges(swing, found.count),
        gaps=gaps.sum(),
        gap_hours=steps[gaps].sum(),
        faults=len(log.rows) - len(rows),
        calibration=calibration.name,
        life_used=life_used,
        outside_calibration=outside,
        warnings=notes.warnings,
    )


def _sound(log: Log, notes: Notes) -> tuple[np.ndarray, FloatArray, FloatArray]:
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


def _ranges(swing: FloatArray, count: FloatArray) -> list[Range]:
    """Each swing with its count; if there are many, the mean swing of each of some equal classes."""
    distinct, group = np.unique(swing.round(6), return_inverse=True)
    if len(distinct) > MAX_RANGES:
        group = np.unique(np.ceil(swing / swing.max() * MAX_RANGES), return_inverse=True)[1]
    totals = zip(np.bincount(group, swing * count), np.bincount(group, count), strict=True)
    return [Range(swing_c=round(total / cycles, 6), count=cycles) for total, cycles in totals]


def _damage(
    calibration: Calibration, mean: FloatArray, swing: FloatArray, hours: FloatArray, count: FloatArray, notes: Notes
) -> tuple[float, Outside]:
    """The share of the characteristic life that the cycles use, by Miner's rule, and where it comes from."""
    life, (low, high) = life_of(calibration), calibration.tested_c("cycling")
    ratios = swing / life.swing_c, hours / life.cycle_hours
    lives = life_scale(calibration, Conditions("cycling", mean, np.ones_like(mean))).cycles
    damage = count / (lives * osterman_factor(*ratios, life.swing_exponent, life.frequency_exponent))
    unlike = [(mean < low - SAME_TEMP_C) | (mean > high + SAME_TEMP_C), *(np.abs(r - 1) > SAME_CYCLE for r in ratios)]
    shares = [float(np.average(each, weights=damage)) for each in (*unlike, np.any(unlike, axis=0))]
    if shares[-1] > SAME_CYCLE:
        notes.warn(
            "extrapolated", f"{percent(shares[-1])} of the damage is from cycles that the calibration did not test."
        )
    return float(damage.sum()), Outside(mean=shares[0], swing=shares[1], duration=shares[2], any=shares[3])
