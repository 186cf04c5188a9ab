"""Cycling an assembly: first with coarse joints, to find the worst, and then with that one fine, until it settles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.design.creep import Law
from models.design.energy import volume_average
from models.design.solid.assembly import Assembly
from models.design.solid.elements import POINTS
from models.design.solid.mesh import Mesh, Side, mesh_of
from models.design.solid.stepping import Stepper

RAMP_STEPS, DWELL_STEPS = 12, 5
SURVEY_RAMP_STEPS, SURVEY_DWELL_STEPS = 6, 2
DWELL_GROWTH = 2.5  # from one step of a dwell to the next, since the stress relaxes fastest at first
RIVAL = 0.85  # of the worst joint's energy: a second joint above this is refined too
TWIN = 0.002  # joints whose energies are this close are taken for mirror images
SETTLED = 0.015  # the change in energy from one cycle to the next
MAX_CYCLES = 12
USUAL_CYCLES = 3  # for the share of the work that is done
SURVEY_SHARE = 0.15
SIDES = (Side.BOARD, Side.PACKAGE)

Step = tuple[float, float]  # its length in seconds, and the temperature at its end


@dataclass(frozen=True)
class Cycle:
    """`seconds` are those of the ramp up, the hot dwell, the ramp down and the cold dwell."""

    t_min_c: float
    t_max_c: float
    seconds: tuple[float, float, float, float]

    @property
    def mean_c(self) -> float:
        """Midway between the extremes."""
        return (self.t_min_c + self.t_max_c) / 2

    def steps(self, ramp: int = RAMP_STEPS, dwell: int = DWELL_STEPS) -> tuple[list[Step], list[Step]]:
        """Those from the mean temperature to the end of the hot dwell, and those of each whole cycle from there."""
        up, hot, down, cold = self.seconds
        shares, levels = DWELL_GROWTH ** np.arange(dwell), np.linspace(self.t_min_c, self.t_max_c, ramp + 1).tolist()
        heat, cool = [(up / ramp, each) for each in levels[1:]], [(down / ramp, each) for each in levels[-2::-1]]
        at_top, at_foot = (
            [(time * each / shares.sum(), at) for each in shares] for time, at in ((hot, levels[-1]), (cold, levels[0]))
        )
        return heat[ramp // 2 :] + at_top, cool + at_foot + heat + at_top


@dataclass(frozen=True)
class Averaging:
    """Over the most damaged `fraction` of a `layer` of this thickness beside a pad."""

    layer: float
    fraction: float


@dataclass(frozen=True)
class Cycled:
    """`survey` has each site's energy at its two interfaces, on the coarse mesh. The rest is of the fine one.

    `energies` is the worst interface's energy in each cycle. `element_energy` is each solder element's in the last.
    `loop` has a row for each step of that: the seconds, the temperature, and the interface's mean shear strain and
    stress along the line from the package's centre. `displacement` is from the hot dwell's end to the cold one's.
    """

    survey: FloatArray
    site: int
    side: Side
    energies: list[float]
    other_side: float
    mesh: Mesh
    element_energy: FloatArray
    displacement: FloatArray
    loop: FloatArray
    cuts: int

    @property
    def change(self) -> float:
        """The energy's relative change over the last cycle."""
        return _change(self.energies)


