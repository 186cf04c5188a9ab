"""A calibration's laws at given conditions, with an uncertainty that grows away from what was tested."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.evidence import GrowthBelief
from models.growth import DAMAGE_POWER, Growth, arrhenius_weights, piecewise_arrhenius
from models.life import mirza_life, osterman_factor
from phm.assessing.conditions import Conditions, untested
from phm.calibration import Calibration, GrowthLaw, Life
from phm.environment import COLDEST_C
from phm.schema import LABEL, Indicator

# Standard deviations added to ln damage and ln life for each kelvin to the nearest tested temperature.
# One Arrhenius line through the published constants misreads damage by 0.2 to 0.3 and life by 0.1 at
# 50 K. Outside the tested range nothing holds the far end, and the error is taken as three times that.
GROWTH_SD_PER_K, LIFE_SD_PER_K, OUTSIDE = 0.005, 0.002, 3.0
# A fitted law's covariance covers its range, and its form was chosen by test. Only outside the range is at
# least the figure above added. A law from one temperature is good for this far, at an assumed 0.5 eV.
ONE_TEMPERATURE_REACH_K, ONE_TEMPERATURE_SD_PER_K = 2.5, 0.04
# Halfway between two temperatures whose ln damage differs by d, the published laws lie 0.016 d² off a straight
# line. A form whose exponent follows temperature has most of that bend in it. Two temperatures cannot check
# the form, and their bend counts double. Outside them all, the slope itself is taken to be this unsure.
BEND, BEND_LEFT, UNCHECKED, SLOPE_SD = 0.016, 0.3, 2.0, 0.15
# Added for each unit of ln (swing or duration over the test's). Published exponents for SAC solders differ
# by about this much from Osterman's; the figure for growth is a judgement.
SWING_EXPONENT_SD, FREQUENCY_EXPONENT_SD, GROWTH_RULE_SD = 0.5, 0.15, 0.3
# Far outside the tested range the exponents run away. The answer is already marked as extrapolated there.
EXPONENT_RANGE = (0.02, 3.0)
MAX_SD, MAX_EXPONENT_SD = 2.5, 1.0


@dataclass(frozen=True)
class LifeScale:
    """The characteristic life in cycles under each condition, and the standard deviation of its logarithm."""

    cycles: FloatArray
    sd: FloatArray


def growth_of(law: GrowthLaw, conditions: Conditions) -> Growth:
    """The law under each condition, in the conditions' own hours or cycles."""
    tested, a, b = np.array([(p.temp_c, p.coefficient, p.exponent) for p in law.points]).T
    temp_c = _equivalent_c(law, conditions)
    exponent, coefficient = (
        np.clip(piecewise_arrhenius(temp_c, tested, b), *EXPONENT_RANGE),
        piecewise_arrhenius(temp_c, tested, a),
    )
    order = 1.0 if law.power is None else law.power / DAMAGE_POWER.get(law.indicator, 1.0)
    return Growth(coefficient * _test_cycles(law, conditions) ** exponent, exponent, order)


def _equivalent_c(law: GrowthLaw, conditions: Conditions) -> FloatArray:
    """The temperature at which the law's points are read."""
    return np.maximum(conditions.temp_c + law.swing_weight * conditions.half_extra_k, COLDEST_C)


def _test_cycles(law: GrowthLaw, conditions: Conditions) -> FloatArray:
    """How many of the test's cycles one of these counts as."""
    return np.asarray(conditions.swing_ratio**law.swing_exponent * conditions.duration_ratio**law.duration_exponent)


