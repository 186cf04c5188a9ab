"""A design: the one description of an assembly and its cycle that all the design models read."""

from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from phm.calibration.constants import MPA_PER_PSI, Analysis, Averaging, LawName, Mesh
from phm.calibration.saved_life import Cycled, Name, Shape, Temperature
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Number
from phm.life.answers import Questions
from phm.life.from_design.parts import Board, Joint, Length, Package

MAX_MINUTES = 600_000.0  # 10,000 hours, the longest cycle that is accepted

Minutes = Annotated[Number, Field(ge=0.01, le=MAX_MINUTES)]
Area = Annotated[Number, Field(ge=1e-6, le=1e6)]
Energy = Annotated[Number, Field(ge=1e-9, le=1e3)]
Stress = Annotated[Number, Field(ge=1e-6, le=1e5)]
Strain = Annotated[Number, Field(ge=1e-9, le=10)]
Layer = Annotated[Number, Field(ge=0.1, le=1e4)]
USUAL_MM = {"diameter_mm": (0.05, 2.0), "height_mm": (0.015, 3.0), "dnp_mm": (0.3, 80.0)}  # flip chip to column grid


class Swing(Cycled):
    """A cycle whose temperatures are known."""

    t_min_c: Temperature
    t_max_c: Temperature

    @property
    def swing_c(self) -> float:
        """The cycle's temperature range, in kelvin."""
        return self.t_max_c - self.t_min_c

    @property
    def mean_c(self) -> float:
        """The temperature midway between the cycle's extremes, in °C."""
        return (self.t_max_c + self.t_min_c) / 2


class Profile(Swing):
    """A temperature cycle of two dwells and two ramps. Give its whole length or its ramp time."""

    dwell_minutes: Minutes | None = Field(None, description="At each extreme")
    cold_dwell_minutes: Minutes | None = Field(None, description="If it differs")
    ramp_minutes: Minutes | None = Field(None, description="Each way")
    cooling_minutes: Minutes | None = Field(None, description="If that ramp differs")

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.cycle_hours and (minutes := self.minutes) and abs(sum(minutes) / 60 / self.cycle_hours - 1) > 0.02:
            raise ValueError(f"two dwells and two ramps take {sum(minutes) / 60:.4g} h, which is not cycle_hours")
        if self.hours and not 1e-3 <= self.hours <= 1e4:
            raise ValueError("a cycle must last from 0.001 to 10,000 h")
        return self

    @property
    def minutes(self) -> tuple[float, float, float, float] | None:
        """The minutes of the ramp up, hot dwell, ramp down and cold dwell. None if too little was given."""
        if self.dwell_minutes is None or not (self.ramp_minutes or self.cycle_hours):
            return None
        hot, cold = self.dwell_minutes, self.cold_dwell_minutes or self.dwell_minutes
        left = 60 * (self.cycle_hours or 0.0) - hot - cold
        ramp = self.ramp_minutes or max(left - self.cooling_minutes if self.cooling_minutes else left / 2, 1e-3)
        return ramp, hot, self.cooling_minutes or ramp, cold

    @property
    def hours(self) -> float | None:
        """The cycle's length in hours, as given or as the sum of its parts. None if it is unknown."""
        return self.cycle_hours or (sum(self.minutes) / 60 if self.minutes else None)

    def cycled(self) -> Cycled:
        """The cycle's temperatures and length alone, as a saved life records them."""
        return Cycled(t_min_c=self.t_min_c, t_max_c=self.t_max_c, cycle_hours=self.hours)


class Engelmaier(Input):
    """The settings of Engelmaier's model."""

    factor: Number = Field(1.0, ge=0.1, le=10, description="His empirical F, on the strain")


class Steinberg(Input):
    """The dimensions that Steinberg's model needs, for one half of a square package."""

    mean_distance_mm: Length = Field(description="Of its pads from the centre line")
    edge_distance_mm: Length = Field(description="Of the outer row from the centre line")
    solder_area_mm2: Area = Field(description="Of those pads together")
    package_area_mm2: Area = Field(description="The section that carries the force")
    board_area_mm2: Area = Field(description="Width times thickness times 1.25")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.mean_distance_mm > self.edge_distance_mm:
            raise ValueError("mean_distance_mm cannot be beyond edge_distance_mm")
        return self


class Method(Input):
    """How an energy was computed. What is given is checked against the constants."""

    mesh: Mesh | None = None
    analysis: Analysis | None = Field(None, description="linear: linear analyses, then the 1-D joint")
    law: LawName | None = None
    averaging: Averaging | None = None
    layer_um: Layer | None = Field(None, description="The thickness that was averaged over")


class Cracking(Method):
    """How an energy becomes a life."""

    constants: Name | None = Field(None, description="See `phm life constants`")
    worst_joints: int | None = Field(None, ge=1, le=100_000, description="That are equally loaded; by default 4")
    derating: Literal["series", "first_failure"] = Field("series", description="Darveaux's Eq. 22 or 23")
    sample_size: int = Field(32, ge=1, le=10**9, description="For the first failure in a test")


