"""`phm life simulate`: from a design to its worst joint's energy, and from that to a life."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from models.design.solid import study
from models.design.solid.assembly import Assembly
from models.design.solid.mesh import Side
from phm.core import progress
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.answers import repeat
from phm.life.from_design.design import Design
from phm.life.from_design.energy import EnergyResult, correlate
from phm.life.from_design.joint_loop import assembly_of
from phm.life.simulated.anchoring import carried, require_tested
from phm.life.simulated.geometry import assembly_in
from phm.life.simulated.method import Method, method_of
from phm.life.simulated.results import Interface, ShearLoop, SimulatedJoint, SimulateRequest, SimulationResult

ROUGH_FACTOR = 20.0  # Mirza's packages, rebuilt with guesses, come out 6 to 24 times too long-lived
LEAST_ENERGY_MPA = 1e-6  # under this, the iteration's tolerance outweighs the work


@dataclass(frozen=True)
class Prepared:
    """A design that was found fit to simulate."""

    design: Design
    method: Method
    assembly: Assembly
    cycle: study.Cycle


def prepare(request: SimulateRequest, notes: Notes) -> tuple[Prepared, Prepared | None]:
    """The design and any anchor, checked. This takes no time, so it can come before a job is queued."""
    own, anchor = _prepared(request, notes), request.anchor
    if anchor is None or request.anchor_life is None:
        return own, None
    require_tested(request, anchor, request.anchor_life)
    # Energies compare only under one method. The anchor may keep its own creep law, as for solder that has aged.
    how = own.method.how
    if anchor.simulation is not None:
        how = how.model_copy(update=anchor.simulation.model_dump(include={"worst_joints"}, exclude_none=True))
        how = how.model_copy(update={"creep": anchor.simulation.creep or how.creep})
    try:
        tested = _prepared(
            anchor.model_copy(update={"simulation": how, "alloy": anchor.alloy or request.alloy}), its := Notes()
        )
    except PhmError as error:
        raise PhmError(error.code, f"the anchor: {error.message}") from None
    repeat([each for each in its.warnings if each not in notes.warnings], notes, "The anchor: ")
    return own, tested


def simulate(request: SimulateRequest, notes: Notes) -> SimulationResult:
    """The worst joint's energy density per cycle, and the life by a correlation or by the ratio to a tested design."""
    own, tested = prepare(request, notes)
    found, method = _run(own, "Simulating the design", notes), own.method
    notes.assume(
        "All parts but the solder stay elastic, at one temperature, and no property but creep changes with it."
    )
    rough = method.rough and tested is None
    if rough:
        notes.warn(
            "rough_life",
            "This life is rough: for two published lead-free packages, it came out 6 to 24 times too long. "
            "Anchor it on one test, with --anchor and --anchor-life.",
        )
    if tested is None or request.anchor_life is None:
        fields: dict[str, Any] = dict(_correlated(own, found, notes)) | {"anchor": None}
    else:
        lives = (
            _correlated(own, found, Notes()),
            _correlated(tested, _run(tested, "Simulating the anchor", notes), Notes()),
        )
        fields = dict(lives[0]) | carried(request, tested.design, request.anchor_life, *lives, method, notes)
    assembly, (seconds, *columns) = own.assembly, found.loop.T
    joints = [
        _joint(assembly, site, study.SIDES[energies.argmax()], energies.max())
        for site, energies in enumerate(found.survey)
        if assembly.present[assembly.quarter[site]]
    ]
    return SimulationResult(
        worst_joint=_joint(assembly, found.site, found.side, found.energies[-1]),
        other_interface_mpa=found.other_side,
        cycle_energies_mpa=found.energies,
        settled=found.change <= study.SETTLED,
        rough=rough,
        joints=sorted(joints, key=lambda each: -each.energy_mpa),
        loop=ShearLoop(
            **{name: each.tolist() for name, each in zip(ShearLoop.model_fields, (seconds / 60, *columns), strict=True)}
        ),
        creep=method.how.creep if isinstance(method.how.creep, str) else f"your own {method.how.law} law",
        averaging=str(method.how.averaging),
        layer_um=1e3 * method.averaging.layer,
        balls=int(assembly.present.sum()),
        elements=len(found.mesh.cells),
        steps_cut=found.cuts,
        **fields,
    ).keeping(found)


def _prepared(design: Design, notes: Notes) -> Prepared:
    method = method_of(design, notes)
    assembly = assembly_in(design, "tin-lead" if method.tin_lead else "lead-free", method.averaging.layer, notes)
    cycle = study.Cycle(design.cycle.t_min_c, design.cycle.t_max_c, design.need_seconds())
    return Prepared(design, method, assembly, cycle)


def _run(prepared: Prepared, task: str, notes: Notes) -> study.Cycled:
    from models.design.solid import cycling  # numba takes a second to load, and other jobs do without it
    from models.design.solid.stepping import MAX_CUTS, NotConvergedError

    method = prepared.method
    try:
        found = cycling.simulate(
            prepared.assembly, method.law, prepared.cycle, method.averaging, partial(progress.report, task)
        )
    except NotConvergedError as error:
        message = f"no equilibrium was found in {error}, after halving it {MAX_CUTS} times, so there is no life to give"
        raise PhmError("not_converged", f"{message}. Check the creep law's constants and the units") from None
    progress.report(task, 1.0)
    if found.energies[-1] < LEAST_ENERGY_MPA:
        raise PhmError(
            "out_of_range", "the joints stay all but elastic in this cycle, so there is no fatigue life to give"
        )
    if found.change > study.SETTLED:
        notes.warn(
            "not_settled",
            f"The energy still changed by {found.change:.0%} in the last of {len(found.energies)} cycles.",
        )
    return found


def _correlated(prepared: Prepared, found: study.Cycled, notes: Notes) -> EnergyResult:
    ball, method = prepared.assembly.ball, prepared.method
    diameter = ball.board_diameter if found.side is Side.BOARD else ball.package_diameter
    asked = assembly_of(prepared.design).model_copy(update={"diameter_mm": diameter})
    return EnergyResult(
        **correlate(found.energies[-1], method.how, asked, notes, ROUGH_FACTOR if method.rough else None)
    )


def _joint(assembly: Assembly, site: int, side: Side, energy_mpa: float) -> SimulatedJoint:
    row, column = assembly.quarter[site]
    x, y = assembly.centre(row, column).round(6).tolist()
    interface: Interface = "board" if side is Side.BOARD else "package"
    return SimulatedJoint(row=row + 1, column=column + 1, x_mm=x, y_mm=y, interface=interface, energy_mpa=energy_mpa)
