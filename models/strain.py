"""Life from a joint's shear strain range.

References are to K. M. Mirza, PhD dissertation, Auburn University, 2016.
"""

import numpy as np

from models.arrays import FloatArray, Floats

# Estimates that differ by more than this many standard deviations have their errors widened to span both.
AGREEMENT_SD = 2.0


def coffin_manson(strain_range: Floats, coefficient: float, exponent: float) -> FloatArray:
    """Cycles to failure by the Coffin-Manson law: a power of the tensor shear strain range.

    References
    ----------
    Mirza, Eq. 7.3 (characteristic life from the as-built range) and Eq. 7.4 (what is left, from today's).
    """
    return np.asarray(coefficient * np.power(strain_range, exponent))


def implied_growth_exponent(remaining: Floats, age: Floats, coefficient: float, exponent: float) -> FloatArray:
    """The growth exponent of Ag3Sn or IMC whose life law gives `remaining + age` cycles.

    References
    ----------
    Mirza, Eq. 7.8 and 7.9; Tables 7-3 and 7-4.
    """
    return np.asarray((np.add(remaining, age) / coefficient) ** (1.0 / exponent))


def reconcile(gap: FloatArray, first_sd: FloatArray, second_sd: Floats) -> tuple[FloatArray, FloatArray]:
    """Combine two estimates of one ln life, of which the second is `gap` above the first.

    Returns the shift to add to the first, and the combined standard deviation.

    They rest on the same tests, so together they are no surer than the better one.
    """
    excess = np.maximum(gap**2 - AGREEMENT_SD**2 * (first_sd**2 + np.square(second_sd)), 0.0)
    first, second = first_sd**2 + excess / 4, np.square(second_sd) + excess / 4
    return gap * first / (first + second), np.sqrt(np.minimum(first, second))
