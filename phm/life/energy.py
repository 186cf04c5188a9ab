"""From energy per cycle to life: the published correlations, and a power law fitted to the user's own tests."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.design.energy import darveaux_life, energy_power_law, first_failure_derating, series_derating
from models.fitting.scatter import small_sample_factor
from models.life import mirza_life
from models.lifedata.distribution import Distribution
from models.lifedata.families import LOGNORMAL
from models.lifedata.likelihood import maximum_likelihood
from models.lifedata.ranks import median_rank
from models.lifedata.sample import NoEstimateError, NoShapeError, Sample
from phm.assessing.notes import Notes
from phm.errors import PhmError
from phm.life.answers import LifeResult, Questions, answers_of, darveaux_sd, noted, save
from phm.life.constants import MM_PER_INCH, MPA_PER_PSI, EnergySet, energy_sets, named, published
from phm.life.data import require_lengths
from phm.life.design import Cracking, Energy, KnownEnergy, Length, Method
from phm.life.saved import Age, Cycled, Name, Shape
from phm.schema import Output
from phm.text import span

SAME_LAYER = 0.15  # Darveaux's nearest two thicknesses differ by 30 %
K3_UNIT_INCH, MICROINCH_MM = 1e-7, 1e-6 * MM_PER_INCH
MAX_DESIGNS = 1000
MIN_ENERGY_RATIO = 1.01  # energies closer than this cannot settle an exponent


class Assembly(Questions, Cycled):
    """What a correlation needs beside the energy."""

    diameter_mm: Length | None = Field(None, description="Of the interface that cracks")
    alloy: Name | None = None
    shape: Shape | None = Field(None, description="The Weibull shape, in place of the source's")


class EnergyRequest(Assembly, KnownEnergy):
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
    energy_mpa: float
    energy_psi: float
    constants: str | None = None
    joint: JointLife | None = None
    derating: float | None = Field(None, description="The package's characteristic life over the joint's")
    first_failure: float | None = Field(None, description="Of the packages in a test of `sample_size`")


def energy(request: EnergyRequest, notes: Notes) -> EnergyResult:
    return EnergyResult(**correlate(request.mpa, request, request, notes))


def correlate(energy_mpa: float, how: Cracking, assembly: Assembly, notes: Notes) -> dict[str, Any]:
    """The fields of an `EnergyResult`. Without constants there is only the energy."""
    fields = {"energy_mpa": energy_mpa, "energy_psi": energy_mpa / MPA_PER_PSI}
    if how.constants is None:
        return fields | noted(notes)
    name, darveaux = how.constants, published("energy")["darveaux"]
    found = named(energy_sets(), name, "set of energy constants")
    if not energy_mpa > 0:
        raise PhmError("out_of_range", "the energy per cycle is zero, so there is no fatigue life to give")
    matched = found.check(name, assembly.alloy, notes) & _check_method(name, found, how, notes)
    steps, cycles = _joint_life(name, found, energy_mpa, assembly.diameter_mm, notes)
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
    factor = darveaux["absolute_factor" if matched else "mismatch_factor"]
    notes.assume(f"The life is good to a factor of {factor:g} nine times in ten, after Darveaux's own estimate.")
    joint, package = (Distribution.weibull(cycles * each, shape, cycles * share) for each in (1.0, derating))
    sd, first = darveaux_sd("absolute" if matched else "mismatch"), median_rank(1.0, how.sample_size)
    labels = {"name": assembly.name or "design", "source": f"{energy_mpa:.3g} MPa a cycle, by {name} ({found.source})"}
    life = save("weibull3" if share else "weibull", package, assembly, notes, scale_sd=sd, **labels)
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


def _joint_life(
    name: str, found: EnergySet, energy_mpa: float, diameter_mm: float | None, notes: Notes
) -> tuple[dict[str, float | None], float]:
    steps: dict[str, float | None] = dict.fromkeys(("initiation_cycles", "growth_mm_per_cycle", "growth_exponent"))
    if (fitted := found.energy_range_mpa) and not fitted[0] <= energy_mpa <= fitted[1]:
        notes.warn("extrapolated", f"{name} was fitted from {span(*fitted)} MPa, and this is {energy_mpa:.3g}.")
    if found.growth_exponent and found.life:
        exponent = float(energy_power_law(energy_mpa, *found.growth_exponent))
        notes.assume("The growth exponent gives life by Mirza's life law. That link is this project's own.")
        return steps | {"growth_exponent": exponent}, float(mirza_life(exponent, *found.life))
    if diameter_mm is None or found.k is None:
        raise PhmError("incomplete_design", f"{name} needs the joint's diameter_mm, which the crack must cross")
    own, length_mm = (energy_mpa, 1.0) if fitted else (energy_mpa / MPA_PER_PSI, K3_UNIT_INCH * MM_PER_INCH)
    start, growth = float(energy_power_law(own, *found.k[:2])), float(length_mm * energy_power_law(own, *found.k[2:]))
    measured = MICROINCH_MM * np.array(published("energy")["darveaux"]["growth_range_microinch"])
    if not fitted and not measured[0] <= growth <= measured[1]:
        seen = f"Darveaux measured cracks growing {span(*(1e3 * measured).round(2))} µm a cycle"
        notes.warn("extrapolated", f"{seen}, and this is {1e3 * growth:.2g}. His sets diverge at low energy.")
    steps |= {"initiation_cycles": start, "growth_mm_per_cycle": growth}
    return steps, float(darveaux_life(start, growth, diameter_mm))


class PowerLawRequest(Questions, Cycled):
    """One row for each tested design: its computed energy, and its characteristic life."""

    energy_mpa: list[Energy] = Field(min_length=2, max_length=MAX_DESIGNS)
    cycles: list[Age] = Field(min_length=2, max_length=MAX_DESIGNS)
    status: Annotated[list[Literal["failed", "survived"]], Field(max_length=MAX_DESIGNS)] | None = Field(
        None, description="survived: the design outlasted its test, so its life is at least `cycles`"
    )
    at_energy_mpa: Energy | None = Field(None, description="Of a new design, computed in the same way")
    shape: Shape | None = Field(None, description="The Weibull shape of its packages; by default 4")

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_lengths(self, "energy_mpa", "cycles", "status")
        return self


class PowerLawResult(LifeResult):
    coefficient: float = Field(description="A of `life = A energy^B`, with the energy in MPa")
    exponent: float
    exponent_se: float | None
    scatter: float | None = Field(description="The standard deviation of ln life about the line")
    fitted: list[float] = Field(description="The law's life for each row")


def power_law(request: PowerLawRequest, notes: Notes) -> PowerLawResult:
    energies, cycles = np.array(request.energy_mpa), np.array(request.cycles)
    failed = np.array(request.status or ["failed"] * len(cycles)) == "failed"
    if not failed.any() or energies[failed].max() < MIN_ENERGY_RATIO * energies[failed].min():
        raise NoEstimateError("a power law needs designs that failed at two different energies or more")
    centre, freedom = np.log(energies[failed]).mean(), int(failed.sum()) - 2
    columns = np.column_stack([np.ones(len(cycles)), np.log(energies) - centre])
    sample, least = Sample.right_censored(cycles, failed), darveaux_sd("relative")
    try:
        fit = maximum_likelihood(sample, LOGNORMAL, columns)
        scatter = fit.sigma * np.sqrt(failed.sum() / max(freedom, 1))
    except NoShapeError:  # the line passes through every life
        fit, scatter = maximum_likelihood(sample, LOGNORMAL, columns, least), 0.0
    relative, (ln_life, exponent) = fit.covariance[:2, :2] / fit.sigma**2, fit.coefficients
    if exponent >= 0:
        notes.warn("needs_review", "The fit has life growing with the energy. Check the table.")
    if freedom < 1:
        notes.warn("few_failures", "Two lives cannot show the scatter about the line, so a factor of 2 is assumed.")
    fields: dict[str, Any] = {"confidence": request.confidence} | noted(notes)
    if (at := request.at_energy_mpa) is not None:
        if not energies[failed].min() <= at <= energies[failed].max():
            notes.warn("extrapolated", f"The lives span {span(*energies[failed])} MPa, and this is {at:.3g}.")
        row, shape = np.array([1.0, np.log(at) - centre]), request.shape or published("levin")["shape"]
        sd = max(scatter * small_sample_factor(freedom), least) if freedom > 0 else darveaux_sd("absolute")
        notes.assume("The new design's energy was computed as the others' were, for the same alloy and cycle.")
        notes.assume(f"The Weibull shape is {shape:g}. The scatter between designs is at least Darveaux's 25 %.")
        labels = {"name": request.name or "design", "source": f"{at:.3g} MPa, by a power law of {len(cycles)} designs"}
        curve = Distribution.weibull(float(np.exp(row @ fit.coefficients)), shape)
        life = save("weibull", curve, request, notes, scale_sd=float(sd * np.sqrt(1 + row @ relative @ row)), **labels)
        fields = answers_of(life, request, notes)
    return PowerLawResult(
        coefficient=np.exp(ln_life - exponent * centre),
        exponent=exponent,
        exponent_se=scatter * np.sqrt(relative[1, 1]) if freedom > 0 else None,
        scatter=scatter if freedom > 0 else None,
        fitted=np.exp(columns @ fit.coefficients).tolist(),
        **fields,
    )
