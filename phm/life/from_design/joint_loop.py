"""The creep laws by themselves, and in Darveaux's one-dimensional joint."""

from dataclasses import fields
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.constants import zero_Celsius
from scipy.optimize import brentq

from models.design import creep as laws
from models.design.hysteresis import Cycle, Joint, assembly_stiffness, imposed_strain_per_c, stable_loop
from phm.calibration.alloys import same_alloy
from phm.calibration.constants import MPA_PER, LawName, creep_sets, energy_sets, named
from phm.calibration.saved_life import Name, Temperature
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Number, Output
from phm.life.answers import Result, noted
from phm.life.from_design.design import Design, OwnLaw, Simulation, require_solid
from phm.life.from_design.energy import Assembly, EnergyResult, correlate

LAWS: dict[LawName, type[laws.Law]] = {
    "norton": laws.Norton,
    "wiese": laws.Wiese,
    "garofalo": laws.Garofalo,
    "garofalo-softening": laws.SofteningGarofalo,
    "darveaux": laws.Darveaux,
    "anand": laws.Anand,
}
EXPONENTS = {"exponent", "n1", "n2", "c3", "plastic_exponent"}  # the constants that are powers of the stress
# Judgements: wide limits on the exponents of a user's own law, which keep its rates computable.
OWN_RANGES = dict.fromkeys(EXPONENTS, (1.0, 30.0)) | {"m": (0.03, 1.0), "n": (1e-6, 0.5), "a": (1.0, 10.0)}
MAX_STRESS_MPA = 1e4  # the top of the search for a flow stress, far above any solder's strength
MAX_VALUES = 30  # in each list of a request; every temperature is paired with every stress and rate
POINTS_SHOWN = 200  # of the loop in a result: enough for a smooth plot
STEP_ERROR = 0.02  # a judgement: if halving the time step changes the energy by a larger share, it is called rough
DEFAULT_LAYER_UM = 25.4  # the middle one of Darveaux's three
SOLDER_STRENGTH_MPA = 200.0  # several times any solder's, so the law is far outside its data


def law_of(given: str | OwnLaw, alloy: str | None, temp_c: float, notes: Notes) -> tuple[LawName, laws.Law]:
    """The name and the law of a published or a user's own set of constants, checked for use up to `temp_c`."""
    if isinstance(given, str):
        found = named(creep_sets(), given, "creep law")
        require_solid(temp_c, found.melts_c)
        found.check(given, alloy, notes)
        return found.law, LAWS[found.law](MPA_PER[found.unit], **found.constants)
    names, values = [field.name for field in fields(LAWS[given.law])][1:], given.constants
    if set(names) != values.keys():
        raise PhmError("invalid_option", f"the constants of {given.law} are {', '.join(names)}")
    for name, (low, high) in OWN_RANGES.items():
        if not low <= values.get(name, low) <= high:
            raise PhmError("invalid_option", f"the constant {name} must be from {low:g} to {high:g}")
    if "zero_k" in values:
        require_solid(temp_c, min(values["zero_k"], values["stress"] / values["stress_per_k"]) - zero_Celsius)
    return given.law, LAWS[given.law](1.0, **values)


class CreepRequest(Input):
    """A creep law, and the temperatures and the stresses or strain rates at which to evaluate it."""

    creep: Name | OwnLaw
    alloy: Name | None = None
    temp_c: list[Temperature] = Field(min_length=1, max_length=MAX_VALUES)
    stress_mpa: list[Annotated[Number, Field(ge=1e-3, le=MAX_STRESS_MPA)]] = Field([], max_length=MAX_VALUES)
    rate_per_s: list[Annotated[Number, Field(ge=1e-20, le=1e3)]] = Field([], max_length=MAX_VALUES)

    @model_validator(mode="after")
    def _asks(self) -> Self:
        if not self.stress_mpa and not self.rate_per_s:
            raise ValueError("give stress_mpa to find rates, or rate_per_s to find stresses")
        return self


class Flow(Output):
    """One point of steady-state creep: a temperature, a tensile stress and its strain rate."""

    temp_c: float
    stress_mpa: float
    rate_per_s: float


class CreepResult(Result):
    """A creep law's steady-state stress and strain rate at each point that was asked for."""

    law: LawName
    flows: list[Flow] = Field(description="In tension and at steady state, which for Anand's law is saturation")


def creep(request: CreepRequest, notes: Notes) -> CreepResult:
    """The steady-state creep rate at each stress, and the stress at each rate, for every temperature."""
    name, law = law_of(request.creep, request.alloy, max(request.temp_c), notes)
    flows = []
    for temp_c in request.temp_c:
        temp_k = temp_c + zero_Celsius
        pairs = [(stress, law.steady_rate(stress, temp_k)) for stress in request.stress_mpa]
        pairs += [(_flow_stress(law, rate, temp_k), rate) for rate in request.rate_per_s]
        flows += [Flow(temp_c=temp_c, stress_mpa=stress, rate_per_s=rate) for stress, rate in pairs]
    _note_stress(max(each.stress_mpa for each in flows), notes)
    return CreepResult(law=name, flows=flows, **noted(notes))


