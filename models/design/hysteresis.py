"""Darveaux's one-dimensional joint: solder in series with the assembly's spring, under an imposed thermal strain.

References are to R. Darveaux, "Effect of Simulation Methodology on Solder Joint Crack Growth Correlation".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.constants import zero_Celsius
from scipy.optimize import brentq

from models.arrays import FloatArray
from models.design.creep import InternalState, Law

# Thresholds here are judgements, unless a comment gives their origin.
STEPS = 200  # to a ramp or dwell; halving the step then changes the energy by under 1 %
SEARCH_STEPS = 20  # to a ramp or dwell, in the coarse search for where the stable loop starts
RUN_IN_CYCLES = 6  # are simply repeated first; a loop that is still open after them is solved for
FINAL_CYCLES = 3  # at most, at each finer time step; few are needed, since they start near the stable loop
DWELL_GRADING = 3  # steps grow as this power, since relaxation is quick at first
CLOSURE_TOLERANCE = (
    2e-3  # the tolerance of a stable loop, on its relative change in energy and on the inelastic strain left over
)
RESISTANCE_RANGE = 5.0  # Anand's saturation lies well within this factor of where a few cycles leave it
SEARCH_ROUNDS = 12  # of a root search; each simulates at least a whole cycle, so this bounds the time


def assembly_stiffness(stress_mpa: float, strain: float, soft_stress_mpa: float, soft_strain: float) -> float:
    """The assembly's stiffness in MPa, from two linear analyses (Eq. 11).

    One analysis uses the solder's modulus, and the `soft` one a hundredth of it.
    """
    return -(stress_mpa - soft_stress_mpa) / (strain - soft_strain)


def imposed_strain_per_c(soft_stress_mpa: float, soft_strain: float, stiffness_mpa: float, change_c: float) -> float:
    """The strain of a joint with no strength, per degree of the linear analyses' change of temperature (Eq. 12)."""
    return (soft_strain + soft_stress_mpa / stiffness_mpa) / change_c


class State(NamedTuple):
    """A joint at one instant: its signed stress in MPa, and its creep law's internal state."""

    stress_mpa: float
    internal: InternalState


@dataclass(frozen=True)
class History:
    """The temperature and the imposed strain at each time."""

    seconds: FloatArray
    temp_c: FloatArray
    strain: FloatArray


@dataclass(frozen=True)
class Response:
    """A joint's stress and inelastic strain at each time of a history. The strain is zero at the start."""

    stress_mpa: FloatArray
    inelastic: FloatArray
    end: State

    @property
    def energy_mpa(self) -> float:
        """The inelastic strain energy density in MPa, which for a closed loop is its area."""
        return float(np.trapezoid(self.stress_mpa, self.inelastic))

    @property
    def opening(self) -> float:
        """How far the loop is from closing: the net inelastic strain over the total that flowed either way."""
        return float(abs(self.inelastic[-1]) / max(np.abs(np.diff(self.inelastic)).sum(), 1e-300))


@dataclass(frozen=True)
class Joint:
    """A solder joint in series with the spring of its assembly.

    `spring_mpa` is the stress per elastic strain of the two together. `shear_mpa` is the solder's shear modulus.
    """

    law: Law
    spring_mpa: float
    shear_mpa: float

    def follow(self, history: History, state: State) -> Response:
        """The joint's stress and inelastic strain through a history, starting from `state`.

        The integration is by backward Euler, which is stable at any time step and has an error in proportion to it.
        """
        stress, flowed = [state.stress_mpa], [0.0]
        steps = np.diff(history.seconds), history.temp_c[1:] + zero_Celsius, np.diff(history.strain)
        for seconds, temp_k, strain in zip(*(each.tolist() for each in steps), strict=True):
            state, inelastic = self._step(state, seconds, temp_k, strain)
            stress.append(state.stress_mpa)
            flowed.append(inelastic)
        return Response(np.array(stress), np.cumsum(flowed), state)

    def _step(self, state: State, seconds: float, temp_k: float, strain: float) -> tuple[State, float]:
        trial = state.stress_mpa + self.spring_mpa * strain
        internal = state.internal if trial * state.stress_mpa > 0 else InternalState(state.internal.resistance)
        size, whole = abs(trial), abs(trial) / self.spring_mpa

        def flow(share: float) -> tuple[float, InternalState]:
            """If this share of the elastic trial strain were to flow."""
            return self.law.flow(size * (1 - share), temp_k, seconds, whole * share, self.shear_mpa, internal)

        def excess(share: float) -> float:
            # Rates span hundreds of decades. The inverse sine tames them and keeps the root.
            return math.asinh(flow(share)[0] / whole) - math.asinh(share)

        if whole < 1e-200 or excess(0.0) <= 0:
            return State(trial, internal), 0.0
        share = brentq(excess, 0.0, 1.0, xtol=1e-14, rtol=1e-9, disp=False)
        return State(trial * (1 - share), flow(share)[1]), math.copysign(whole * share, trial)


