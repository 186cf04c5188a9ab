"""Creep and viscoplastic laws of solder, in tension. Constants keep the stress unit in which they were published.

These work on plain floats, since the joint simulation calls them one step at a time. References are to J. H. Lau,
"Reliability Testing and Design for Reliability of Packaging Interconnects", and R. Darveaux, "Effect of Simulation
Methodology on Solder Joint Crack Growth Correlation".
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from models.growth import BOLTZMANN_EV

MAX_LN_RATE = 200.0  # any rate this high relaxes a joint at once


class InternalState(NamedTuple):
    """A creep law's internal state variables.

    Anand's law keeps its deformation `resistance`. Darveaux's keeps the `steady` creep strain and the `plastic` strain
    since the stress last changed sign.
    """

    resistance: float = 0.0
    steady: float = 0.0
    plastic: float = 0.0


def norton_rate(stress: float, temp_k: float, coefficient: float, exponent: float, activation_k: float) -> float:
    """Steady creep rate in 1/s: `A stress^n exp(-Q / RT)`.

    References
    ----------
    Lau, "Norton Power Creep Law", where the exponential is left out by a misprint.
    """
    if stress <= 0:
        return 0.0
    return coefficient * math.exp(min(exponent * math.log(stress) - activation_k / temp_k, MAX_LN_RATE))


def garofalo_rate(stress: float, temp_k: float, c1: float, c2: float, c3: float, c4: float) -> float:
    """Steady creep rate in 1/s: `C1 sinh(C2 stress)^C3 exp(-C4 / T)`.

    References
    ----------
    Lau, "Garofalo Hyperbolic Sine Creep"; Darveaux, Eq. 1.
    """
    return norton_rate(math.sinh(min(c2 * stress, MAX_LN_RATE)), temp_k, c1, c3, c4)


@dataclass(frozen=True)
class Law(ABC):
    """A solder's inelastic strain rate as a function of stress and temperature.

    `unit_mpa` is the constants' unit of stress, in MPa. Stresses passed to the methods are magnitudes, in MPa.
    """

    unit_mpa: float

    @abstractmethod
    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate, in 1/s, under this stress."""

    def initial_state(self) -> InternalState:
        """The internal state of solder that has not yet been strained."""
        return InternalState()

    def flow(
        self, stress_mpa: float, temp_k: float, seconds: float, strain: float, shear_mpa: float, internal: InternalState
    ) -> tuple[float, InternalState]:
        """The inelastic strain of a step that ends at this stress, and the internal state after it.

        `strain` is the guess at that same strain, for a law that hardens with it.
        """
        return seconds * self.steady_rate(stress_mpa, temp_k), internal


@dataclass(frozen=True)
class Norton(Law):
    """Power-law creep: `coefficient * stress^exponent * exp(-activation_k / T)`."""

    coefficient: float
    exponent: float
    activation_k: float

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate in 1/s, as a power of the stress."""
        return norton_rate(stress_mpa / self.unit_mpa, temp_k, self.coefficient, self.exponent, self.activation_k)


@dataclass(frozen=True)
class Wiese(Law):
    """Two power laws, for climb at low stress and glide at high (Lau, "Two-Power Creep"). His sigma_n is the unit."""

    a1: float
    n1: float
    activation1_k: float
    a2: float
    n2: float
    activation2_k: float

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate in 1/s: the sum of the rates of climb and glide."""
        stress = stress_mpa / self.unit_mpa
        climb = norton_rate(stress, temp_k, self.a1, self.n1, self.activation1_k)
        return climb + norton_rate(stress, temp_k, self.a2, self.n2, self.activation2_k)


@dataclass(frozen=True)
class Garofalo(Law):
    """Hyperbolic-sine creep: `c1 sinh(c2 stress)^c3 exp(-c4 / T)`, with `c4` in kelvin."""

    c1: float
    c2: float
    c3: float
    c4: float

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate in 1/s, by the hyperbolic sine of the stress."""
        return garofalo_rate(stress_mpa / self.unit_mpa, temp_k, self.c1, self.c2, self.c3, self.c4)


@dataclass(frozen=True)
class SofteningGarofalo(Law):
    """Hyperbolic-sine creep of a solder whose modulus falls as it warms (Lau).

    Garofalo's first two constants become `C1 = c1 (zero_k - T) / T` and `C2 = 1 / (stress - stress_per_k T)`.
    """

    c1: float
    zero_k: float
    stress: float
    stress_per_k: float
    c3: float
    c4: float

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate in 1/s, with C1 and C2 taken at this temperature."""
        c1, c2 = self.c1 * (self.zero_k - temp_k) / temp_k, 1 / (self.stress - self.stress_per_k * temp_k)
        return garofalo_rate(stress_mpa / self.unit_mpa, temp_k, c1, c2, self.c3, self.c4)


