"""`phm profile`: the cycles in a temperature log, its faults, and how far a calibration covers it."""

from pathlib import Path

import numpy as np

from models.arrays import FloatArray
from phm.assessing.laws import life_of
from phm.assessing.loads import Load, covering
from phm.assessing.notes import Notes
from phm.calibration import CalibrationFile
from phm.counting import count_log
from phm.environment import MAX_OFFSET_C
from phm.errors import PhmError
from phm.schema import Notice, Output
from phm.tables import TableOptions
from phm.text import printable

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


def profile(
    path: Path, file: CalibrationFile, options: TableOptions, min_swing_c: float | None, offset_c: float
) -> Profile:
    if not abs(offset_c) <= MAX_OFFSET_C:
        raise PhmError("invalid_option", f"--offset-c must be within {MAX_OFFSET_C:g} K, found {offset_c:g}")
    if min_swing_c is not None and not 0 <= min_swing_c < np.inf:
        raise PhmError("invalid_option", f"--min-swing-c must be 0 or more, found {min_swing_c:g}")
    notes = Notes()
    log = count_log(path, options, min_swing_c, offset_c, notes)
    calibration = covering(file, "cycling", notes).calibration
    life_used = outside = None
    if (hottest := log.temp_c.max()) >= calibration.solidus_c:
        notes.warn(
            "molten", f"The log reaches {hottest:g} °C, where {calibration.alloy} is molten. No damage is given."
        )
    elif log.count.size:
        cycles = Load(calibration, log.conditions(life_of(calibration)), log.count)
        life_used, (mean, swing, duration, either) = cycles.fatigue.share, cycles.note_untested(notes)
        outside = Outside(mean=mean, swing=swing, duration=duration, any=either)
    else:
        life_used = 0.0
    return Profile(
        file=printable(path),
        column=log.column,
        samples=len(log.temp_c),
        hours=log.hours[-1],
        t_min_c=log.temp_c.min(),
        t_max_c=hottest,
        cycles=log.count.sum(),
        min_swing_c=log.min_swing_c,
        ranges=_ranges(log.swing_c, log.count),
        gaps=log.gaps.sum(),
        gap_hours=np.diff(log.hours)[log.gaps].sum(),
        faults=log.faults,
        calibration=calibration.name,
        life_used=life_used,
        outside_calibration=outside,
        warnings=notes.warnings,
    )


def _ranges(swing: FloatArray, count: FloatArray) -> list[Range]:
    """Each swing with its count; if there are many, the mean swing of each of some equal classes."""
    distinct, group = np.unique(swing.round(6), return_inverse=True)
    if len(distinct) > MAX_RANGES:
        group = np.unique(np.ceil(swing / swing.max() * MAX_RANGES), return_inverse=True)[1]
    totals = zip(np.bincount(group, swing * count), np.bincount(group, count), strict=True)
    return [Range(swing_c=round(total / cycles, 6), count=cycles) for total, cycles in totals]
