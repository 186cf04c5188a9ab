"""Growth laws that hold in one regime, storage or cycling, with an error that grows away from their tests."""

import numpy as np

from models.arrays import FloatArray
from models.evidence import GrowthBelief
from models.growth import DAMAGE_POWER, Growth, arrhenius_weights, piecewise_arrhenius
from phm.calibration import Calibration, GrowthLaw, Life
from phm.core.units import COLDEST_C
from phm.duty.conditions import Conditions
from phm.duty.coverage import untested

# Added to the standard deviation of ln damage for each kelvin to the nearest tested temperature. One Arrhenius
# line through the published constants misreads damage by 0.2 to 0.3 at 50 K.
GROWTH_SD_PER_K = 0.005
OUTSIDE = 3.0  # times that, outside the tested range, where nothing holds the far end
# A fitted law's covariance covers its range, so it gets the figure above only outside that range.
ONE_TEMPERATURE_REACH_K = 2.5  # a law from one temperature is used no further than a chamber's tolerance
ONE_TEMPERATURE_SD_PER_K = 0.04  # what an activation energy of 0.5 eV would do
# Halfway between two temperatures whose ln damage differs by d, the published laws lie this times d² off a line.
BEND = 0.016
BEND_LEFT = 0.3  # the share of it that is left in a form whose exponent follows temperature
UNCHECKED = 2.0  # times that, where only two temperatures were tested and nothing checks the form
SLOPE_SD = 0.15  # the relative doubt about the slope, outside the tested temperatures
GROWTH_RULE_SD = 0.3  # added for each unit of ln (swing or duration over the test's). A judgement.
# Far outside the tested range the exponents run away. The answer is already marked as extrapolated there.
EXPONENT_RANGE = (0.02, 3.0)
MAX_SD = 2.5  # in a logarithm: a factor of sixty at 90 %, past which more doubt changes nothing
MAX_EXPONENT_SD = 1.0  # the same for ln exponent


def power_growth(law: GrowthLaw, conditions: Conditions, life: Life | None) -> Growth:
    """The law under each condition, in the conditions' own hours or cycles. `life` has the test's cycle."""
    return growth_at(law, _equivalent_c(law, conditions, life), _test_cycles(law, conditions, life))


def growth_at(law: GrowthLaw, temp_c: FloatArray, counts_as: float | FloatArray = 1.0) -> Growth:
    """The law at each temperature, for a unit of exposure that `counts_as` so many of the test's."""
    tested, a, b = np.array([(p.temp_c, p.coefficient, p.exponent) for p in law.points]).T
    exponent = piecewise_arrhenius(temp_c, tested, b).clip(*EXPONENT_RANGE)
    order = 1.0 if law.power is None else law.power / DAMAGE_POWER.get(law.indicator, 1.0)
    return Growth(piecewise_arrhenius(temp_c, tested, a) * counts_as**exponent, exponent, order)


def why_no_power_law(law: GrowthLaw, conditions: Conditions, life: Life | None) -> str | None:
    """Why the law does not hold under these conditions, if it does not."""
    tested = law.points[0].temp_c
    if len(law.points) == 1 and (np.abs(_equivalent_c(law, conditions, life) - tested) > ONE_TEMPERATURE_REACH_K).any():
        return (
            f"Its {conditions.kind} law was fitted at {tested:g} °C alone, so it has no "
            "activation energy and holds only there. Calibrate at a second temperature."
        )
    return None


def power_belief(calibration: Calibration, law: GrowthLaw, conditions: Conditions, growth: Growth) -> GrowthBelief:
    """The uncertainty of the law's `growth`, on the damage in the law's own power of the size."""
    life, tested = calibration.life, [point.temp_c for point in law.points]
    temp_c = _equivalent_c(law, conditions, life)
    reference, level_variance, exponent_variance = _law_error(law, temp_c, growth.exponent)
    level_variance = level_variance + _form_variance(law, conditions, life, reference)
    reference = reference / _test_cycles(law, conditions, life)
    own = (law.widening * law.unit_sd) ** 2 + law.level_sd**2
    per_kelvin = ONE_TEMPERATURE_SD_PER_K if len(tested) == 1 else GROWTH_SD_PER_K * (law.covariance is None)
    away = (per_kelvin * kelvin_away(temp_c, tested, fitted=law.covariance is not None)) ** 2
    rule = np.zeros_like(away)
    if conditions.kind == "cycling" and life:
        swing, duration = untested(law, life, conditions)
        rule = GROWTH_RULE_SD**2 * (swing**2 + (growth.exponent * duration) ** 2)
    variance = own + away + rule + level_variance
    return GrowthBelief(
        reference=reference,
        ln_damage=np.log(growth.coefficient) + growth.exponent * np.log(reference),
        exponent=growth.exponent,
        level_sd=np.minimum(np.sqrt(variance), MAX_SD),
        exponent_sd=np.minimum(np.sqrt(law.exponent_sd**2 + exponent_variance), MAX_EXPONENT_SD),
        # An error in the rule for other cycles misleads every indicator alike.
        shared=(calibration.indicator_correlation * (own + away) + rule) / variance,
    )


