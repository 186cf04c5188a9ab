"""A calibration's life under given cycles, with an uncertainty that grows away from what was tested."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.growth import BOLTZMANN_EV, arrhenius_weights, piecewise_arrhenius, thermal_beta
from models.life import mirza_life, osterman_factor
from phm.calibration import Calibration, Life
from phm.core.indicator_names import IndicatorName
from phm.duty.conditions import Conditions
from phm.duty.coverage import untested
from phm.duty.power_laws import MAX_SD, kelvin_away, power_growth

# Added to the standard deviation of ln life for each kelvin to the nearest tested temperature. One Arrhenius
# line through the published constants misreads life by 0.1 at 50 K.
LIFE_SD_PER_K = 0.002
# Added for each unit of ln (swing or duration over the test's). Published exponents for SAC solders differ
# by about this much from Osterman's.
SWING_EXPONENT_SD = 0.5
FREQUENCY_EXPONENT_SD = 0.15
BORROWED_LIFE_SD = 0.7  # a factor of three at 90 %, since packages and boards differ by that much


@dataclass(frozen=True)
class LifeScale:
    """The characteristic life in cycles under each condition, and the standard deviation of its logarithm."""

    cycles: FloatArray
    sd: FloatArray


def life_of(calibration: Calibration) -> Life:
    """The life constants, which every calibration that covers cycling has."""
    assert calibration.life is not None
    return calibration.life


def nominal_life(calibration: Calibration, indicator: IndicatorName, conditions: Conditions) -> FloatArray:
    """The characteristic life by one indicator's life law, or where it has none, as measured."""
    life, growth = life_of(calibration), calibration.power_laws("cycling")
    if indicator not in life.laws or indicator not in growth:
        return life_scale(calibration, conditions).cycles
    exponent, law = power_growth(growth[indicator], conditions, life).exponent, life.laws[indicator]
    return mirza_life(exponent, law.coefficient, law.exponent) * _cycle_factor(life, conditions)


def life_scale(calibration: Calibration, conditions: Conditions) -> LifeScale:
    """From the package's own measured lives if there are any, and otherwise from the life laws."""
    life = life_of(calibration)
    variance = life.scale_sd**2
    if life.measured:
        tested, measured = np.array([(each.temp_c, each.cycles) for each in life.measured]).T
        cycles = piecewise_arrhenius(conditions.temp_c, tested, measured) * _cycle_factor(life, conditions)
    else:
        # The laws were fitted to the same lives, so their mean is no surer than either.
        laws = {name: calibration.power_laws("cycling")[name] for name in life.laws}
        tested = np.array([point.temp_c for law in laws.values() for point in law.points])
        cycles = np.exp(np.mean([np.log(nominal_life(calibration, name, conditions)) for name in laws], axis=0))
        variance += np.mean([life.laws[name].exponent * law.exponent_sd for name, law in laws.items()]) ** 2
    away = kelvin_away(conditions.temp_c, list(life.tested_c or tested), fitted=life.covariance is not None)
    if life.covariance is None:
        swing, duration = untested(life, life, conditions)
        constants = (SWING_EXPONENT_SD * swing) ** 2 + (FREQUENCY_EXPONENT_SD * duration) ** 2
    else:
        ones = np.ones_like(conditions.temp_c)
        ratios = conditions.swing_c / life.swing_c * ones, conditions.cycle_hours / life.cycle_hours * ones
        slope = np.column_stack([arrhenius_weights(conditions.temp_c, tested), *-np.log(ratios)])
        constants = life.widening**2 * np.maximum((slope @ np.array(life.covariance) * slope).sum(1), 0.0)
    sd = np.sqrt(variance + constants + (LIFE_SD_PER_K * away) ** 2)
    return LifeScale(cycles.clip(1e-3, 1e12), np.minimum(sd, MAX_SD))


def hottest_test(calibration: Calibration) -> Conditions:
    """The tested cycle in which growth is most like that in storage."""
    return Conditions.tested(life_of(calibration), np.array([calibration.tested_c("cycling")[1]]))


def _cycle_factor(life: Life, conditions: Conditions) -> FloatArray:
    """Life over that under the test cycle about the same mean."""
    ratios = conditions.swing_c / life.swing_c, conditions.cycle_hours / life.cycle_hours
    factor = osterman_factor(*ratios, life.swing_exponent, life.frequency_exponent)
    if not life.peak_activation_k:
        return factor
    cooler = thermal_beta(conditions.t_max_c) - thermal_beta(conditions.temp_c + life.swing_c / 2)
    return np.asarray(factor * np.exp(np.minimum(life.peak_activation_k * BOLTZMANN_EV * cooler, 100.0)))