@dataclass(frozen=True)
class Darveaux(Law):
    """Steady creep, transient creep and time-independent plastic flow (Darveaux, Eq. 1 to 5).

    The paper has no rule for a reversal. Here the last two start afresh each time that the stress changes sign, the
    transient decays with the steady strain since then, and plastic strain follows the highest stress since then.
    """

    coefficient: float
    alpha: float
    exponent: float
    activation_ev: float
    transient_strain: float
    transient_coefficient: float
    plastic_coefficient: float
    plastic_exponent: float

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The steady-state creep rate in 1/s, without the transient or plastic flow (Eq. 1)."""
        stress, activation_k = stress_mpa / self.unit_mpa, self.activation_ev / BOLTZMANN_EV
        return garofalo_rate(stress, temp_k, self.coefficient, self.alpha, self.exponent, activation_k)

    def flow(
        self, stress_mpa: float, temp_k: float, seconds: float, strain: float, shear_mpa: float, internal: InternalState
    ) -> tuple[float, InternalState]:
        """The sum of a step's steady, transient and plastic strains, and the internal state after it."""
        steady, decay = seconds * self.steady_rate(stress_mpa, temp_k), self.transient_coefficient
        transient = -self.transient_strain * math.exp(-decay * internal.steady) * math.expm1(-decay * steady)
        reached = norton_rate(stress_mpa / shear_mpa, temp_k, self.plastic_coefficient, self.plastic_exponent, 0.0)
        plastic = max(reached, internal.plastic)
        return steady + transient + plastic - internal.plastic, InternalState(0.0, internal.steady + steady, plastic)


@dataclass(frozen=True)
class Anand(Law):
    """Anand's viscoplastic law (Darveaux, Eq. 6 to 9; Lau).

    The solder flows against a deformation resistance, which moves towards a saturation value that depends on the strain
    rate and temperature.
    """

    coefficient: float
    activation_k: float
    xi: float
    m: float
    s_hat: float
    n: float
    h0: float
    a: float
    s0: float

    def saturation(self, rate: float, temp_k: float) -> float:
        """The deformation resistance at saturation for this strain rate (1/s), in the constants' unit."""
        return self.s_hat * norton_rate(rate / self.coefficient, temp_k, 1.0, self.n, -self.n * self.activation_k)

    def saturation_stress(self, rate: float, temp_k: float) -> float:
        """The stress in MPa at which flow at this rate settles."""
        sinh = norton_rate(rate / self.coefficient, temp_k, 1.0, self.m, -self.m * self.activation_k)
        return self.unit_mpa * self.saturation(rate, temp_k) / self.xi * math.asinh(sinh)

    def steady_rate(self, stress_mpa: float, temp_k: float) -> float:
        """The strain rate in 1/s whose saturation stress is this stress, found by bisection."""
        low, high = -MAX_LN_RATE, MAX_LN_RATE
        while high - low > 1e-10:
            middle = (low + high) / 2
            under = self.saturation_stress(math.exp(middle), temp_k) < stress_mpa
            low, high = (middle, high) if under else (low, middle)
        return math.exp(low)

    def initial_state(self) -> InternalState:
        """The state of unstrained solder, whose deformation resistance is `s0`."""
        return InternalState(self.s0)

    def flow(
        self, stress_mpa: float, temp_k: float, seconds: float, strain: float, shear_mpa: float, internal: InternalState
    ) -> tuple[float, InternalState]:
        """A step's viscoplastic strain, and the deformation resistance after the step has hardened or softened it."""
        resistance = internal.resistance
        if (target := self.saturation(strain / seconds, temp_k)) > 0:
            # Eq. 7 integrated exactly over the step, so that no step can overshoot the saturation.
            gap = 1 - resistance / target
            pull = self.h0 * strain / target * abs(gap) ** (self.a - 1)
            ln_left = -pull if self.a == 1 else -math.log1p((self.a - 1) * pull) / (self.a - 1)
            resistance -= (target - resistance) * math.expm1(ln_left)
        c2 = self.xi / max(resistance, 1e-9 * self.s_hat)
        rate = garofalo_rate(stress_mpa / self.unit_mpa, temp_k, self.coefficient, c2, 1 / self.m, self.activation_k)
        return seconds * rate, InternalState(resistance)
