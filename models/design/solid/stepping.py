"""Equilibrium, step by step.

Everything but the solder's shear is linear. So the model is factorised once, with a soft solder, and the rest of the
solder's stress is a load that is found by iteration with Anderson's acceleration.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.constants import zero_Celsius
from scipy.sparse.linalg import splu

from models.arrays import FloatArray
from models.design.creep import Law
from models.design.solid.elements import POINTS, system_of
from models.design.solid.flow import flow_of, radial_return
from models.design.solid.mesh import Mesh

SOFTNESS = 0.4  # of the solder's shear modulus, in the factorised model: between its elastic and its flowing stiffness
TOLERANCE = 0.003  # of the stresses, for the forces out of balance
LEAST_STRESS_MPA = 0.05  # under which the tolerance tightens no further
MAX_ITERATIONS = 60
MEMORY = 12  # iterations that the acceleration draws on
MAX_CUTS = 5  # times that a step is halved


class NotConvergedError(Exception):
    """A step found no equilibrium, even when cut."""


@dataclass(frozen=True)
class State:
    """At each of the solder's points: the deviatoric stress and strain, Anand's resistance, and the work so far.

    `forces` are those of the stress that the soft solder lacks, and `moved` is the displacement that they cause.
    """

    temp_c: float
    stress: FloatArray
    strain: FloatArray
    resistance: FloatArray
    work: FloatArray
    forces: FloatArray
    moved: FloatArray


class Stepper:
    """A mesh that is free of stress at `start_c`, and its state as the temperature is led on."""

    def __init__(self, mesh: Mesh, law: Law, start_c: float, one_pressure: bool = True) -> None:
        system = system_of(mesh, one_pressure)
        self.volumes, self.iterations, self.cuts = system.volumes, 0, 0
        self._law, self._start_c, self._size = law, start_c, len(system.load)
        self._shear = mesh.materials[mesh.fill[mesh.solder[0]].argmax()].shear
        held = np.column_stack([mesh.points[:, :2] == 0, np.arange(len(mesh.points)) == 0])
        self._free = free = np.flatnonzero(~held.ravel())
        self._distortion = system.distortion[:, free]
        self._to_forces = sparse.csr_array(self._distortion.T.multiply(np.repeat(self.volumes, 6)))
        matrix = system.stiffness[free][:, free] + 2 * SOFTNESS * self._shear * (self._to_forces @ self._distortion)
        load = system.load[free]
        del system
        options = {"SymmetricMode": True}  # the matrix is positive definite, so it needs no pivoting
        self._solve = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options).solve
        self._per_kelvin, count = self._solve(load), len(self.volumes)
        self._ln_strain = np.full(count, -10.0)
        tensors, resistance = np.zeros((count, 6)), np.full(count, flow_of(law, start_c + zero_Celsius).s0)
        self.state = State(start_c, tensors, tensors, resistance, np.zeros(count), 0 * load, 0 * load)
        self._before = self.state

    @property
    def displacement(self) -> FloatArray:
        """Each node's, from where it was at the start."""
        whole = np.zeros(self._size)
        whole[self._free] = self._per_kelvin * (self.state.temp_c - self._start_c) - self.state.moved
        return whole.reshape(-1, 3)

    def by_element(self, values: FloatArray) -> FloatArray:
        """The mean over each solder element of something that is known at its points."""
        weights = self.volumes.reshape(-1, POINTS)
        shares = weights / weights.sum(1, keepdims=True)
        return np.asarray(np.einsum("ep,ep...->e...", shares, values.reshape(*weights.shape, *values.shape[1:])))

    def advance(self, seconds: float, temp_c: float, cuts: int = 0) -> None:
        """Go on to this temperature in this time. A step that does not converge is halved."""
        if (state := self._balanced(seconds, temp_c)) is not None:
            self._before, self.state = self.state, state
            return
        if cuts == MAX_CUTS:
            raise NotConvergedError(f"a step of {seconds:.3g} s to {temp_c:.4g} °C")
        self.cuts += 1
        for end in ((self.state.temp_c + temp_c) / 2, temp_c):
            self.advance(seconds / 2, end, cuts + 1)

    def _balanced(self, seconds: float, temp_c: float) -> State | None:
        old, shear, soft = self.state, self._shear, 2 * SOFTNESS * self._shear
        flow, free = flow_of(self._law, temp_c + zero_Celsius), self._per_kelvin * (temp_c - self._start_c)
        # The first guess goes on as the last step went, if this one does the same to the temperature.
        onward = float(np.isclose(temp_c - old.temp_c, old.temp_c - self._before.temp_c))
        pair = (1 + onward) * np.array([old.forces, old.moved]) - onward * np.array(
            [self._before.forces, self._before.moved]
        )
        resistance, history = np.empty_like(old.resistance), _Anderson(pair.shape)
        kept = old.stress - 2 * shear * old.strain
        for _ in range(MAX_ITERATIONS):
            self.iterations += 1
            strain = (self._distortion @ (free - pair[1])).reshape(-1, 6)
            stress = kept + 2 * shear * strain
            trial = np.sqrt(1.5 * np.einsum("ij,ij->i", stress, stress))
            mises = radial_return(flow, float(seconds), shear, trial, old.resistance, self._ln_strain, resistance)
            stress *= (mises / np.maximum(trial, 1e-30))[:, None]
            forces = self._to_forces @ (stress - soft * strain).ravel()
            found = np.array([forces, self._solve(forces)])
            change = found - pair
            if not np.isfinite(error := change[0] @ change[1]):
                self._ln_strain[:] = -10.0
                return None
            if error <= TOLERANCE**2 * (self.volumes @ (mises**2 + LEAST_STRESS_MPA**2)) / (1.5 * soft):
                work = old.work + mises * (trial - mises) / (3 * shear)
                return State(temp_c, stress, strain, resistance, work, *pair)
            pair = history.next(found, change)
        return None


class _Anderson:
    """The mix of the latest iterations whose forces out of balance hold the least energy."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._found, self._moves = np.empty((MEMORY, *shape)), np.empty((MEMORY, shape[1]))
        self._energies, self._count = np.zeros((MEMORY, MEMORY)), 0

    def next(self, found: FloatArray, change: FloatArray) -> FloatArray:
        place, held = self._count % MEMORY, min(self._count + 1, MEMORY)
        self._found[place], self._moves[place], self._count = found, change[1], self._count + 1
        self._energies[place, :held] = self._energies[:held, place] = self._moves[:held] @ change[0]
        energies = self._energies[:held, :held]
        shares = np.linalg.solve(energies + 1e-8 * np.diag(np.diag(energies)), np.ones(held))
        return np.tensordot(shares / shares.sum(), self._found[:held], 1)
