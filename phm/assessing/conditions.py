"""The conditions that a joint has seen or will see, and how they stand to the calibration."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray, Floats
from phm.assessing.notes import Notes
from phm.calibration import Calibration, Fitted, Life
from phm.environment import COLDEST_C, Environment
from phm.errors import PhmError
from phm.schema import SIZES, Regime
from phm.text import span

CANDIDATES = 41  # 2.5 K apart over the built-in range; finer than a reading can tell temperatures apart
UNKNOWN_SWING = (0.3, 1.6)  # times the test's, when only one end of the cycle is given
SAME_CYCLE = 0.05  # swing and duration within this share of the test's are the test's
SAME_TEMP_C = 0.5
# With two mechanisms, simulated intervals held the age across a gap of 75 K, and only 77 % of the time across 100 K.
MAX_UNCHECKED_K, NEAR_TEST_K = 75.0, 10.0
SAME_BLEND_K, DIRECTIONS = 2.5, 72  # how far a cycle may lie outside the tested ones' hull, and how that is traced


@dataclass(frozen=True)
class Conditions:
    """Equally likely candidates (one, if the conditions are given), or the parts of a mix. `temp_c` is a cycle's mean.

    The ratios are to the calibration's test cycle, and are 1 for aging.
    """

    kind: Regime
    temp_c: FloatArray
    swing_ratio: FloatArray
    duration_ratio: Floats = 1.0
    test_swing_c: float = 0.0

    @property
    def known(self) -> bool:
        return len(self.temp_c) == 1

    @property
    def half_extra_k(self) -> FloatArray:
        """Half of what the swing has beyond `test_swing_c`, the calibration's."""
        return (self.swing_ratio - 1) * self.test_swing_c / 2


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
    low, high = covered_c(calibration, given.kind)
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
        tested = f"the calibration's {span(low, high)} °C" if low <= high else "either the growth or the life tests"
        notes.warn(
            "extrapolated",
            f"The {what} in [{section}], {_span(conditions.temp_c)} °C, is outside {tested}. "
            "The interval is wider for it, but the laws are untested there.",
        )
    _note_unchecked(conditions, calibration, section, notes)
    if given.kind == "cycling":
        _note_cycle(given, conditions, calibration, section, notes)
    return conditions


def _note_unchecked(conditions: Conditions, calibration: Calibration, section: str, notes: Notes) -> None:
    """Far between a law's only two temperatures, nothing has checked that one mechanism holds."""
    for law in calibration.laws(conditions.kind).values():
        low, high = law.tested_c
        between = (conditions.temp_c > low + NEAR_TEST_K) & (conditions.temp_c < high - NEAR_TEST_K)
        if len(law.points) == 2 and high - low > MAX_UNCHECKED_K and between.any():
            notes.warn(
                "extrapolated",
                f"Growth was tested only at {low:.4g} and {high:.4g} °C, and [{section}] lies far from both. If its "
                "mechanism changes between them, the joint is older than it seems. Calibrate at a third temperature.",
            )


def covered_c(calibration: Calibration, regime: Regime) -> tuple[float, float]:
    """The temperatures at which both growth and life were tested. If they have none in common, it is empty."""
    low, high = calibration.tested_c(regime)
    if regime == "cycling" and calibration.life and calibration.life.tested_c:
        return max(low, calibration.life.tested_c[0]), min(high, calibration.life.tested_c[1])
    return low, high


def untested(law: Fitted, life: Life, conditions: Conditions) -> tuple[FloatArray, FloatArray]:
    """How far the swing and the duration lie outside those that a law was tested at, in their logarithms."""
    distances = []
    for ratio, tested, reference in (
        (conditions.swing_ratio, law.tested_swing_c, life.swing_c),
        (conditions.duration_ratio, law.tested_cycle_hours, life.cycle_hours),
    ):
        given = ratio * reference * np.ones_like(conditions.temp_c)
        ends = tested or (reference, reference)
        distances.append(np.abs(np.log(given / np.clip(given, min(ends), max(ends)))))
    return distances[0], distances[1]


