"""Cycling an assembly: first with coarse joints, to find the worst, and then with that one fine, until it settles."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from models.arrays import FloatArray
from models.design.creep import Law
from models.design.energy import volume_average
from models.design.solid.assembly import Assembly
from models.design.solid.elements import POINTS
from models.design.solid.mesh import Mesh, mesh_of
from models.design.solid.stepping import Stepper
from models.design.solid.study import SETTLED, SIDES, Averaging, Cycle, Cycled, Step, last_change

SURVEY_RAMP_STEPS, SURVEY_DWELL_STEPS = 6, 2
RIVAL = 0.85  # of the worst joint's energy: a second joint above this is refined too
TWIN = 0.002  # joints whose energies are this close are taken for mirror images
MAX_CYCLES = 12
USUAL_CYCLES = 3  # for the share of the work that is done
SURVEY_SHARE = 0.15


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
        if last_change(energies) <= SETTLED or len(history) == MAX_CYCLES:
            break
    site, other = sites[place], float(history[-1][place, 1 - side])
    members = (mesh.site[mesh.solder] == site) & (mesh.side[mesh.solder] == SIDES[side])
    loop = _loop(steps, np.array(states), _volumes(stepper) * members, assembly.centre(*assembly.quarter[site]))
    cuts += stepper.cuts
    return Cycled(survey, site, SIDES[side], energies, other, mesh, element_energy, displacement, loop, cuts)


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
