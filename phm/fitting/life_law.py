"""The life table, and the calibration's life law from it or in its absence."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.fitting.life import LifeFit, Lives, NoEstimateError, fit_life
from models.fitting.scatter import small_sample_factor
from models.growth import arrhenius_weights
from phm.calibration import Calibration, GrowthLaw, Life, LifeLaw, MeasuredLife
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.schema import Notice, validate
from phm.duty.conditions import Conditions
from phm.duty.life_laws import BORROWED_LIFE_SD, FREQUENCY_EXPONENT_SD, SWING_EXPONENT_SD, life_of, life_scale
from phm.duty.power_laws import growth_at
from phm.fitting.campaigns import CONDITION, Cycle
from phm.fitting.conditions import MAX_EXPOSURE, MAX_ROWS, UNIT_COLUMN, cycles_of, describe, note_assumed_units
from phm.fitting.doubts import doubt_life, lasting_doubts
from phm.fitting.options import FitOptions
from phm.fitting.result import INTERVAL_SD, FittedLife, LifeAtCondition
from phm.tables import Column, TableOptions, TableSource, note_table, read_table
from phm.tables.columns import CYCLE_COLUMNS, DURATION
from phm.tables.lives import OUTCOME_COLUMNS, counts_in
from phm.tables.outcomes import failed_in, with_outcomes

LIFE = ("life", "cycles to failure", "cycle", "nf", "ctf", "number of cycles", "cycle count")
COLUMNS = (Column("cycles", LIFE, DURATION, required=True), *CYCLE_COLUMNS, *OUTCOME_COLUMNS, UNIT_COLUMN)
MIN_FREEDOM = 2  # failures beyond those that settle the lives, for a shape
ONE_TEMPERATURE = "Life was tested at one mean temperature. At others it is taken to change roughly as SAC305's does."
MIN_EXPONENT_RANGE = 0.1  # in ln exponent, for life to be put as a power of it


@dataclass(frozen=True)
class LifeTable:
    """The failures and survivors of a campaign's cycling tests.

    `frame` has the columns row, temp_c, swing_c, cycle_hours, cycles, failed, specimens and unit.
    """

    label: str
    frame: pd.DataFrame
    doubts: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class LifeOutcome:
    """The fitted life law, with the table behind it and the summary to report."""

    table: LifeTable
    summary: FittedLife
    life: Life


def read_lives(given: TableSource, reading: TableOptions, options: FitOptions, notes: Notes) -> LifeTable:
    """Each specimen's cycle, its cycles to failure or to the test's end, and whether it failed."""
    table = with_outcomes(read_table(given, COLUMNS, reading, MAX_ROWS))
    cycles = table.numbers("cycles", DURATION["cycles"])
    table.refuse((cycles <= 0) | (cycles > MAX_EXPOSURE), "cycles", f"a life must be above 0, up to {MAX_EXPOSURE:g}")
    frame = cycles_of(table, cycles > 0, options.solidus_c).assign(
        row=table.rows,
        cycles=cycles,
        failed=failed_in(table, cycles),
        specimens=counts_in(table),
        unit=table.texts("unit"),
    )
    note_table(table, notes, f"To use a column of {table.label}, give --life-column NAME=HEADER.", labels_matter=True)
    note_assumed_units(table, notes)
    return LifeTable(
        table.label,
        frame[frame.specimens > 0].reset_index(drop=True),
        tuple(w for w in table.warnings if w.code == "status_assumed"),
    )


def fit_lives(
    table: LifeTable, cycle: Cycle, growth: list[GrowthLaw], lender: Calibration, notes: Notes
) -> LifeOutcome:
    """A Weibull life law across the tested cycles.

    The exponents of swing and frequency are the lender's, as far as the tests do not settle them.
    """
    frame, known = table.frame, life_of(lender)
    failures = int(frame.specimens[frame.failed].sum())
    too_few = PhmError("cannot_fit", f"{table.label}: {failures} failures are too few for a life law and its shape")
    if failures <= MIN_FREEDOM:
        raise too_few
    lives = _lives(frame, cycle)
    try:
        fit = fit_life(
            lives, (known.swing_exponent, SWING_EXPONENT_SD), (known.frequency_exponent, FREQUENCY_EXPONENT_SD)
        )
    except NoEstimateError as error:
        raise PhmError("cannot_fit", f"{table.label}: {error}") from None
    if fit.freedom < MIN_FREEDOM:
        raise too_few
    own = Notes(list(table.doubts))
    doubt_life(fit, frame, _slopes(fit, lives) @ fit.values, own)
    notes.take(own)
    fields = {
        "source": f"{failures} failures among {frame.specimens.sum():.0f} specimens in {Path(table.label).name}",
        "laws": _laws(fit, growth),
        # The likelihood's shape is too high by about the root, and is itself uncertain.
        "widening": small_sample_factor(fit.freedom) * np.sqrt(failures / fit.freedom),
        "tested_c": (frame.temp_c[frame.failed].min(), frame.temp_c[frame.failed].max()),
        "assumptions": [ONE_TEMPERATURE] * (fit.energy_ev is None),
        "doubts": lasting_doubts(own) + list(table.doubts),
    }
    life = life_law(fit, frame, cycle, fields, table.label)
    return LifeOutcome(table, _summary(fit, life, frame, cycle), life)


def life_law(fit: LifeFit, tested: pd.DataFrame, cycle: Cycle, fields: dict[str, Any], label: str) -> Life:
    """A fit as a calibration keeps it, with these further `fields`. `tested` has the cycles that it rests on."""
    ranges = {"tested_c": "temp_c", "tested_swing_c": "swing_c", "tested_cycle_hours": "cycle_hours"}
    fitted = {
        "swing_c": cycle.swing_c,
        "cycle_hours": cycle.hours,
        "measured": [{"temp_c": t, "cycles": np.exp(ln)} for t, ln in zip(fit.knots, fit.values, strict=False)],
        "scale_sd": 0.0,
        "shape": fit.shape,
        "swing_exponent": fit.values[-2],
        "frequency_exponent": fit.values[-1],
        "covariance": ((fit.covariance + fit.covariance.T) / 2).tolist(),
    } | {field: (tested[column].min(), tested[column].max()) for field, column in ranges.items()}
    return validate(Life, fitted | fields, "cannot_fit", f"{label}: the fitted life law is not physical")


def borrowed_life(cycle: Cycle, lender: Calibration) -> Life:
    """The lender's life law restated for this cycle, with the wide doubt of a life that was not tested."""
    known, temp_c = life_of(lender), np.linspace(*lender.tested_c("cycling"), 3)
    lives = life_scale(lender, Conditions("cycling", temp_c, cycle.swing_c, cycle.hours)).cycles
    changes = {
        "swing_c": cycle.swing_c,
        "cycle_hours": cycle.hours,
        "measured": tuple(MeasuredLife(temp_c=t, cycles=n) for t, n in zip(temp_c, lives, strict=True)),
        "laws": {},
        "scale_sd": BORROWED_LIFE_SD,
        "borrowed": True,
        "assumptions": (f"Life was not tested. Its scale and Weibull shape are those of {lender.name}.",),
    }
    return known.model_copy(update=changes)


