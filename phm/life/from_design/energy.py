"""From energy per cycle to life, by the published correlations."""

from typing import Any

import numpy as np
from pydantic import Field

from models.design.energy import darveaux_life, energy_power_law, first_failure_derating, series_derating
from models.life import mirza_life
from models.lifedata.distribution import Distribution
from models.lifedata.ranks import median_rank
from phm.calibration.constants import MM_PER_INCH, MPA_PER_PSI, EnergySet, energy_sets, named, published
from phm.calibration.saved_life import Cycled, Name, Shape
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Output
from phm.life.answers import LifeResult, Questions, answers_of, factor_sd, noted, save
from phm.life.from_design.design import Cracking, KnownEnergy, Method, note_sizes
from phm.life.from_design.parts import Length

SAME_LAYER = 0.15  # layers within this share count as equally thick; Darveaux's nearest two differ by 30 %
K3_UNIT_INCH = 1e-7  # Darveaux's crack growth constant K3 is in this many inches a cycle
MICROINCH = 1e-6  # in inches: the unit of the range of crack growth rates that he fitted


class Assembly(Questions, Cycled):
    """What a correlation needs beside the energy."""

    diameter_mm: Length | None = Field(None, description="Of the interface that cracks")
    alloy: Name | None = None
    shape: Shape | None = Field(None, description="The Weibull shape, in place of the source's")


class EnergyRequest(Assembly, KnownEnergy):
    """An inelastic energy density per cycle, and the published constants that turn it into a life."""

    constants: Name


class JointLife(Output):
    """The worst joint by itself. Mirza's sets were fitted to packages, so they are the package's figures too."""

    initiation_cycles: float | None
    growth_mm_per_cycle: float | None
    growth_exponent: float | None = Field(description="Of the microstructure, by Mirza's Eq. 7.12 or 7.13")
    characteristic_life: float
    failure_free: float
    first_failure: float


class EnergyResult(LifeResult):
    """An inelastic energy density per cycle and, if constants were named, the lives of joint and package."""

    energy_mpa: float
    energy_psi: float
    constants: str | None = None
    joint: JointLife | None = None
    derating: float | None = Field(None, description="The package's characteristic life over the joint's")
    first_failure: float | None = Field(None, description="Of the packages in a test of `sample_size`")


def energy(request: EnergyRequest, notes: Notes) -> EnergyResult:
    """The worst joint's and the package's life in cycles, from a known energy density per cycle."""
    return EnergyResult(**correlate(request.mpa, request, request, notes))


def correlate(
    energy_mpa: float, how: Cracking, assembly: Assembly, notes: Notes, rough: float | None = None
) -> dict[str, Any]:
    """The fields of an `EnergyResult`. Without constants there is only the energy.

    `rough` is the factor within which the life holds, if that is worse than Darveaux found.
    """
    fields = {"energy_mpa": energy_mpa, "energy_psi": energy_mpa / MPA_PER_PSI}
    if how.constants is None:
        return fields | noted(notes)
    name, darveaux = how.constants, published("energy")["darveaux"]
    found = named(energy_sets(), name, "set of energy constants")
    if not energy_mpa > 0:
        raise PhmError("out_of_range", "the energy per cycle is zero, so there is no fatigue life to give")
    matched = found.check(name, assembly.alloy, notes) & _check_method(name, found, how, notes)
    steps, cycles = _joint_life(name, found, energy_mpa, assembly.diameter_mm, notes)
    beyond = _beyond_data(name, found, energy_mpa, notes) * darveaux["exponent_spread"]
    share, shape, derating = 0.0, assembly.shape or published("levin")["shape"], 1.0
    if found.energy_range_mpa is None:
        share, shape = darveaux["failure_free_share"], assembly.shape or darveaux["shape"]
        joints = how.worst_joints or darveaux["worst_joints"]
        derating = (series_derating if how.derating == "series" else first_failure_derating)(joints, shape, share)
        notes.assume(
            f"The package has {joints} worst joint{'s' * (joints > 1)}. None fails before half its 63.2 % life."
        )
    elif how.worst_joints:
        notes.warn("unused_input", f"{name} was fitted to the lives of whole packages, so it is not de-rated.")
    if assembly.shape is None:
        notes.assume(
            f"The Weibull shape is {shape:g}, {'as Darveaux takes it' if share else 'as for leadless joints'}."
        )
    factor = rough or darveaux["absolute_factor" if matched else "mismatch_factor"]
    basis = "as this model's misses suggest" if rough else "after Darveaux's own estimate"
    notes.assume(f"The life is good to a factor of {factor:g} nine times in ten, {basis}.")
    joint, package = (Distribution.weibull(cycles * each, shape, cycles * share) for each in (1.0, derating))
    sd, first = float(np.hypot(factor_sd(factor), beyond)), median_rank(1.0, how.sample_size)
    labels = {"name": assembly.name or "design", "source": f"{energy_mpa:.3g} MPa a cycle, by {name} ({found.source})"}
    life = save(
        "weibull3" if share else "weibull",
        package,
        assembly,
        notes,
        scale_sd=sd,
        alloy=assembly.alloy or found.alloys[0],
        **labels,
    )
    ends = {"characteristic_life": cycles, "failure_free": cycles * share, "first_failure": joint.quantile(first)}
    more = {"constants": name, "joint": steps | ends, "derating": derating, "first_failure": package.quantile(first)}
    return fields | more | answers_of(life, assembly, notes)


