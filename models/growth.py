"""Growth of Ag3Sn particles and intermetallic layers with hours or cycles.

References are to K. M. Mirza, "Life Prediction Model of Electronics Subjected to Thermo-Mechanical
Environments", PhD dissertation, Auburn University, 2016.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray, Floats

DAMAGE_POWER = {"phase": 4.0, "imc": 1.0, "strain": 1.0}
"""The power of the size ratio in each indicator's damage (Eq. 4.3 and 4.9)."""

# Both are exact in the SI. scipy.constants has them, but takes a fifth of a second to load.
BOLTZMANN_EV = 1.380649e-23 / 1.602176634e-19
ZERO_CELSIUS_K = 273.15

# An exponent near zero can put the inverse beyond a float's range; anything this old is simply "very old".
MAX_EXPOSURE = 1e15


def damage_from_size(size: Floats, baseline: Floats, power: Floats) -> FloatArray:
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


@dataclass(frozen=True)
class Growth:
    """`(1 + damage) ** order - 1 = coefficient * exposure ** exponent`.

    With `order` 1 this is the published power law. The diffusion laws, in which the square or the cube of
    the size rises steadily, have an exponent of 1 and another order.
    """

    coefficient: FloatArray
    exponent: FloatArray
    order: float = 1.0

    def damage(self, exposure: Floats) -> FloatArray:
        """The damage after these hours or cycles."""
        rise = power_law_damage(exposure, self.coefficient, self.exponent)
        return np.asarray(np.expm1(np.minimum(np.log1p(rise) / self.order, 200.0)))

    def exposure(self, damage: Floats) -> FloatArray:
        """The hours or cycles that cause this damage."""
        rise = np.expm1(np.minimum(self.order * np.log1p(np.maximum(damage, 0.0)), 200.0))
        return equivalent_exposure(rise, self.coefficient, self.exponent)

    def gain(self, damage: Floats) -> FloatArray:
        """The change in ln damage for a unit change in ln coefficient, at a damage above zero."""
        ln_ratio = np.log1p(np.maximum(damage, 1e-300))
        return np.asarray(np.expm1(-self.order * ln_ratio) / np.expm1(-ln_ratio) / self.order)

    def take(self, index: np.ndarray) -> "Growth":
        """The law under the conditions at `index`."""
        return Growth(self.coefficient[index], self.exponent[index], self.order)


def thermal_beta(temp_c: Floats) -> FloatArray:
    """`1 / kT` in 1/eV, against which an Arrhenius law is straight."""
    return np.asarray(1.0 / (BOLTZMANN_EV * np.add(temp_c, ZERO_CELSIUS_K)))


def beta_temperature(beta: Floats) -> FloatArray:
    """The temperature in °C at which `1 / kT` is `beta`."""
    return np.asarray(1.0 / np.multiply(BOLTZMANN_EV, beta) - ZERO_CELSIUS_K)


def central_temperature(tested_c: FloatArray) -> float:
    """The temperature at the mean of 1/T, about which an Arrhenius line is best known."""
    return float(1.0 / np.mean(1.0 / (tested_c + ZERO_CELSIUS_K)) - ZERO_CELSIUS_K)


def arrhenius_weights(temp_c: FloatArray, tested_c: FloatArray) -> FloatArray:
    """For each temperature, the weights on the ascending tested ones that interpolate linearly in 1/T.

    Outside the tested range they follow the nearest pair. One tested temperature has all the weight.
    """
    if len(tested_c) == 1:
        return np.ones((len(temp_c), 1))
    left, share = _between(temp_c, tested_c)
    weights, rows = np.zeros((len(temp_c), len(tested_c))), np.arange(len(temp_c))
    weights[rows, left], weights[rows, left + 1] = 1.0 - share, share
    return weights


def _between(temp_c: Floats, tested_c: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The colder of the pair of tested temperatures that serves each one, and how far on it lies in 1/T."""
    left = tested_c[1:-1].searchsorted(temp_c)
    cold, hot = tested_c[left], tested_c[left + 1]
    return left, (temp_c - cold) / (hot - cold) * (hot + ZERO_CELSIUS_K) / (temp_c + ZERO_CELSIUS_K)


def piecewise_arrhenius(temp_c: Floats, tested_c: FloatArray, values: FloatArray) -> FloatArray:
    """A positive constant at `temp_c`, from its values at ascending tested temperatures.

    Its logarithm is linear in 1/T between neighbours, and follows the nearest pair outside them. One
    straight line through all of them would misread the tested conditions themselves.

    References
    ----------
    Mirza, Eq. 4.7 and 4.8, applied to each pair.
    """
    if len(tested_c) == 1:
        return np.full(np.shape(temp_c), values[0])
    (left, share), ln_values = _between(temp_c, tested_c), np.log(values)
    # The clip keeps far extrapolations within a float's range.
    return np.asarray(np.exp((ln_values[left] + share * (ln_values[left + 1] - ln_values[left])).clip(-120.0, 120.0)))
