"""How conditions stand to a calibration's tests, and the warnings where they lie outside them."""

import numpy as np

from models.arrays import FloatArray
from phm.calibration import Calibration, Fitted, Life
from phm.core.indicator_names import SIZES
from phm.core.notes import Notes
from phm.core.schema import Regime
from phm.core.text import span
from phm.duty.conditions import SAME_CYCLE, Conditions

SAME_TEMP_C = 0.5
# With two mechanisms, simulated intervals held the age across a gap of 75 K, and only 77 % of the time across 100 K.
MAX_UNCHECKED_K = 75.0
NEAR_TEST_K = 10.0
SAME_BLEND_K = 2.5  # how far a cycle may lie outside the tested ones' hull
HULL_DIRECTIONS = 72


def note_coverage(conditions: Conditions, calibration: Calibration, what: str, notes: Notes) -> None:
    """Say what the tests did not cover. `what` names the conditions, as "the service"."""
    if calibration.everyday is not None:
        if (hottest := conditions.t_max_c.max()) > (limit := calibration.everyday.temp_c[1]):
            message = f"At {hottest:.4g} °C, {what} is hotter than the {limit:g} °C up to which the laws are known."
            notes.warn("extrapolated", message)
        return
    if calibration.diffusion:
        _note_heat(conditions, calibration, what, notes)
    if calibration.power_laws(conditions.kind) or conditions.kind == "cycling":
        _note_temperature(conditions, calibration, what, notes)
    if conditions.kind == "cycling":
        _note_cycle(conditions, calibration, what, notes)


def covered_c(calibration: Calibration, regime: Regime) -> tuple[float, float]:
    """The temperatures at which both growth and life were tested. If they have none in common, it is empty."""
    low, high = calibration.tested_c(regime)
    if regime == "cycling" and calibration.life and calibration.life.tested_c:
        return max(low, calibration.life.tested_c[0]), min(high, calibration.life.tested_c[1])
    return low, high


def untested(law: Fitted, life: Life, conditions: Conditions) -> tuple[FloatArray, FloatArray]:
    """How far the swing and the duration lie outside those that a law was tested at, in their logarithms."""
    ones = np.ones_like(conditions.temp_c)
    return (
        _outside(conditions.swing_c * ones, law.tested_swing_c or (life.swing_c,)),
        _outside(conditions.cycle_hours * ones, law.tested_cycle_hours or (life.cycle_hours,)),
    )


def unlike_tests(calibration: Calibration, life: Life, conditions: Conditions) -> np.ndarray:
    """Rows that say which cycles have a temperature, a swing and a duration that the calibration does not cover."""
    ones, laws = np.ones_like(conditions.temp_c), calibration.power_laws("cycling").values()
    if (everyday := calibration.everyday) is not None:
        extreme = (conditions.t_min_c < everyday.temp_c[0]) | (conditions.t_max_c > everyday.temp_c[1])
        swing = _outside(conditions.swing_c * ones, everyday.swing_c)
        return np.vstack([extreme, swing > 0, _outside(conditions.cycle_hours * ones, everyday.cycle_hours) > 0])
    low, high = covered_c(calibration, "cycling")
    away = np.max([untested(law, life, conditions) for law in (life, *laws)], axis=0)
    mean = (conditions.temp_c < low - SAME_TEMP_C) | (conditions.temp_c > high + SAME_TEMP_C)
    unlike = np.vstack([mean, away > SAME_CYCLE])
    for law in laws:
        if len({swing for _, swing in law.tested_cycles}) > 1:
            unlike[1] |= _beyond(law.tested_cycles, conditions.temp_c, conditions.swing_c * ones)
    return unlike


def _outside(given: FloatArray, tested: tuple[float, ...]) -> FloatArray:
    return np.asarray(np.abs(np.log(given / given.clip(min(tested), max(tested)))))


def _beyond(tested: tuple[tuple[float, float], ...], mean_c: FloatArray, swing_c: FloatArray) -> np.ndarray:
    """Which cycles are no blend of the tested ones, although their mean and their swing may each have been tested."""
    outside, (means, swings) = np.zeros(len(mean_c), dtype=bool), np.array(tested).T
    for angle in np.linspace(0, 2 * np.pi, HULL_DIRECTIONS, endpoint=False):
        x, y = np.cos(angle), np.sin(angle) / 2
        outside |= x * mean_c + y * swing_c > (x * means + y * swings).max() + SAME_BLEND_K
    return outside