def simulate(
    assembly: Assembly, law: Law, cycle: Cycle, averaging: Averaging, progress: Callable[[float], None] = lambda _: None
) -> Cycled:
    """`progress` is told the share of the work that is done. A `NotConvergedError` ends it with no result."""
    survey, cuts = _survey(assembly, law, cycle, averaging, lambda share: progress(SURVEY_SHARE * share))
    sites = _worst(survey.max(1))
    mesh = mesh_of(assembly, sites, averaging.layer)
    stepper, (lead, steps) = Stepper(mesh, law, cycle.mean_c), cycle.steps()
    for step in lead:
        stepper.advance(*step)
    history: list[FloatArray] = []
    while True:
        start, hot, states = stepper.state, stepper.displacement, []
        for number, step in enumerate(steps, 1):
            stepper.advance(*step)
            states.append([stepper.by_element(each)[:, 3:5] for each in (stepper.state.strain, stepper.state.stress)])
            if number == len(steps) // 2:
                displacement = stepper.displacement - hot
            done = len(history) + number / len(steps)
            progress(1 - (1 - SURVEY_SHARE) * max(1 - done / USUAL_CYCLES, 0.5**done))
        element_energy = stepper.by_element(stepper.state.work - start.work)
        history.append(_interfaces(mesh, stepper, element_energy, sites, averaging.fraction))
        place, side = np.unravel_index(history[-1].argmax(), history[-1].shape)
        energies = [float(each[place, side]) for each in history]
        if _change(energies) <= SETTLED or len(history) == MAX_CYCLES:
            break
    site, other = sites[place], float(history[-1][place, 1 - side])
    members = (mesh.site[mesh.solder] == site) & (mesh.side[mesh.solder] == SIDES[side])
    loop = _loop(steps, np.array(states), _volumes(stepper) * members, assembly.centre(*assembly.quarter[site]))
    cuts += stepper.cuts
    return Cycled(survey, site, SIDES[side], energies, other, mesh, element_energy, displacement, loop, cuts)


def _change(energies: Sequence[float]) -> float:
    return abs(energies[-1] - energies[-2]) / max(energies[-1], 1e-9) if len(energies) > 1 else np.inf


def _survey(
    assembly: Assembly, law: Law, cycle: Cycle, averaging: Averaging, progress: Callable[[float], None]
) -> tuple[FloatArray, int]:
    mesh = mesh_of(assembly, (), averaging.layer)
    stepper, (lead, steps) = Stepper(mesh, law, cycle.mean_c), cycle.steps(SURVEY_RAMP_STEPS, SURVEY_DWELL_STEPS)
    for number, step in enumerate(lead + steps):
        if number == len(lead):
            start = stepper.state
        stepper.advance(*step)
        progress((number + 1) / len(lead + steps))
    energy = stepper.by_element(stepper.state.work - start.work)
    return _interfaces(mesh, stepper, energy, range(len(assembly.quarter)), averaging.fraction), stepper.cuts


def _worst(energy: FloatArray) -> list[int]:
    """The worst site, and a close second: the coarse mesh cannot rank those surely."""
    first, *rest = np.argsort(-energy, kind="stable").tolist()
    rivals: Iterator[int] = (site for site in rest if RIVAL < energy[site] / max(energy[first], 1e-30) < 1 - TWIN)
    return [first, *list(rivals)[:1]]


def _volumes(stepper: Stepper) -> FloatArray:
    return np.asarray(stepper.volumes.reshape(-1, POINTS).sum(1))


def _interfaces(mesh: Mesh, stepper: Stepper, energy: FloatArray, sites: Sequence[int], fraction: float) -> FloatArray:
    """Each site's mean energy on the board's side and on the package's; 0 where it has no ball."""
    site, side, volumes = mesh.site[mesh.solder], mesh.side[mesh.solder], _volumes(stepper)
    layers = [(site == each) & (side == own) for each in sites for own in SIDES]
    means = [volume_average(energy[layer], volumes[layer], fraction) if layer.any() else 0.0 for layer in layers]
    return np.reshape(means, (-1, 2))


def _loop(steps: list[Step], shears: FloatArray, weights: FloatArray, centre: FloatArray) -> FloatArray:
    """`shears` has the strain and the stress of each element at each step, as (√2 yz, √2 xz)."""
    outward = centre[::-1] / max(np.hypot(*centre), 1e-12)
    strain, stress = (shears @ outward @ weights / weights.sum()).T
    seconds, temp_c = np.transpose(steps)
    rows = np.column_stack([np.cumsum(seconds), temp_c, np.sqrt(2) * strain, stress / np.sqrt(2)])
    return np.vstack([[0, *rows[-1, 1:]], rows])
