"""First-order lives of a leadless joint from the mismatch of thermal expansion.

References are to M. A. Levin, "Evaluation of Solder-Joint Reliability for a 10mm Quad Flat Leadless Package with
Top-Side Paddle Using Classical Models for a Leadless Device and Accelerated Life Testing", master's thesis, 2010.
"""

import numpy as np

from models.arrays import FloatArray, Floats

PPM = 1e-6  # expansion coefficients are given in parts per million per kelvin


def global_shear_strain(distance_mm: Floats, mismatch_ppm: Floats, swing_c: Floats, height_mm: Floats) -> FloatArray:
    """The engineering shear strain range of a joint at this distance from the neutral point, if nothing else yields.

    References
    ----------
    Levin, Eq. 2 and 10.
    """
    return np.asarray(distance_mm * np.abs(mismatch_ppm) * PPM * swing_c / height_mm)


def local_shear_strain(
    half_diagonal_mm: Floats,
    solder_ppm: float,
    package_ppm: float,
    board_ppm: float,
    swing_c: Floats,
    height_mm: Floats,
) -> FloatArray:
    """The strain range from the solder's own expansion against both of the faces that it wets.

    References
    ----------
    Levin, Eq. 4.
    """
    mismatch_ppm = abs(solder_ppm - package_ppm) + abs(solder_ppm - board_ppm)
    return global_shear_strain(half_diagonal_mm, mismatch_ppm, swing_c, height_mm)


def engelmaier_exponent(
    mean_c: Floats, dwell_minutes: Floats, constant: float, per_c: float, per_ln: float, relaxation_minutes: float
) -> FloatArray:
    """The fatigue ductility exponent, which is negative. The dwell is that of half a cycle.

    References
    ----------
    Levin, Eq. 8, with the mean temperature of his Eq. 11.
    """
    return np.asarray(constant + per_c * mean_c + per_ln * np.log1p(relaxation_minutes / dwell_minutes))


def engelmaier_life(strain_range: Floats, exponent: Floats, ductility: float) -> FloatArray:
    """Median cycles to failure. `ductility` is twice the fatigue ductility coefficient.

    References
    ----------
    Levin, Eq. 7.
    """
    return np.asarray(0.5 * np.power(strain_range / ductility, 1 / exponent))


def steinberg_force(
    mean_distance_mm: float,
    mismatch_ppm: float,
    swing_c: Floats,
    height_mm: float,
    package_n: float,
    board_n: float,
    solder_n: float,
) -> FloatArray:
    """The force in newtons on the joints of half a package, at half the swing.

    The last three arguments are each part's modulus times its area: Young's modulus, or for the solder the shear one.

    References
    ----------
    Levin, Eq. 20 and 21.
    """
    compliance = mean_distance_mm * (1 / package_n + 1 / board_n) + height_mm / solder_n
    return np.asarray(abs(mismatch_ppm) * PPM * mean_distance_mm * swing_c / 2 / compliance)


def steinberg_corner_stress(mean_stress_mpa: Floats, edge_distance_mm: float, mean_distance_mm: float) -> FloatArray:
    """The shear stress at the corner of a square package, from the mean over half of its joints (after Eq. 22)."""
    return np.asarray(mean_stress_mpa * np.sqrt(2) * edge_distance_mm / mean_distance_mm)


def steinberg_life(stress_mpa: Floats, reference_cycles: float, reference_mpa: float, exponent: float) -> FloatArray:
    """Median cycles to failure on a straight S-N line.

    References
    ----------
    Levin, Eq. 23.
    """
    return np.asarray(reference_cycles * np.power(reference_mpa / np.asarray(stress_mpa), exponent))
