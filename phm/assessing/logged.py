"""A temperature log as a daily mix."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.rainflow import rainflow
from phm.assessing.conditions import SAME_CYCLE, SAME_TEMP_C, Conditions
from phm.assessing.duty import Mixed
from phm.assessing.laws import life_of
from phm.assessing.loads import Load
from phm.assessing.notes import Notes
from phm.calibration import Calibration
from phm.counting import Counted, count_log
from phm.environment import LogFile
from phm.errors import PhmError
from phm.measuring.paths import locate
from phm.schema import Regime
from phm.tables import TableOptions
from phm.text import about, percent, printable

# For growth, time is cycling while the temperature swings by this share of the test's within this many test
# cycles. Any other time, a long dwell included, is storage at its own temperature.
CYCLING_SWING, WINDOW_CYCLES = 0.3, 3.0
MAX_GAP_SHARE = 0.25  # of a log's span, beyond which it matters what the gaps were
TEMP_STEP_C, LN_SWING_STEP = 2.0, 0.1  # classes this fine change growth by well under 1 %


def logged_mix(log: LogFile, folder: Path, covering: Callable[[Regime], Calibration], notes: Notes) -> Mixed:
    own, name = Notes(), printable(log.file)
    options = TableOptions.of({str(key): value for key, value in log.column.items()}, log.decimal, log.sheet)
    counted = count_log(locate(log.file, folder), options, log.min_swing_c, log.offset_c, own)
    cycling = covering("cycling")
    if (hottest := counted.temp_c.max()) >= cycling.solidus_c:
        message = f"{name}: it reaches {hottest:g} °C, where {cycling.alloy} is molten. Check its unit and its probe"
        raise PhmError("impossible_conditions", message)
    steps = np.diff(counted.hours) * ~counted.gaps
    days = (counted.hours[-1] if log.gaps == "idle" else steps.sum()) / 24
    if log.gaps is None and steps.sum() < (1 - MAX_GAP_SHARE) * counted.hours[-1]:
        own.warn(
            "needs_review",
            f"{percent(1 - steps.sum() / counted.hours[-1])} of its span is gaps, which were taken to be like the "
            'rest. Say gaps = "typical" if so, or gaps = "idle" if it logs only while the unit runs.',
        )
    if days <= 0:
        raise PhmError("invalid_table", f"{name}: no time passes in this log")
    cycles = [Load(cycling, counted.conditions(life_of(cycling)), counted.count / days)] if counted.count.size else []
    for load in cycles:
        load.note_untested(own)
    spells, resting = _swings(counted, steps, cycling, days)
    if resting.any():
        spells.append(_rest(counted, resting / days, covering("aging"), own))
    for warning in own.warnings:
        notes.warn(warning.code, f"{name}: {warning.message}")
    notes.assume(
        f"The {about(24 * days)} h in {name} are typical of all the days that they stand for, and "
        + (f"the joint is {log.offset_c:g} K hotter than the probe." if log.offset_c else "the probe is at the joint.")
    )
    return Mixed(cycling, cycles, spells)


def _swings(log: Counted, steps: FloatArray, cycling: Calibration, days: float) -> tuple[list[Load], FloatArray]:
    """The time in large swings, as test cycles a day at their means; and the hours of each step that are left."""
    life = life_of(cycling)
    large = rainflow(log.temp_c, CYCLING_SWING * life.swing_c)
    turns = np.union1d(large.start, large.stop)
    if not turns.size:
        return [], steps
    times = pd.to_timedelta(np.round(log.hours * 3.6e6).astype("timedelta64[ms]"))
    window = pd.Series(log.temp_c, times).rolling(pd.Timedelta(hours=WINDOW_CYCLES * life.cycle_hours), center=True)
    moving = (window.max() - window.min()).to_numpy() >= CYCLING_SWING * life.swing_c
    cycled = steps * (moving[1:] & moving[:-1])
    hours, swing = np.diff(np.append(0.0, np.cumsum(cycled))[turns]), np.abs(np.diff(log.temp_c[turns]))
    mean = (log.temp_c[turns[1:]] + log.temp_c[turns[:-1]]) / 2
    quick = (hours > 1e-9) & (swing >= CYCLING_SWING * life.swing_c)
    resting = steps.copy()
    resting[turns[0] : turns[-1]] -= cycled[turns[0] : turns[-1]] * np.repeat(quick, np.diff(turns))
    if not quick.any():
        return [], resting
    hours, mean, ln_swing = hours[quick], mean[quick], np.log(swing[quick] / life.swing_c)
    classes = np.round([mean / TEMP_STEP_C, ln_swing / LN_SWING_STEP])
    group = np.unique(classes, axis=1, return_inverse=True)[1].ravel()
    total = np.bincount(group, hours)
    mean, ln_swing, ln_length = (np.bincount(group, hours * x) / total for x in (mean, ln_swing, np.log(2 * hours)))
    conditions = Conditions("cycling", mean, np.exp(ln_swing), np.exp(ln_length) / life.cycle_hours, life.swing_c)
    return [Load(cycling, conditions, total / np.exp(ln_length) / days)], resting


def _rest(log: Counted, hours: FloatArray, aging: Calibration, notes: Notes) -> Load:
    temp_c, hours = ((log.temp_c[1:] + log.temp_c[:-1]) / 2)[hours > 0], hours[hours > 0]
    group = np.unique(np.round(temp_c / TEMP_STEP_C), return_inverse=True)[1]
    total = np.bincount(group, hours).astype(float)
    temp_c = np.bincount(group, hours * temp_c) / total
    low, high = aging.tested_c("aging")
    outside = total[(temp_c < low - SAME_TEMP_C) | (temp_c > high + SAME_TEMP_C)].sum() / 24
    if outside > SAME_CYCLE:
        message = f"{percent(outside)} of the time is storage outside the calibration's {low:g} to {high:g} °C."
        notes.warn("extrapolated", message)
    return Load(aging, Conditions("aging", temp_c, np.ones_like(temp_c)), total)