def unlike_tests(calibration: Calibration, life: Life, conditions: Conditions) -> np.ndarray:
    """Rows that say which cycles have a mean temperature, a swing and a duration that some law was not tested at."""
    low, high = covered_c(calibration, "cycling")
    away = np.max([untested(law, life, conditions) for law in (life, *calibration.laws("cycling").values())], axis=0)
    mean = (conditions.temp_c < low - SAME_TEMP_C) | (conditions.temp_c > high + SAME_TEMP_C)
    unlike = np.vstack([mean, away > SAME_CYCLE])
    for law in calibration.laws("cycling").values():
        if len({swing for _, swing in law.tested_cycles}) > 1:
            unlike[1] |= _beyond(law.tested_cycles, conditions.temp_c, conditions.swing_ratio * life.swing_c)
    return unlike


def _beyond(tested: tuple[tuple[float, float], ...], mean_c: FloatArray, swing_c: FloatArray) -> np.ndarray:
    """Which cycles are no blend of the tested ones, although their mean and their swing may each have been tested."""
    outside, (means, swings) = np.zeros(len(mean_c), dtype=bool), np.array(tested).T
    for angle in np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False):
        x, y = np.cos(angle), np.sin(angle) / 2
        outside |= x * mean_c + y * swing_c > (x * means + y * swings).max() + SAME_BLEND_K
    return outside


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
        "cycling",
        temp_c,
        swing / life.swing_c,
        (given.cycle_hours or life.cycle_hours) / life.cycle_hours,
        life.swing_c,
    )


def _note_cycle(
    given: Environment, conditions: Conditions, calibration: Calibration, section: str, notes: Notes
) -> None:
    life = calibration.life
    if life is None:
        return
    _, other_swing, other_duration = (row.any() for row in unlike_tests(calibration, life, conditions))
    laws = (life, *calibration.laws("cycling").values())

    def missing(part: int) -> list[Fitted]:
        """The laws not tested at this swing (0) or length (1). If none, it is their blend that is untested."""
        return [law for law in laws if untested(law, life, conditions)[part].max() > SAME_CYCLE] or list(laws)

    if other_swing:
        swing = _span(conditions.swing_ratio * life.swing_c)
        tested = " and ".join(dict.fromkeys(span(*law.tested_swing_c or [life.swing_c]) for law in missing(0)))
        message = f"The swing in [{section}] is {swing} K; the calibration's is {tested} K."
        if "to" in tested:
            message = f"The calibration has no swing of {swing} K about the mean temperature in [{section}]."
        notes.warn("extrapolated", message)
        if life.tested_swing_c is None or len(set(life.tested_swing_c)) == 1:
            notes.assume(f"Life goes with the swing to the power {-life.swing_exponent:.4g} (Osterman).")
        if not any(law.swing_weight_sd for name, law in calibration.laws("cycling").items() if name in SIZES):
            notes.assume("Growth follows the mean temperature, whatever the swing.")
        elif len({swing for law in calibration.laws("cycling").values() for _, swing in law.tested_cycles}) == 1:
            notes.assume("Growth was tested at one swing. At another it follows a temperature between mean and peak.")
    if given.cycle_hours is None:
        notes.assume(f"A cycle takes {life.cycle_hours:g} h, as in the calibration. If not, give cycle_hours.")
        if life.cycle_hours * (given.cycles_per_day or 0) > 24 * (1 + SAME_CYCLE):
            message = (
                f"{given.cycles_per_day:g} cycles a day cannot each take {life.cycle_hours:g} h. Give cycle_hours."
            )
            notes.warn("extrapolated", message)
    elif other_duration:
        tested = " and ".join(dict.fromkeys(span(*law.tested_cycle_hours or [life.cycle_hours]) for law in missing(1)))
        notes.warn(
            "extrapolated", f"A cycle in [{section}] takes {given.cycle_hours:g} h; the calibration's takes {tested} h."
        )
        notes.assume(
            f"Life goes with a cycle's length to the power {-life.frequency_exponent:.3g}. Growth follows "
            "time at temperature, so a cycle six times as long grows as six test cycles do. That rule is untested."
        )


def _span(values: FloatArray) -> str:
    return span(values.min(), values.max())