def _flow_stress(law: laws.Law, rate: float, temp_k: float) -> float:
    if isinstance(law, laws.Anand):
        return law.saturation_stress(rate, temp_k)
    if law.steady_rate(MAX_STRESS_MPA, temp_k) < rate:
        raise PhmError("out_of_range", f"no stress up to {MAX_STRESS_MPA:,g} MPa gives {rate:g} per second here")
    return float(brentq(lambda s: np.arcsinh(law.steady_rate(s, temp_k) / rate - 1), 0, MAX_STRESS_MPA, disp=False))


def _note_stress(stress_mpa: float, notes: Notes) -> None:
    if stress_mpa > SOLDER_STRENGTH_MPA:
        notes.warn(
            "extrapolated", f"{stress_mpa:.3g} MPa is beyond any solder's strength, and so beyond the law's data."
        )


class Trace(Output):
    """One cycle, from the start of heating. The strain is the inelastic one, from its value then."""

    minutes: list[float]
    temp_c: list[float]
    stress_mpa: list[float]
    strain: list[float]


class LoopResult(EnergyResult):
    """A joint's stable hysteresis loop, its energy density per cycle, and any life that follows from it."""

    stiffness_mpa: float
    strain_per_c: float
    stress_range_mpa: float
    inelastic_strain_range: float
    stable: bool
    step_error: float = Field(description="The relative change in energy when the time step was last halved")
    loop: Trace


def loop(design: Design, notes: Notes) -> LoopResult:
    """The stable hysteresis loop of Darveaux's one-dimensional joint, with a life if constants apply to its energy."""
    given, modulus, _ = design.need("loop", "joint.modulus_mpa", "cycle.dwell_minutes")
    profile, seconds = design.cycle, design.need_seconds()
    name, law = law_of(given.creep, design.alloy, profile.t_max_c, notes)
    shear = modulus  # only Darveaux's plastic flow reads it
    if name == "darveaux":
        (shear,) = design.need("joint.shear_modulus_mpa")
        notes.assume("Transient creep and plastic flow start afresh whenever the stress changes sign.")
    stiffness, per_c = _load(given, profile.swing_c)
    if given.linear is not None:
        notes.assume(f"The linear analyses ran over {profile.swing_c / 2:g} K. Another cycle needs its own.")
    cycle = Cycle(profile.t_min_c, profile.t_max_c, seconds, per_c)
    found = stable_loop(Joint(law, 1 / (1 / stiffness + 1 / modulus), shear), cycle)
    history, response = found.history, found.response
    notes.assume("The solder's modulus and the assembly's stiffness do not change with temperature.")
    _note_stress(float(np.abs(response.stress_mpa).max()), notes)
    if not found.stable or found.step_error > STEP_ERROR:
        notes.warn(
            "not_converged", "The loop did not settle, as happens when it is all but elastic. Its energy is rough."
        )
    shown = np.linspace(0, len(history.seconds) - 1, POINTS_SHOWN + 1).round().astype(int)
    columns = history.seconds / 60, history.temp_c, response.stress_mpa, response.inelastic
    return LoopResult(
        stiffness_mpa=stiffness,
        strain_per_c=per_c,
        stress_range_mpa=np.ptp(response.stress_mpa),
        inelastic_strain_range=np.ptp(response.inelastic),
        stable=found.stable,
        step_error=found.step_error,
        loop=Trace(**{key: each[shown].tolist() for key, each in zip(Trace.model_fields, columns, strict=True)}),
        **correlate(found.energy_mpa, _method(design, given, name, notes), assembly_of(design), notes),
    )


def assembly_of(design: Design) -> Assembly:
    """The parts of a design that an energy correlation needs: joint diameter, alloy, cycle and questions."""
    fields = design.model_dump(include=set(Assembly.model_fields)) | dict(design.cycle.cycled())
    return Assembly.model_validate(fields | {"diameter_mm": design.joint.diameter_mm})


def _load(given: Simulation, swing_c: float) -> tuple[float, float]:
    if (linear := given.linear) is None:
        return given.stiffness_mpa or 0.0, given.strain_per_c or 0.0
    stiffness = assembly_stiffness(linear.stress_mpa, linear.strain, linear.soft_stress_mpa, linear.soft_strain)
    return stiffness, imposed_strain_per_c(linear.soft_stress_mpa, linear.soft_strain, stiffness, swing_c / 2)


def _method(design: Design, given: Simulation, law: LawName, notes: Notes) -> Simulation:
    """The method that was in fact used. Darveaux's own laws get the constants that he fitted with them."""
    constants, alloy = given.constants, None
    if isinstance(given.creep, str):
        alloy = named(creep_sets(), given.creep, "creep law").alloys[0]
    if constants is None and design.joint.diameter_mm and same_alloy(alloy or "", "SnPb"):
        layer = given.layer_um or DEFAULT_LAYER_UM
        fitting = {name: each for name, each in energy_sets().items() if (each.analysis, each.law) == ("linear", law)}
        constants = min(fitting, key=lambda name: abs((fitting[name].layer_um or 0.0) - layer))
    elif constants is not None and alloy and not design.alloy:
        named(energy_sets(), constants, "set of energy constants").check(constants, alloy, notes)
    return given.model_copy(update={"constants": constants, "analysis": "linear", "law": law})
