"""Life under one stress against life under another."""

import numpy as np
from scipy.constants import zero_Celsius

from models.arrays import FloatArray, Floats
from models.life import osterman_factor


def inverse_kelvin(temp_c: Floats) -> FloatArray:
    """The reciprocal of the absolute temperature, in 1/K, as an Arrhenius term needs it."""
    return np.asarray(1 / (temp_c + zero_Celsius))


def norris_landzberg(
    swing_ratio: Floats,
    duration_ratio: Floats,
    use_c: Floats,
    test_c: Floats,
    swing_exponent: float,
    duration_exponent: float,
    activation_k: float,
) -> FloatArray:
    """Cycles to failure in use over those in test. The ratios are the use cycle's over the test cycle's.

    The duration is the whole cycle's, or in Pan's form the hot dwell's. The temperatures are the peaks, or in
    Osterman's form the means.

    References
    ----------
    J. H. Lau, "Reliability Testing and Design for Reliability of Packaging Interconnects", "Acceleration Factors".
    """
    thermal = np.exp(activation_k * (inverse_kelvin(use_c) - inverse_kelvin(test_c)))
    return np.asarray(osterman_factor(swing_ratio, duration_ratio, swing_exponent, duration_exponent) * thermal)


def inverse_power_exponent(stress: FloatArray, life: FloatArray) -> float:
    """`n` of `life = A / stress^n`, by least squares on the logarithms.

    References
    ----------
    M. Levin's QFN solder-joint reliability study, 2010, Eq. 26.
    """
    return float(-np.polyfit(np.log(stress), np.log(life), 1)[0])