class KnownEnergy(Cracking):
    """An inelastic energy density per cycle that was computed elsewhere, and how to turn it into a life."""

    energy_mpa: Energy | None = Field(None, description="Inelastic energy density per cycle; MPa is mJ/mm³")
    energy_psi: Energy | None = None

    @model_validator(mode="after")
    def _one_energy(self) -> Self:
        if (self.energy_mpa is None) == (self.energy_psi is None):
            raise ValueError("give one of energy_mpa and energy_psi")
        return self

    @property
    def mpa(self) -> float:
        """The energy density per cycle in MPa, whichever unit it was given in."""
        return self.energy_mpa or (self.energy_psi or 0.0) * MPA_PER_PSI


class OwnLaw(Input):
    """Your own creep law. Give constants in MPa, kelvin and seconds, named as `phm life constants --json` shows."""

    law: LawName
    constants: dict[Annotated[str, Field(max_length=40)], Annotated[Number, Field(ge=1e-100, le=1e30)]] = Field(
        max_length=10
    )


class Linear(Input):
    """The joint's equivalent stress and strain in two linear analyses, from the cycle's peak to its mean."""

    stress_mpa: Stress
    strain: Strain
    soft_stress_mpa: Stress = Field(description="With a hundredth of the solder's modulus")
    soft_strain: Strain

    @model_validator(mode="after")
    def _softer(self) -> Self:
        if self.soft_stress_mpa >= self.stress_mpa or self.soft_strain <= self.strain:
            raise ValueError("the soft joint must have the lower stress and the higher strain")
        return self


class Simulation(Cracking):
    """The creep law and loading of Darveaux's one-dimensional joint, which gives a hysteresis loop."""

    creep: Name | OwnLaw = Field(description="A published creep law by name, or your own")
    stiffness_mpa: Number | None = Field(None, ge=1, le=1e8, description="Of the assembly")
    strain_per_c: Number | None = Field(None, ge=1e-8, le=0.01, description="Imposed on the joint")
    linear: Linear | None = Field(None, description="In place of those two")

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        if [value is None for value in (self.stiffness_mpa, self.strain_per_c)] != [self.linear is not None] * 2:
            raise ValueError("give stiffness_mpa and strain_per_c, or else `linear`")
        return self


class SolidSimulation(Cracking):
    """The settings of the three-dimensional model. By default they follow from the alloy."""

    creep: Name | OwnLaw | None = Field(None, description="A published creep law by name, or your own")


class Design(Questions):
    """An assembly and its temperature cycle.

    Each model takes the parts that it needs, and names any that is missing.
    """

    alloy: Name | None = None
    shape: Shape | None = Field(None, description="The Weibull shape, in place of each model's own")
    cycle: Profile
    package: Package = Package()
    board: Board = Board()
    joint: Joint = Joint()
    engelmaier: Engelmaier = Engelmaier()
    steinberg: Steinberg | None = None
    loop: Simulation | None = None
    energy: KnownEnergy | None = None
    simulation: SolidSimulation | None = None

    def need(self, *paths: str) -> list[Any]:
        """The values at these dotted paths, such as "joint.height_mm". A `PhmError` names any that are missing."""
        values = [reduce(getattr, path.split("."), self) for path in paths]
        if missing := [path for path, value in zip(paths, values, strict=True) if value is None]:
            raise PhmError("incomplete_design", f"the design lacks {', '.join(missing)}")
        return values

    def need_seconds(self) -> tuple[float, float, float, float]:
        """The seconds of the ramp up, hot dwell, ramp down and cold dwell. A `PhmError` names what is missing."""
        self.need("cycle.dwell_minutes")
        if self.cycle.minutes is None:
            raise PhmError("incomplete_design", "the design lacks cycle.ramp_minutes or cycle.cycle_hours")
        up, hot, down, cold = (60 * each for each in self.cycle.minutes)
        return up, hot, down, cold

    def require_solid(self, melts_c: float) -> None:
        """Raise `PhmError` if the cycle's peak reaches the alloy's melting point, `melts_c`."""
        require_solid(self.cycle.t_max_c, melts_c)


def note_sizes(notes: Notes, **sizes: float | None) -> None:
    """Warn of any size outside its usual range in mm, as it may have been given in inches or micrometres."""
    for name, size in sizes.items():
        low, high = USUAL_MM[name]
        if size is not None and not low <= size <= high:
            notes.warn("needs_review", f"{name} is {size:g}, outside the usual {low:g} to {high:g} mm. Check its unit.")


def require_solid(temp_c: float, melts_c: float) -> None:
    """Raise `PhmError` if `temp_c` reaches the melting point of the alloy that the constants are for."""
    if temp_c >= melts_c:
        raise PhmError(
            "out_of_range", f"the constants' alloy melts at {melts_c:g} °C, and {temp_c:g} °C is not under it"
        )