def _lives(frame: pd.DataFrame, cycle: Cycle) -> Lives:
    return Lives(
        cycles=frame.cycles.to_numpy(),
        failed=frame.failed.to_numpy(),
        count=frame.specimens.to_numpy(),
        temp_c=frame.temp_c.to_numpy(),
        ln_swing=np.log(frame.swing_c.to_numpy() / cycle.swing_c),
        ln_duration=np.log(frame.cycle_hours.to_numpy() / cycle.hours),
    )


def _slopes(fit: LifeFit, lives: Lives) -> FloatArray:
    """Of each row's ln life, by the fit's values."""
    return np.column_stack([arrhenius_weights(lives.temp_c, fit.knots), -lives.ln_swing, -lives.ln_duration])


def _laws(fit: LifeFit, growth: list[GrowthLaw]) -> dict[IndicatorName, LifeLaw]:
    """Life as a power of each growth exponent (Mirza, Eq. 4.18), where that exponent follows temperature."""
    laws = {}
    for name in SIZES:
        for law in (law for law in growth if law.indicator == name and law.regime == "cycling"):
            ln_b = np.log(growth_at(law, fit.knots).exponent)
            if fit.energy_ev is not None and np.ptp(ln_b) > MIN_EXPONENT_RANGE:
                exponent, ln_coefficient = np.polyfit(ln_b, fit.values[:-2], 1)
                if abs(exponent) <= 5 and 0 <= ln_coefficient <= np.log(MAX_EXPOSURE):
                    laws[name] = LifeLaw(coefficient=np.exp(ln_coefficient), exponent=exponent)
    return laws


def _summary(fit: LifeFit, life: Life, frame: pd.DataFrame, cycle: Cycle) -> FittedLife:
    reach = life.widening * INTERVAL_SD * np.array([-1.0, 1.0])
    conditions = []
    for _, group in frame.groupby(CONDITION):
        first = _lives(group[:1], cycle)
        (slope,) = _slopes(fit, first)
        low, high = np.exp(slope @ fit.values + reach * np.sqrt(max(float(slope @ fit.covariance @ slope), 0.0)))
        name = describe(first.temp_c[0], group.swing_c.iloc[0])
        conditions.append(
            LifeAtCondition(
                condition=name + (f", {group.cycle_hours.iloc[0]:g} h" if frame.cycle_hours.nunique() > 1 else ""),
                failed=group.specimens[group.failed].sum(),
                survived=group.specimens[~group.failed].sum(),
                cycles=np.exp(slope @ fit.values),
                low=low,
                high=high,
            )
        )
    estimates = {"activation_energy_ev": fit.energy_ev} | {
        name: (fit.values[index], np.sqrt(fit.covariance[index, index])) if frame[column].nunique() > 1 else None
        for name, column, index in (("swing_exponent", "swing_c", -2), ("frequency_exponent", "cycle_hours", -1))
    }
    intervals = {name: found[0] + reach * found[1] for name, found in estimates.items() if found}
    intervals["shape"] = fit.shape * np.exp(reach * fit.shape_sd)
    return FittedLife(
        form="piecewise" if fit.piecewise else "arrhenius",
        shape=fit.shape,
        parameters={"shape": fit.shape} | {name: found[0] if found else None for name, found in estimates.items()},
        intervals={name: tuple(ends) for name, ends in intervals.items()},
        conditions=conditions,
        laws={name: law.model_dump() for name, law in life.laws.items()},
    )
