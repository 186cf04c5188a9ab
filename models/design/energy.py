"""From inelastic energy per cycle to the life of a joint, and from joints to a package.

References are to R. Darveaux, "Effect of Simulation Methodology on Solder Joint Crack Growth Correlation", and to
S. Stoyanov, P. Stewart and C. Bailey, "Reliability Optimisation and Lifetime Modelling of micro-BGA Assemblies in
Harsh Environment Applications".
"""

import numpy as np

from models.arrays import FloatArray, Floats
from models.lifedata.ranks import median_rank


def volume_average(energy: FloatArray, volume: FloatArray, fraction: float = 1.0) -> float:
    """The mean energy density over the most damaged `fraction` of the volume. The element at the cut counts in part.

    References
    ----------
    Darveaux, Eq. 10, for the whole layer; Stoyanov, section III B, for a fraction.
    """
    order = np.argsort(-energy, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(volume[order]) / volume.sum(), fraction), prepend=0.0)
    return float(taken @ energy[order] / taken.sum())


def governing_joint(energy: FloatArray, net: np.ndarray) -> int:
    """The index of the joint whose failure opens the package.

    Joints in one net are redundant, so a net lasts as long as its least damaged joint. Of those joints, the one with
    the highest energy governs.

    References
    ----------
    Stoyanov, Eq. 2 and 3.
    """
    order = np.lexsort((energy, net))
    last_to_fail = order[np.unique(net[order], return_index=True)[1]]
    return int(last_to_fail[energy[last_to_fail].argmax()])


def energy_power_law(energy: Floats, coefficient: float, exponent: float) -> FloatArray:
    """`coefficient * energy^exponent`: the form of every correlation with energy, in its constants' units.

    References
    ----------
    Darveaux, Eq. 13 (cycles to start a crack) and 14 (its growth per cycle); Stoyanov, Fig. 13 (characteristic life);
    K. M. Mirza, PhD dissertation, Auburn University, 2016, Eq. 7.10, 7.12 and 7.13 (growth exponents).
    """
    return np.asarray(coefficient * np.power(energy, exponent))


def darveaux_life(initiation_cycles: Floats, growth_mm: Floats, diameter_mm: Floats) -> FloatArray:
    """A joint's characteristic life in cycles: those to start a crack, plus those to cross the joint (Eq. 16).

    `growth_mm` is the crack's growth in each cycle, which is constant.
    """
    return np.asarray(initiation_cycles + np.divide(diameter_mm, growth_mm))


def series_derating(joints: int, shape: float, failure_free_share: float) -> float:
    """A package's characteristic life over that of each of its equal worst joints (Darveaux, Eq. 22)."""
    return float(failure_free_share + (1 - failure_free_share) * joints ** (-1 / shape))


def first_failure_derating(joints: int, shape: float, failure_free_share: float) -> float:
    """A package's life over a worst joint's, if it fails at the first one's median rank (Darveaux, Eq. 23)."""
    hazard = -np.log1p(-median_rank(1.0, joints))
    return float(failure_free_share + (1 - failure_free_share) * hazard ** (1 / shape))


def package_hazard(joint_hazard: FloatArray, net: np.ndarray, copies: FloatArray, independent: bool) -> float:
    """The cumulative hazard of nets in series (Darveaux, Eq. 20), each of which holds while any of its joints does.

    `net` numbers each joint's net from zero, and `copies` counts each net. Joints of a net fail independently, or else
    in order of damage, so that the net lasts as long as its best joint (Stoyanov, Eq. 3).
    """
    if independent:
        failed = np.ones(len(copies))
        np.multiply.at(failed, net, -np.expm1(-joint_hazard))
        return float(copies @ -np.log1p(-np.minimum(failed, 1 - 1e-16)))
    least = np.full(len(copies), np.inf)
    np.minimum.at(least, net, joint_hazard)
    return float(copies @ least)