def _check_method(name: str, found: EnergySet, how: Method, notes: Notes) -> bool:
    wanted = {key: value for key in Method.model_fields if (value := getattr(found, key)) is not None}
    stated = {key: value for key in wanted if (value := getattr(how, key)) is not None}
    wrong = [
        f"{key} = {wanted[key]}, not {value}"
        for key, value in stated.items()
        if (abs(value / wanted[key] - 1) > SAME_LAYER if key == "layer_um" else value != wanted[key])
    ]
    if silent := [f"{key} = {value}" for key, value in wanted.items() if key not in stated]:
        notes.assume(f"The energy was computed as {name} requires: {', '.join(silent)}.")
    if wrong:
        notes.warn("method_mismatch", f"{name} is for {'; '.join(wrong)}. Another method can put life out sevenfold.")
    return not wrong


def _beyond_data(name: str, found: EnergySet, energy_mpa: float, notes: Notes) -> float:
    """How far the energy is outside what the set was fitted to, in ln. Darveaux states growth rates, not energies."""
    ends = np.array(found.energy_range_mpa or published("energy")["darveaux"]["growth_range_microinch"])
    if found.energy_range_mpa is None and found.k is not None:
        ends = MPA_PER_PSI * (ends * MICROINCH / (found.k[2] * K3_UNIT_INCH)) ** (1 / found.k[3])
    if distance := float(abs(np.log(energy_mpa / np.clip(energy_mpa, ends[0], ends[1])))):
        fitted = f"{name} was fitted from {ends[0]:.3g} to {ends[1]:.3g} MPa, and this is {energy_mpa:.3g}"
        notes.warn("extrapolated", f"{fitted}. The interval is widened for that.")
    return distance


def _joint_life(
    name: str, found: EnergySet, energy_mpa: float, diameter_mm: float | None, notes: Notes
) -> tuple[dict[str, float | None], float]:
    steps: dict[str, float | None] = dict.fromkeys(("initiation_cycles", "growth_mm_per_cycle", "growth_exponent"))
    if found.growth_exponent and found.life:
        exponent = float(energy_power_law(energy_mpa, *found.growth_exponent))
        notes.assume("The growth exponent gives life by Mirza's life law. That link is this project's own.")
        return steps | {"growth_exponent": exponent}, float(mirza_life(exponent, *found.life))
    if diameter_mm is None or found.k is None:
        raise PhmError("incomplete_design", f"{name} needs the joint's diameter_mm, which the crack must cross")
    note_sizes(notes, diameter_mm=diameter_mm)
    own, length_mm = (
        (energy_mpa, 1.0) if found.energy_range_mpa else (energy_mpa / MPA_PER_PSI, K3_UNIT_INCH * MM_PER_INCH)
    )
    start, growth = float(energy_power_law(own, *found.k[:2])), float(length_mm * energy_power_law(own, *found.k[2:]))
    steps |= {"initiation_cycles": start, "growth_mm_per_cycle": growth}
    return steps, float(darveaux_life(start, growth, diameter_mm))
