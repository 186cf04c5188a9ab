"""Growth of Ag3Sn particles and intermetallic layers with hours or cycles.

References are to K. M. Mirza, "Life Prediction Model of Electronics Subjected to Thermo-Mechanical
Environments", PhD dissertation, Auburn University, 2016.
"""

import numpy as np
from scipy.constants import zero_Celsius

from models.arrays import FloatArray, Floats

DAMAGE_POWER = {"phase": 4.0, "imc": 1.0}
"""The power of the size ratio in each indicator's damage (Eq. 4.3 and 4.9)."""

# An exponent near zero can put the inverse beyond a float's range; anything this old is simply "very old".
MAX_EXPOSURE = 1e15


def damage_from_size(size: Floats, baseline: Floats, power: float) -> FloatArray:
    """Damage `(size / baseline) ** power - 1`, negative where noise puts a size under its baseline.

    References
    ----------
    Mirza, Eq. 4.3 (Ag3Sn, power 4) and Eq. 4.9 (IMC, power 1).
    """
    return np.asarray(np.divide(size, baseline) ** power - 1.0)


def size_from_damage(damage: Floats, baseline: Floats, power: float) -> FloatArray:
    """The size, in the unit of `baseline`, that has this damage."""
    return np.asarray(baseline * np.add(1.0, damage) ** (1.0 / power))


def power_law_damage(exposure: Floats, coefficient: Floats, exponent: Floats) -> FloatArray:
    """Damage after `exposure` hours or cycles.

    References
    ----------
    Mirza, Eq. 3.4 and 4.4.
    """
    return np.asarray(coefficient * np.power(exposure, exponent))


def equivalent_exposure(damage: Floats, coefficient: Floats, exponent: Floats) -> FloatArray:
    """Hours or cycles at which a power law reaches `damage`, up to `MAX_EXPOSURE`.

    Damage at or below zero, which noise produces in young joints, maps to zero exposure.

    References
    ----------
    Mirza, Eq. 3.7.
    """
    with np.errstate(over="ignore"):
        exposure = (np.maximum(damage, 0.0) / coefficient) ** np.divide(1.0, exponent)
    return np.asarray(np.minimum(exposure, MAX_EXPOSURE))


def piecewise_arrhenius(temp_c: Floats, tested_c: FloatArray, values: FloatArray) -> FloatArray:
    """A positive constant at `temp_c`, from its values at two or more ascending tested temperatures.

    Its logarithm is linear in 1/T between neighbours, and follows the nearest pair outside them. One
    straight line through all of them would misread the tested conditions themselves.

    References
    ----------
    Mirza, Eq. 4.7 and 4.8, applied to each pair.
    """
    x = -1.0 / np.add(temp_c, zero_Celsius)
    knots = -1.0 / (tested_c + zero_Celsius)
    left = np.clip(np.searchsorted(knots, x) - 1, 0, len(knots) - 2)
    share = (x - knots[left]) / (knots[left + 1] - knots[left])
    # The clip keeps far extrapolations within a float's range.
    change = np.clip(share * np.log(values[left + 1] / values[left]), -100.0, 100.0)
    return np.asarray(values[left] * np.exp(change))
