"""The creep law, the averaging and the constants of a simulation, which must suit each other."""

from dataclasses import dataclass

from models.design.creep import Law
from models.design.solid.study import Averaging
from phm.calibration.alloys import same_alloy
from phm.calibration.constants import creep_sets, energy_sets, named
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.from_design.design import Design, SolidSimulation
from phm.life.from_design.joint_loop import DEFAULT_LAYER_UM, law_of
from phm.life.from_design.joints import STOYANOV_FRACTION

LAWS_IN_SOLIDS = ("anand", "garofalo", "garofalo-softening", "norton")


@dataclass(frozen=True)
class Method:
    """`how` has all that was in fact used. With `rough`, the constants were fitted to energies unlike this model's."""

    how: SolidSimulation
    law: Law
    averaging: Averaging
    tin_lead: bool
    rough: bool


def method_of(design: Design, notes: Notes) -> Method:
    """Darveaux's method for tin-lead, and Mirza's for any other solder, unless the design says otherwise."""
    given = design.simulation or SolidSimulation()
    creep = given.creep or _anand_for(*design.need("alloy"), notes=notes)
    name, law = law_of(creep, design.alloy, design.cycle.t_max_c, notes)
    if name not in LAWS_IN_SOLIDS:
        raise PhmError("invalid_design", f"a simulation takes the laws {', '.join(LAWS_IN_SOLIDS)}, and not {name}")
    own_alloy = named(creep_sets(), creep, "creep law").alloys[0] if isinstance(creep, str) else ""
    tin_lead = same_alloy(design.alloy or own_alloy, "SnPb")
    constants = given.constants or (_darveaux_set(given.layer_um or DEFAULT_LAYER_UM) if tin_lead else "mirza")
    found = named(energy_sets(), constants, "set of energy constants")
    averaging, layer_um = given.averaging or found.averaging, given.layer_um or found.layer_um or DEFAULT_LAYER_UM
    used = {"creep": creep, "constants": constants, "averaging": averaging, "layer_um": layer_um}
    how = given.model_copy(update=used | {"mesh": "quarter", "analysis": "nonlinear", "law": name})
    fraction = STOYANOV_FRACTION if averaging == "most_damaged" else 1.0
    return Method(how, law, Averaging(layer_um / 1e3, fraction), tin_lead, found.mesh is None or not tin_lead)


def _anand_for(alloy: str, *, notes: Notes) -> str:
    """The plainest name is that of the solder as it was reflowed."""
    sets = creep_sets()
    own = [name for name, each in sets.items() if each.law == "anand" and same_alloy(alloy, each.alloys[0])]
    if not own:
        message = f"no constants of Anand's law are known for {alloy}; name a law as simulation.creep"
        raise PhmError("incomplete_design", f"{message} (see `phm life constants creep`)")
    name = min(own, key=len)
    notes.assume(f"The solder flows by {name}" + (f" ({sets[name].condition})." if sets[name].condition else "."))
    return name


def _darveaux_set(layer_um: float) -> str:
    own = {name: each for name, each in energy_sets().items() if (each.mesh, each.analysis) == ("quarter", "nonlinear")}
    return min(own, key=lambda name: abs((own[name].layer_um or 0.0) - layer_um))