@dataclass(frozen=True)
class Cycle:
    """A trapezoid in temperature. `seconds` are the ramp up, the hot dwell, the ramp down and the cold dwell."""

    t_min_c: float
    t_max_c: float
    seconds: tuple[float, float, float, float]
    strain_per_c: float

    def history(self, steps: int) -> History:
        """One cycle from the start of heating, with `steps` time steps in each ramp and each dwell."""
        even, corners = np.linspace(0, 1, steps + 1)[1:], np.cumsum([0.0, *self.seconds])
        parts = [
            start + length * even ** (DWELL_GRADING if index % 2 else 1)
            for index, (start, length) in enumerate(zip(corners, self.seconds, strict=False))
            if length > 0
        ]
        seconds = np.unique(np.concatenate([[0.0], *parts]))
        temp_c = np.interp(seconds, corners, [self.t_min_c, self.t_max_c, self.t_max_c, self.t_min_c, self.t_min_c])
        return History(seconds, temp_c, self.strain_per_c * (temp_c - self.t_min_c))


@dataclass(frozen=True)
class Loop:
    """A stress-strain hysteresis loop, with its inelastic energy density per cycle in MPa.

    `step_error` is the relative change in energy when the time step was last halved. `energy_mpa` adds that change once
    more, which gives the limit of ever smaller steps (Richardson's extrapolation).
    """

    history: History
    response: Response
    energy_mpa: float
    step_error: float
    stable: bool


def stable_loop(joint: Joint, cycle: Cycle, steps: int = STEPS) -> Loop:
    """The stabilised hysteresis loop: the one that repeats from cycle to cycle."""
    state = _periodic_state(joint, cycle.history(SEARCH_STEPS))
    rough = _repeat(joint, cycle.history(steps // 2), state, FINAL_CYCLES)[0]
    history = cycle.history(steps)
    last, drift = _repeat(joint, history, rough.end, FINAL_CYCLES)
    change = last.energy_mpa - rough.energy_mpa
    error = abs(change) / max(abs(last.energy_mpa), 1e-300)
    # A loop that is nearly elastic mends the coarse search's error only slowly, but that error is then small.
    return Loop(
        history,
        last,
        max(last.energy_mpa + change, 0.0),
        error,
        drift < CLOSURE_TOLERANCE and last.opening < 25 * CLOSURE_TOLERANCE,
    )


def _repeat(joint: Joint, history: History, state: State, most: int) -> tuple[Response, float]:
    """Cycle until the loop closes. Also gives the last relative change in energy."""
    last, drift = joint.follow(history, state), np.inf
    for _ in range(most - 1):
        before, last = last, joint.follow(history, last.end)
        drift = abs(last.energy_mpa - before.energy_mpa) / max(abs(last.energy_mpa), 1e-300)
        if max(drift, last.opening) < CLOSURE_TOLERANCE / 10:
            break
    return last, drift


def _periodic_state(joint: Joint, history: History) -> State:
    """A mild cycle would take thousands of repeats to settle, so the state that returns to itself is solved for."""
    reach = joint.spring_mpa * float(np.ptp(history.strain))
    last, drift = _repeat(joint, history, State(0.0, joint.law.initial_state()), RUN_IN_CYCLES)
    if max(drift, last.opening) < CLOSURE_TOLERANCE / 10:
        return last.end

    def closing(internal: InternalState) -> Response:
        def left_over(stress: float) -> float:
            return float(joint.follow(history, State(stress, internal)).inelastic[-1])

        return joint.follow(history, State(_root(left_over, -reach, 0.0), internal))

    def hardening(ln_resistance: float) -> float:
        return math.log(closing(InternalState(math.exp(ln_resistance))).end.internal.resistance) - ln_resistance

    if not (resistance := last.end.internal.resistance):
        return closing(closing(last.end.internal).end.internal).end
    ends = math.log(resistance / RESISTANCE_RANGE), math.log(resistance * RESISTANCE_RANGE)
    return closing(InternalState(math.exp(_root(hardening, *ends)))).end


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """A root, found in a limited number of rounds. If the ends bracket none, their middle, for cycling to improve."""
    try:
        return float(brentq(function, low, high, xtol=1e-4 * (high - low), maxiter=SEARCH_ROUNDS, disp=False))
    except ValueError:
        return (low + high) / 2