def _half_extra_k(conditions: Conditions, life: Life | None) -> float | FloatArray:
    """Half of what the swing has beyond the test's."""
    return (conditions.swing_c - life.swing_c) / 2 if life and conditions.kind == "cycling" else 0.0


def _equivalent_c(law: GrowthLaw, conditions: Conditions, life: Life | None) -> FloatArray:
    """The temperature at which the law's points are read."""
    return np.maximum(conditions.temp_c + law.swing_weight * _half_extra_k(conditions, life), COLDEST_C)


def _test_cycles(law: GrowthLaw, conditions: Conditions, life: Life | None) -> float | FloatArray:
    """How many of the test's cycles one of these counts as."""
    if life is None or conditions.kind == "aging":
        return 1.0
    by_swing = np.power(conditions.swing_c / life.swing_c, law.swing_exponent)
    return np.asarray(by_swing * np.power(conditions.cycle_hours / life.cycle_hours, law.duration_exponent))


def _law_error(law: GrowthLaw, temp_c: FloatArray, exponent: FloatArray) -> tuple[FloatArray, ...]:
    """The exposure at which the errors of ln damage and of ln exponent are independent, and their variances."""
    ln_low, ln_high = np.log(law.tested_exposure)
    zeros = np.zeros_like(exponent)
    if law.covariance is None:
        return np.exp((ln_low + ln_high) / 2 + zeros), zeros, zeros
    weights = arrhenius_weights(temp_c, np.array([point.temp_c for point in law.points]))
    covariance = law.widening**2 * np.array(law.covariance)
    by_level = np.column_stack([weights, 0 * weights])
    by_exponent = np.column_stack([0 * weights, weights])
    exponent_variance = np.maximum((by_exponent @ covariance * by_exponent).sum(1), 1e-30)
    together = (by_level @ covariance * by_exponent).sum(1)
    ln_reference = np.clip(-together / exponent_variance / exponent, ln_low - 2, ln_high + 2)
    at_reference = by_level + (exponent * ln_reference)[:, None] * by_exponent
    return np.exp(ln_reference), np.maximum((at_reference @ covariance * at_reference).sum(1), 0), exponent_variance


def _form_variance(law: GrowthLaw, conditions: Conditions, life: Life | None, exposure: FloatArray) -> FloatArray:
    """What a fitted law's covariance leaves out: a bend between or beyond its temperatures, and the swing's weight."""
    tested, a, b = np.array([(point.temp_c, point.coefficient, point.exponent) for point in law.points]).T
    if law.covariance is None or len(tested) == 1:
        return np.zeros_like(exposure)
    temp_c, ln_damage = _equivalent_c(law, conditions, life), np.log(a) + b * np.log(exposure)[:, None]
    left, rows = np.clip(np.searchsorted(tested, temp_c) - 1, 0, len(tested) - 2), np.arange(len(temp_c))
    step, width = ln_damage[rows, left + 1] - ln_damage[rows, left], np.diff(tested)[left]
    share = np.clip((temp_c - tested[left]) / width, 0.0, 1.0)
    bend = BEND * step**2 * 4 * share * (1 - share) * (BEND_LEFT if np.ptp(np.log(b)) > 1e-6 else 1.0)
    bend *= UNCHECKED if len(tested) == 2 else 1.0
    outside = temp_c - np.clip(temp_c, tested[0], tested[-1])
    beyond = outside * np.maximum(SLOPE_SD * np.abs(step / width), GROWTH_SD_PER_K)
    off_line = _half_extra_k(conditions, life)
    if law.tested_cycles and life:
        # As far as the tested swings went with their temperatures, the fit has absorbed an error in the weight.
        means, swings = np.array(law.tested_cycles).T
        extra = (swings - life.swing_c) / 2
        off_line = off_line - np.polyval(np.polyfit(means + law.swing_weight * extra, extra, 1), temp_c)
    return np.asarray(bend**2 + beyond**2 + (step / width * law.swing_weight_sd * off_line) ** 2)


def kelvin_away(temp_c: FloatArray, tested: list[float], fitted: bool) -> FloatArray:
    """The distance to the nearest tested temperature, as far as it adds to a law's error."""
    distance = np.abs(temp_c[:, None] - tested).min(1)
    inside = (temp_c >= min(tested)) & (temp_c <= max(tested))
    return np.asarray(distance * (np.where(inside, 0.0, 1.0) if fitted else np.where(inside, 1.0, OUTSIDE)))
