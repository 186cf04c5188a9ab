"""A calibration's laws at given conditions, with an uncertainty that grows away from what was tested."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.evidence import GrowthBelief
from models.growth import piecewise_arrhenius
from models.life import mirza_life, osterman_factor
from phm.assessing.conditions import Conditions
from phm.calibration import Calibration, GrowthLaw, Life
from phm.schema import Indicator

# Standard deviations added to ln damage and ln life for each kelvin to the nearest tested temperature.
# One Arrhenius line through the published constants misreads damage by 0.2 to 0.3 and life by 0.1 at
# 50 K. Outside the tested range nothing holds the far end, and the error is taken as three times that.
GROWTH_SD_PER_K, LIFE_SD_PER_K, OUTSIDE = 0.005, 0.002, 3.0
# Added for each unit of ln (swing or duration over the test's). Published exponents for SAC solders differ
# by about this much from Osterman's; the figure for growth is a judgement.
SWING_EXPONENT_SD, FREQUENCY_EXPONENT_SD, GROWTH_RULE_SD = 0.5, 0.15, 0.3
# Far outside the tested range the exponents run away. The answer is already marked as extrapolated there.
EXPONENT_RANGE = (0.02, 3.0)
MAX_SD = 2.5


@dataclass(frozen=True)
class LifeScale:
    """The characteristic life in cycles under each condition, and the standard deviation of its logarithm."""

    cycles: FloatArray
    sd: FloatArray


def constants(law: GrowthLaw, conditions: Conditions) -> tuple[FloatArray, FloatArray]:
    """`a` and `b` of `damage = a x^b`, with `x` in the conditions' own hours or cycles."""
    tested, a, b = np.array([(p.temp_c, p.coefficient, p.exponent) for p in law.points]).T
    exponent = np.clip(piecewise_arrhenius(conditions.temp_c, tested, b), *EXPONENT_RANGE)
    coefficient = piecewise_arrhenius(conditions.temp_c, tested, a)
    return coefficient * conditions.duration_ratio**exponent, exponent


def growth_belief(calibration: Calibration, indicator: Indicator, conditions: Conditions) -> GrowthBelief:
    law = calibration.laws(conditions.kind)[indicator]
    coefficient, exponent = constants(law, conditions)
    reference = float(np.sqrt(np.prod(law.tested_exposure))) / conditions.duration_ratio
    own = law.unit_sd**2 + law.level_sd**2
    away = (GROWTH_SD_PER_K * _kelvin_away(conditions, [p.temp_c for p in law.points])) ** 2
    rule = GROWTH_RULE_SD**2 * (
        np.log(conditions.swing_ratio) ** 2 + (exponent * np.log(conditions.duration_ratio)) ** 2
    )
    variance = own + away + rule
    return GrowthBelief(
        reference=reference,
        ln_damage=np.log(coefficient) + exponent * np.log(reference),
        exponent=exponent,
        level_sd=np.minimum(np.sqrt(variance), MAX_SD),
        exponent_sd=law.exponent_sd,
        # An error in the rule for other cycles misleads every indicator alike.
        shared=(calibration.indicator_correlation * (own + away) + rule) / variance,
    )


def life_of(calibration: Calibration) -> Life:
    """The life constants, which every calibration that covers cycling has."""
    assert calibration.life is not None
    return calibration.life


def nominal_life(calibration: Calibration, indicator: Indicator, conditions: Conditions) -> FloatArray:
    """The characteristic life by one indicator's published life law."""
    life = life_of(calibration)
    _, exponent = constants(calibration.laws("cycling")[indicator], conditions)
    law = life.laws[indicator]
    return mirza_life(exponent, law.coefficient, law.exponent) * _cycle_factor(life, conditions)


def life_scale(calibration: Calibration, conditions: Conditions) -> LifeScale:
    """From the package's own measured lives if there are any, and otherwise from the life laws."""
    life, laws = life_of(calibration), calibration.laws("cycling")
    variance = life.scale_sd**2
    if life.measured:
        tested, measured = np.array([(each.temp_c, each.cycles) for each in life.measured]).T
        cycles = piecewise_arrhenius(conditions.temp_c, tested, measured) * _cycle_factor(life, conditions)
    else:
        # The laws were fitted to the same lives, so their mean is no surer than either.
        tested = np.array([point.temp_c for law in laws.values() for point in law.points])
        cycles = np.exp(np.mean([np.log(nominal_life(calibration, name, conditions)) for name in laws], axis=0))
        variance += np.mean([life.laws[name].exponent * law.exponent_sd for name, law in laws.items()]) ** 2
    sd = np.sqrt(
        variance
        + (LIFE_SD_PER_K * _kelvin_away(conditions, tested.tolist())) ** 2
        + (SWING_EXPONENT_SD * np.log(conditions.swing_ratio)) ** 2
        + (FREQUENCY_EXPONENT_SD * np.log(conditions.duration_ratio)) ** 2
    )
    return LifeScale(np.clip(cycles, 1.0, 1e12), np.minimum(sd, MAX_SD))


def hottest_test(calibration: Calibration) -> Conditions:
    """The tested cycle in which growth is most like that in storage."""
    return Conditions("cycling", np.array([calibration.tested_c("cycling")[1]]), np.ones(1))


def _cycle_factor(life: Life, conditions: Conditions) -> FloatArray:
    return osterman_factor(
        conditions.swing_ratio, conditions.duration_ratio, life.swing_exponent, life.frequency_exponent
    )


def _kelvin_away(conditions: Conditions, tested: list[float]) -> FloatArray:
    distance = np.abs(conditions.temp_c[:, None] - tested).min(1)
    inside = (conditions.temp_c >= min(tested)) & (conditions.temp_c <= max(tested))
    return np.asarray(np.where(inside, distance, OUTSIDE * distance))