def _note_heat(conditions: Conditions, calibration: Calibration, what: str, notes: Notes) -> None:
    """A fitted diffusion law's error grows with the distance from its tests, so only a long way needs a word."""
    hot = conditions.t_max_c
    for law in calibration.diffusion:
        low, high = law.tested_c
        if not law.borrowed and (hot.max() > high + NEAR_TEST_K or hot.min() < low - 3 * NEAR_TEST_K):
            message = f"Growth was tested at {span(low, high)} °C, but {what} reaches {_span(hot)} °C."
            notes.warn("extrapolated", message)


def _note_temperature(conditions: Conditions, calibration: Calibration, what: str, notes: Notes) -> None:
    low, high = covered_c(calibration, conditions.kind)
    temperature = "temperature" if conditions.kind == "aging" else "mean temperature"
    if conditions.temp_c.min() < low - SAME_TEMP_C or conditions.temp_c.max() > high + SAME_TEMP_C:
        tested = f"the calibration's {span(low, high)} °C" if low <= high else "either the growth or the life tests"
        notes.warn(
            "extrapolated",
            f"The {temperature} of {what}, {_span(conditions.temp_c)} °C, is outside {tested}. "
            "The interval is wider for it, but the laws are untested there.",
        )
    # Far between a law's only two temperatures, nothing has checked that one mechanism holds.
    for law in calibration.power_laws(conditions.kind).values():
        low, high = law.tested_c
        between = (conditions.temp_c > low + NEAR_TEST_K) & (conditions.temp_c < high - NEAR_TEST_K)
        if len(law.points) == 2 and high - low > MAX_UNCHECKED_K and between.any():
            notes.warn(
                "extrapolated",
                f"Growth was tested only at {low:.4g} and {high:.4g} °C, and {what} lies far from both. If its "
                "mechanism changes between them, the joint is older than it seems. Calibrate at a third temperature.",
            )


def _note_cycle(conditions: Conditions, calibration: Calibration, what: str, notes: Notes) -> None:
    life = calibration.life
    assert life is not None  # every calibration that covers cycling has one
    _, other_swing, other_duration = (row.any() for row in unlike_tests(calibration, life, conditions))
    laws = (life, *calibration.power_laws("cycling").values())

    def missing(part: int) -> list[Fitted]:
        """The laws not tested at this swing (0) or length (1). If none, it is their blend that is untested."""
        return [law for law in laws if untested(law, life, conditions)[part].max() > SAME_CYCLE] or list(laws)

    if other_swing:
        swing = _span(conditions.swing_c)
        tested = " and ".join(dict.fromkeys(span(*law.tested_swing_c or [life.swing_c]) for law in missing(0)))
        message = f"In {what} the joint cycles through {swing} K, but the tests behind the calibration used {tested} K."
        if "to" in tested:
            message = f"The calibration has no test of a {swing} K swing about the mean temperature of {what}."
        notes.warn("extrapolated", message)
    if other_duration:
        tested = " and ".join(dict.fromkeys(span(*law.tested_cycle_hours or [life.cycle_hours]) for law in missing(1)))
        hours = _span(conditions.cycle_hours)
        notes.warn("extrapolated", f"In {what} a cycle takes {hours} h, but in the tests it took {tested} h.")


def note_scaling(conditions: Conditions, calibration: Calibration, notes: Notes) -> None:
    """The rules that carry the tests to another swing or length."""
    life = calibration.life
    assert life is not None
    other_swing, other_duration = (each.max() > SAME_CYCLE for each in untested(life, life, conditions))
    if other_swing and (life.tested_swing_c is None or len(set(life.tested_swing_c)) == 1):
        notes.assume(f"Life goes with the temperature swing to the power {-life.swing_exponent:.4g}.")
    if other_duration:
        notes.assume(f"Life goes with a cycle's length to the power {-life.frequency_exponent:.3g}.")
    sizes = [law for name, law in calibration.power_laws("cycling").items() if name in SIZES]
    if not sizes:
        return
    other_swing, other_duration = np.max([untested(law, life, conditions) for law in sizes], (0, 2)) > SAME_CYCLE
    if calibration.gives_way:
        if other_swing or other_duration:
            notes.assume("Away from the tested cycles, growth follows time at temperature, as other laboratories find.")
        return
    if other_swing and not any(law.swing_weight_sd for law in sizes):
        notes.assume("Growth follows the mean temperature, whatever the swing.")
    elif other_swing and len({swing for law in sizes for _, swing in law.tested_cycles}) == 1:
        notes.assume("Growth was tested at one swing. At another it follows a temperature between mean and peak.")
    if other_duration:
        notes.assume("A cycle six times as long as the test's grows as six test cycles do. That rule is untested.")


def _span(values: float | FloatArray) -> str:
    return span(float(np.min(values)), float(np.max(values)))
