"""The conditions that a joint has seen or will see, and how they stand to the calibration."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from phm.assessing.notes import Notes
from phm.calibration import Calibration
from phm.case import COLDEST_C, Case, Environment
from phm.errors import PhmError
from phm.schema import Regime

CANDIDATES = 41  # 2.5 K apart over the built-in range; finer than a reading can tell temperatures apart
UNKNOWN_SWING = (0.3, 1.6)  # times the test's, when only one end of the cycle is given
SAME_CYCLE = 0.05  # swing and duration within this share of the test's are the test's
SAME_TEMP_C = 0.5


@dataclass(frozen=True)
class Conditions:
    """Equally likely candidates: one if the conditions are given. `temp_c` is a cycle's mean.

    The ratios are to the calibration's test cycle, and are 1 for aging.
    """

    kind: Regime
    temp_c: FloatArray
    swing_ratio: FloatArray
    duration_ratio: float = 1.0

    @property
    def known(self) -> bool:
        return len(self.temp_c) == 1


def mission_of(case: Case) -> Environment | None:
    """The coming cycle, completed from past service. None if no cycle is to come."""
    service, mission = case.service, case.mission
    if mission is None or not mission.model_dump(exclude_none=True, exclude={"kind"}):
        return service if service.kind == "cycling" else None
    if mission.kind == "aging":
        return None
    given = mission.model_dump(exclude_none=True)
    past = service.model_dump(include=set(Environment.model_fields), exclude_none=True)
    merged = (past if service.kind == "cycling" else {}) | given
    ends = merged.get("t_min_c"), merged.get("t_max_c")
    if ends[0] is None or ends[1] is None:
        if service.kind == "aging" or given.keys() & {"t_min_c", "t_max_c"}:
            raise PhmError("invalid_case", "mission: name the cycle with both t_min_c and t_max_c")
    elif ends[1] - ends[0] < 1:
        raise PhmError(
            "invalid_case",
            f"mission: with the rest taken from [service], it runs from {ends[0]:g} "
            f"to {ends[1]:g} °C; give both t_min_c and t_max_c",
        )
    return Environment(**merged)


def resolve(given: Environment, calibration: Calibration, section: str, notes: Notes) -> Conditions:
    """The candidates for `[section]`. Refuses what no joint survives, and notes what the tests did not cover."""
    for name in ("temp_c", "t_max_c", "t_min_c"):
        if (value := getattr(given, name)) is not None and value >= calibration.solidus_c:
            raise PhmError(
                "impossible_conditions",
                f"{section}.{name}: {calibration.alloy} melts at {calibration.solidus_c:g} °C, so at {value:g} °C "
                "the joint is molten and keeps no record. Temperatures are in °C",
            )
    if (given.cycle_hours or 0) * (given.cycles_per_day or 0) > 24 * (1 + SAME_CYCLE):
        raise PhmError(
            "impossible_conditions",
            f"{section}: {given.cycles_per_day:g} cycles of {given.cycle_hours:g} h do not fit into a day",
        )
    conditions = _candidates(given, calibration)
    low, high = calibration.tested_c(given.kind)
    what = "temperature" if given.kind == "aging" else "mean temperature"
    coldest, hottest = conditions.temp_c.min(), conditions.temp_c.max()
    if not conditions.known:
        notes.warn("unknown_history", f"The {what} is not given, so it was inferred together with the age.")
        swings = 100 * conditions.swing_ratio
        notes.assume(
            f"The {what} lies anywhere from {coldest:.0f} to {hottest:.0f} °C."
            + ("" if given.kind == "aging" else f" The swing is {_span(swings)} % of the test's.")
        )
    if coldest < low - SAME_TEMP_C or hottest > high + SAME_TEMP_C:
        notes.warn(
            "extrapolated",
            f"The {what} in [{section}], {_span(conditions.temp_c)} °C, is outside the calibration's {low:g} to "
            f"{high:g} °C. The interval is wider for it, but the laws are untested there.",
        )
    if given.kind == "cycling":
        _note_cycle(given, conditions, calibration, section, notes)
    return conditions


def _candidates(given: Environment, calibration: Calibration) -> Conditions:
    tested = np.linspace(*calibration.tested_c(given.kind), CANDIDATES)
    life = calibration.life
    if given.kind == "aging" or life is None:
        temp_c = tested if given.temp_c is None else np.array([given.temp_c])
        return Conditions("aging", temp_c, np.ones_like(temp_c))
    low, high = given.t_min_c, given.t_max_c
    swing = life.swing_c * np.linspace(*UNKNOWN_SWING, CANDIDATES)
    if low is not None and high is not None:
        temp_c, swing = np.array([(low + high) / 2]), np.array([high - low])
    elif high is not None:
        swing *= min(1.0, (high - COLDEST_C + 1) / swing[-1])
        temp_c = high - swing / 2
    elif low is not None:
        swing *= min(1.0, (calibration.solidus_c - low) / swing[-1])
        temp_c = low + swing / 2
    else:
        temp_c, swing = tested, np.full(CANDIDATES, life.swing_c)
    return Conditions(
        "cycling", temp_c, swing / life.swing_c, (given.cycle_hours or life.cycle_hours) / life.cycle_hours
    )


def _note_cycle(
    given: Environment, conditions: Conditions, calibration: Calibration, section: str, notes: Notes
) -> None:
    life = calibration.life
    if life is None:
        return
    if np.abs(conditions.swing_ratio - 1).max() > SAME_CYCLE:
        swing = _span(conditions.swing_ratio * life.swing_c)
        notes.warn("extrapolated", f"The swing in [{section}] is {swing} K; the calibration's is {life.swing_c:g} K.")
        notes.assume(f"Life goes with the swing to the power -{life.swing_exponent:g} (Osterman). Growth ignores it.")
    if given.cycle_hours is None:
        notes.assume(f"A cycle takes {life.cycle_hours:g} h, as in the calibration. If not, give cycle_hours.")
        if life.cycle_hours * (given.cycles_per_day or 0) > 24 * (1 + SAME_CYCLE):
            message = (
                f"{given.cycles_per_day:g} cycles a day cannot each take {life.cycle_hours:g} h. Give cycle_hours."
            )
            notes.warn("extrapolated", message)
    elif abs(conditions.duration_ratio - 1) > SAME_CYCLE:
        notes.warn(
            "extrapolated",
            f"A cycle in [{section}] takes {given.cycle_hours:g} h; the calibration's takes {life.cycle_hours:g} h.",
        )
        notes.assume(
            f"Life goes with a cycle's length to the power -{life.frequency_exponent:g} (Osterman). Growth follows "
            "time at temperature, so a cycle six times as long grows as six test cycles do. That rule is untested."
        )


def _span(values: FloatArray) -> str:
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return low if low == high else f"{low} to {high}"