def why_not(calibration: Calibration, indicator: Indicator, conditions: Conditions) -> str | None:
    """Why an indicator's growth under these conditions cannot be told, if it cannot."""
    law = calibration.laws(conditions.kind).get(indicator)
    if law is None:
        return f"The calibration has no {conditions.kind} law for {indicator}."
    tested = law.points[0].temp_c
    if len(law.points) == 1 and (np.abs(_equivalent_c(law, conditions) - tested) > ONE_TEMPERATURE_REACH_K).any():
        return (
            f"The {conditions.kind} law for the {LABEL[indicator]} was fitted at {tested:g} °C alone, so it has no "
            "activation energy and holds only there. Calibrate at a second temperature."
        )
    return None


def growth_belief(calibration: Calibration, indicator: Indicator, conditions: Conditions) -> GrowthBelief:
    """The law with its uncertainty, on the damage in the law's own power of the size."""
    law = calibration.laws(conditions.kind)[indicator]
    growth, tested = growth_of(law, conditions), [point.temp_c for point in law.points]
    reference, level_variance, exponent_variance = _law_error(law, conditions, growth.exponent)
    level_variance = level_variance + _form_variance(law, conditions, reference)
    reference = reference / _test_cycles(law, conditions)
    own = (law.widening * law.unit_sd) ** 2 + law.level_sd**2
    per_kelvin = ONE_TEMPERATURE_SD_PER_K if len(tested) == 1 else GROWTH_SD_PER_K * (law.covariance is None)
    away = (per_kelvin * _kelvin_away(_equivalent_c(law, conditions), tested, fitted=law.covariance is not None)) ** 2
    rule = np.zeros_like(away)
    if conditions.kind == "cycling":
        swing, duration = untested(law, life_of(calibration), conditions)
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


def _law_error(law: GrowthLaw, conditions: Conditions, exponent: FloatArray) -> tuple[FloatArray, ...]:
    """The exposure at which the errors of ln damage and of ln exponent are independent, and their variances."""
    ln_low, ln_high = np.log(law.tested_exposure)
    zeros = np.zeros_like(exponent)
    if law.covariance is None:
        return np.exp((ln_low + ln_high) / 2 + zeros), zeros, zeros
    weights = arrhenius_weights(_equivalent_c(law, conditions), np.array([point.temp_c for point in law.points]))
    covariance = law.widening**2 * np.array(law.covariance)
    by_level = np.column_stack([weights, 0 * weights])
    by_exponent = np.column_stack([0 * weights, weights])
    exponent_variance = np.maximum((by_exponent @ covariance * by_exponent).sum(1), 1e-30)
    together = (by_level @ covariance * by_exponent).sum(1)
    ln_reference = np.clip(-together / exponent_variance / exponent, ln_low - 2, ln_high + 2)
    at_reference = by_level + (exponent * ln_reference)[:, None] * by_exponent
    return np.exp(ln_reference), np.maximum((at_reference @ covariance * at_reference).sum(1), 0), exponent_variance


def _form_variance(law: GrowthLaw, conditions: Conditions, exposure: FloatArray) -> FloatArray:
    """What a fitted law's covariance leaves out: a bend between or beyond its temperatures, and the swing's weight."""
    tested, a, b = np.array([(point.temp_c, point.coefficient, point.exponent) for point in law.points]).T
    if law.covariance is None or len(tested) == 1:
        return np.zeros_like(exposure)
    temp_c, ln_damage = _equivalent_c(law, conditions), np.log(a) + b * np.log(exposure)[:, None]
    left, rows = np.clip(np.searchsorted(tested, temp_c) - 1, 0, len(tested) - 2), np.arange(len(temp_c))
    step, width = ln_damage[rows, left + 1] - ln_damage[rows, left], np.diff(tested)[left]
    share = np.clip((temp_c - tested[left]) / width, 0.0, 1.0)
    bend = BEND * step**2 * 4 * share * (1 - share) * (BEND_LEFT if np.ptp(np.log(b)) > 1e-6 else 1.0)
    bend *= UNCHECKED if len(tested) == 2 else 1.0
    outside = temp_c - np.clip(temp_c, tested[0], tested[-1])
    beyond = outside * np.maximum(SLOPE_SD * np.abs(step / width), GROWTH_SD_PER_K)
    off_line = conditions.half_extra_k
    if law.tested_cycles:
        # As far as the tested swings went with their temperatures, the fit has absorbed an error in the weight.
        means, swings = np.array(law.tested_cycles).T
        extra = (swings - conditions.test_swing_c) / 2 * bool(conditions.test_swing_c)
        off_line = off_line - np.polyval(np.polyfit(means + law.swing_weight * extra, extra, 1), temp_c)
    return np.asarray(bend**2 + beyond**2 + (step / width * law.swing_weight_sd * off_line) ** 2)


