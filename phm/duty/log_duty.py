"""A temperature log as a daily mix."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.diffusion import RAMP_NODES, RAMP_WEIGHTS
from models.mixing import advance
from models.rainflow import rainflow
from phm.calibration import Calibration
from phm.core.errors import PhmError
from phm.core.files import locate
from phm.core.indicator_names import SIZES
from phm.core.notes import Notes
from phm.core.schema import Regime
from phm.core.text import about, percent, printable
from phm.duty.conditions import SAME_CYCLE, Conditions
from phm.duty.coverage import SAME_TEMP_C, note_coverage
from phm.duty.environment import LogFile
from phm.duty.growth_laws import Joint
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import life_of
from phm.duty.loads import Load, note_untested
from phm.duty.log_cycles import Counted, count_log
from phm.duty.storage_life import Conversion
from phm.tables import TableOptions

# For laws that tell cycling from storage, time is cycling while the temperature swings by this share of the test's
# within this many test cycles. Any other time, a long dwell included, is storage at its own temperature.
CYCLING_SWING = 0.3
WINDOW_CYCLES = 3.0
MAX_GAP_SHARE = 0.25  # of a log's span, beyond which it matters what the gaps were
# Classes this fine change growth and fatigue by well under 1 %.
TEMP_STEP_C = 2.0
LN_STEP = 0.1
MAX_CYCLES_KEPT = 200  # more are put in classes, since each is carried through every candidate for the hot end

Covering = Callable[[Regime], Calibration]


def logged_duty(log: LogFile, folder: Path, covering: Covering, melting: tuple[str, float], notes: Notes) -> Duty:
    """A typical day of a log. `melting` is the solder's name and its solidus."""
    own, name = Notes(), printable(log.file)
    options = TableOptions.of({str(key): value for key, value in log.column.items()}, log.decimal, log.sheet)
    counted = count_log(locate(log.file, folder), options, log.min_swing_c, log.offset_c, own)
    if (hottest := counted.temp_c.max()) >= melting[1]:
        message = f"{name}: it reaches {hottest:g} °C, where {melting[0]} is molten. Check its unit and its probe"
        raise PhmError("impossible_conditions", message)
    steps = np.diff(counted.hours) * ~counted.gaps
    days = (counted.hours[-1] if log.gaps == "idle" else steps.sum()) / 24
    if log.gaps is None and steps.sum() < (1 - MAX_GAP_SHARE) * counted.hours[-1]:
        own.warn(
            "needs_review",
            f"{percent(1 - steps.sum() / counted.hours[-1])} of its span is gaps, which were taken to be like the "
            'rest. Say whether they are (`gaps = "typical"`), or whether it logs only while the unit runs (`"idle"`).',
        )
    if days <= 0:
        raise PhmError("invalid_table", f"{name}: no time passes in this log")
    duty = duty_of(counted, days, covering, own)
    for warning in own.warnings:
        notes.warn(warning.code, f"{name}: {warning.message}")
    notes.assume(
        f"The {about(24 * days)} h in {name} are typical of all the days that they stand for, and "
        + (f"the joint is {log.offset_c:g} K hotter than the probe." if log.offset_c else "the probe is at the joint.")
    )
    return duty


def duty_of(log: Counted, days: float, covering: Covering, notes: Notes) -> Duty:
    """The heat and the fatigue of a counted log, spread over `days`."""
    cycling, steps = covering("cycling"), np.diff(log.hours) * ~log.gaps
    cycles = [_cycles(log, cycling, days)] if log.count.size else []
    if cycling.everyday is None:
        for load in cycles:
            note_untested(load.untested_shares()[-1], notes)
    if cycling.by_time and covering("aging").by_time:
        heat = _rest(log, steps / days, covering("aging"), notes)
        return Duty(cycling, [heat], cycles, _beyond_fatigue(heat, cycles, cycling), daily=True)
    spells, resting = _swings(log, steps, cycling, days)
    storage = [_rest(log, resting / days, covering("aging"), notes)] if resting.any() else []
    return Duty(cycling, [*spells, *storage], cycles, storage, daily=True)


def _cycles(log: Counted, cycling: Calibration, days: float) -> Load:
    if len(log.count) <= MAX_CYCLES_KEPT:
        return Load.of_parts(cycling, log.conditions, log.count / days)
    values = log.mean_c, np.log(log.swing_c), np.log(log.cycle_hours)
    count, (mean, ln_swing, ln_length) = _classes(values, (TEMP_STEP_C, LN_STEP, LN_STEP), log.count)
    return Load.of_parts(cycling, Conditions("cycling", mean, np.exp(ln_swing), np.exp(ln_length)), count / days)


def _classes(
    values: Sequence[FloatArray], widths: Sequence[float], weight: FloatArray
) -> tuple[FloatArray, list[FloatArray]]:
    """The total weight of each class, and its mean of each of the values. Values past the widths do not class."""
    keys = pd.DataFrame({index: np.round(values[index] / width) for index, width in enumerate(widths)})
    group = keys.groupby(list(keys)).ngroup().to_numpy()
    total = np.bincount(group, weight).astype(float)
    return total, [np.bincount(group, weight * each) / total for each in values]


def _beyond_fatigue(heat: Load, cycles: list[Load], cycling: Calibration) -> list[Load]:
    """The part of a log's heat that counts as storage. A life law already allows for the heat of its own cycles."""
    conversion = Conversion(cycling, Joint())
    name = next(iter(conversion.weights([name for name in SIZES if name in heat.calibration.laws("aging")])))
    growth = Duty(cycling, [heat], [], [heat], daily=True).storage_growth(name, Joint())
    assert growth is not None
    by_heat = float(conversion.share(name, advance(growth, 0.0, 1.0))[0])
    by_fatigue = float(sum(load.fatigue.share[0] for load in cycles))
    return [replace(heat, amount=heat.amount * (1 - by_fatigue / by_heat))] if by_heat > by_fatigue else []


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
    values = mean[quick], np.log(swing[quick]), np.log(2 * hours[quick])
    total, (mean, ln_swing, ln_length) = _classes(values, (TEMP_STEP_C, LN_STEP), hours[quick])
    conditions = Conditions("cycling", mean, np.exp(ln_swing), np.exp(ln_length))
    return [Load.of_parts(cycling, conditions, total / np.exp(ln_length) / days)], resting


def _rest(log: Counted, hours: FloatArray, aging: Calibration, notes: Notes) -> Load:
    """These hours of each step as storage. Where growth follows time, a step is a ramp between its two readings."""
    start, rise, hours = log.temp_c[:-1][hours > 0], np.diff(log.temp_c)[hours > 0], hours[hours > 0]
    steep = (np.abs(rise) > TEMP_STEP_C) & aging.by_time
    temp_c = np.append((start + rise / 2)[~steep], start[steep, None] + rise[steep, None] * RAMP_NODES)
    total, (temp_c,) = _classes([temp_c], [TEMP_STEP_C], np.append(hours[~steep], hours[steep, None] * RAMP_WEIGHTS))
    conditions, (low, high) = Conditions("aging", temp_c), aging.tested_c("aging")
    outside = total[(temp_c < low - SAME_TEMP_C) | (temp_c > high + SAME_TEMP_C)].sum() / 24
    if aging.by_time:
        note_coverage(conditions.take(np.array([temp_c.argmax()])), aging, "the log", notes)
    elif outside > SAME_CYCLE:
        message = f"{percent(outside)} of the time is storage outside the calibration's {low:g} to {high:g} °C."
        notes.warn("extrapolated", message)
    return Load.of_parts(aging, conditions, total)
