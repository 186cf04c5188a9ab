"""`phm profile`: the cycles in a temperature log, its faults, and how far a calibration covers it."""

import numpy as np

from models.arrays import FloatArray
from phm.calibration import Calibration, CalibrationFile
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES
from phm.core.intervals import EquivalentStorage
from phm.core.notes import Notes
from phm.core.schema import Notice, Output, Regime
from phm.core.text import printable
from phm.core.units import DAYS_A_YEAR
from phm.duty.environment import MAX_OFFSET_C
from phm.duty.equivalence import equivalent_storage
from phm.duty.growth_laws import Joint
from phm.duty.loads import UNUSUAL_MATTERS_FROM, Load, covering, note_untested, note_unusual
from phm.duty.log_cycles import Counted, count_log
from phm.duty.log_duty import duty_of
from phm.tables import TableOptions, TableSource
from phm.tables.sources import label_of

MAX_RANGES = 20  # more different swings are grouped into this many classes
TANGENT_STEPS = 2  # times that a growth law is taken again at the log's own damage
LEVELS = np.array([0.5, 0.05, 0.95])  # the median and the ends of a 90 % interval
SERVICE_HOURS = 20 * 24 * DAYS_A_YEAR  # over which the log's fatigue must matter, for a warning about its cycles


class Range(Output):
    """The number of cycles of one swing. A half cycle counts as 0.5."""

    swing_c: float
    count: float


class Outside(Output):
    """Shares of the fatigue damage that come from cycles unlike the calibration's, in each respect and in any."""

    mean: float
    swing: float
    duration: float
    any: float


class Profile(Output):
    """What a temperature log holds: its cycles, its faults, and the share of life that it used."""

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
    equivalent_storage: EquivalentStorage | None = None
    warnings: list[Notice]


def profile(
    table: TableSource, file: CalibrationFile, options: TableOptions, min_swing_c: float | None, offset_c: float
) -> Profile:
    """A log's rainflow cycles, the share of life that they used, and how far the calibration covers them."""
    if not abs(offset_c) <= MAX_OFFSET_C:
        raise PhmError("invalid_option", f"--offset-c must be within {MAX_OFFSET_C:g} K, found {offset_c:g}")
    if min_swing_c is not None and not 0 <= min_swing_c < np.inf:
        raise PhmError("invalid_option", f"--min-swing-c must be 0 or more, found {min_swing_c:g}")
    notes = Notes()
    log = count_log(table, options, min_swing_c, offset_c, notes)
    calibration = covering(file, "cycling", notes).calibration
    life_used = outside = storage = None
    if (hottest := log.temp_c.max()) >= calibration.solidus_c:
        notes.warn(
            "molten", f"The log reaches {hottest:g} °C, where {calibration.alloy} is molten. No damage is given."
        )
    else:
        life_used, storage = 0.0, _storage(log, file)
        if log.count.size:
            cycles = Load.of_parts(calibration, log.conditions, log.count)
            life_used, (mean, swing, duration, either) = cycles.fatigue.share[0], cycles.untested_shares()
            outside = Outside(mean=mean, swing=swing, duration=duration, any=either)
            if calibration.everyday is None:
                note_untested(either, notes)
            elif life_used * SERVICE_HOURS >= UNUSUAL_MATTERS_FROM * log.hours[-1]:
                note_unusual([cycles], calibration.everyday, "this log", notes)
    return Profile(
        file=printable(label_of(table)),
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
        equivalent_storage=storage,
        warnings=notes.warnings,
    )


def _storage(log: Counted, file: CalibrationFile) -> EquivalentStorage | None:
    """The whole log as one day of an assessment. None if the calibration lacks a law for some of it."""

    def calibration(regime: Regime) -> Calibration:
        return file.for_regime(regime).calibration

    if not (np.diff(log.hours) * ~log.gaps).any():
        return None
    try:
        duty = duty_of(log, 1.0, calibration, Notes())
    except PhmError:
        return None
    laws = {name: duty.law(name, Joint(), 0.0) for name in SIZES if duty.why_no_law(name) is None}
    # A tangent holds only near the damage at which it was taken, so it is taken again at the log's own.
    for _ in range(TANGENT_STEPS):
        laws = {name: duty.law(name, Joint(), float(law.growth.damage(1.0)[0])) for name, law in laws.items()}
    return equivalent_storage(file, duty, laws, Joint(), (np.zeros(1, dtype=int), np.ones(1), np.ones(1)), LEVELS)


def _ranges(swing: FloatArray, count: FloatArray) -> list[Range]:
    """Each swing with its count; if there are many, the mean swing of each of some equal classes."""
    distinct, group = np.unique(swing.round(6), return_inverse=True)
    if len(distinct) > MAX_RANGES:
        group = np.unique(np.ceil(swing / swing.max() * MAX_RANGES), return_inverse=True)[1]
    totals = zip(np.bincount(group, swing * count), np.bincount(group, count), strict=True)
    return [Range(swing_c=round(total / cycles, 6), count=cycles) for total, cycles in totals]