def life_of(calibration: Calibration) -> Life:
    """The life constants, which every calibration that covers cycling has."""
    assert calibration.life is not None
    return calibration.life


def nominal_life(calibration: Calibration, indicator: Indicator, conditions: Conditions) -> FloatArray:
    """The characteristic life by one indicator's life law, or where it has none, as measured."""
    life = life_of(calibration)
    if indicator not in life.laws:
        return life_scale(calibration, conditions).cycles
    exponent = growth_of(calibration.laws("cycling")[indicator], conditions).exponent
    law = life.laws[indicator]
    return mirza_life(exponent, law.coefficient, law.exponent) * _cycle_factor(life, conditions)


def life_scale(calibration: Calibration, conditions: Conditions) -> LifeScale:
    """From the package's own measured lives if there are any, and otherwise from the life laws."""
    life = life_of(calibration)
    laws = {name: calibration.laws("cycling")[name] for name in life.laws}
    variance = life.scale_sd**2
    if life.measured:
        tested, measured = np.array([(each.temp_c, each.cycles) for each in life.measured]).T
        cycles = piecewise_arrhenius(conditions.temp_c, tested, measured) * _cycle_factor(life, conditions)
    else:
        # The laws were fitted to the same lives, so their mean is no surer than either.
        tested = np.array([point.temp_c for law in laws.values() for point in law.points])
        cycles = np.exp(np.mean([np.log(nominal_life(calibration, name, conditions)) for name in laws], axis=0))
        variance += np.mean([life.laws[name].exponent * law.exponent_sd for name, law in laws.items()]) ** 2
    away = _kelvin_away(conditions.temp_c, list(life.tested_c or tested), fitted=life.covariance is not None)
    swing, duration = untested(life, life, conditions)
    if life.covariance is None:
        constants = (SWING_EXPONENT_SD * swing) ** 2 + (FREQUENCY_EXPONENT_SD * duration) ** 2
    else:
        ratios = np.broadcast_arrays(conditions.swing_ratio, conditions.duration_ratio)
        slope = np.column_stack([arrhenius_weights(conditions.temp_c, tested), *-np.log(ratios)])
        constants = life.widening**2 * np.maximum((slope @ np.array(life.covariance) * slope).sum(1), 0.0)
    sd = np.sqrt(variance + constants + (LIFE_SD_PER_K * away) ** 2)
    return LifeScale(np.clip(cycles, 1e-3, 1e12), np.minimum(sd, MAX_SD))


def hottest_test(calibration: Calibration) -> Conditions:
    """The tested cycle in which growth is most like that in storage."""
    return Conditions("cycling", np.array([calibration.tested_c("cycling")[1]]), np.ones(1))


def _cycle_factor(life: Life, conditions: Conditions) -> FloatArray:
    return osterman_factor(
        conditions.swing_ratio, conditions.duration_ratio, life.swing_exponent, life.frequency_exponent
    )


def _kelvin_away(temp_c: FloatArray, tested: list[float], fitted: bool) -> FloatArray:
    distance = np.abs(temp_c[:, None] - tested).min(1)
    inside = (temp_c >= min(tested)) & (temp_c <= max(tested))
    return np.asarray(distance * (np.where(inside, 0.0, 1.0) if fitted else np.where(inside, 1.0, OUTSIDE)))
