"""What a simulation is asked, and what it answers."""

from typing import Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from models.design.solid.study import Cycled
from phm.calibration.saved_life import SavedLife
from phm.core.schema import Output
from phm.life.from_design.design import Design
from phm.life.from_design.energy import EnergyResult

Interface = Literal["board", "package"]


class SimulateRequest(Design):
    """A design to simulate, and perhaps a tested one with its life, from which this one's life then follows."""

    anchor: Design | None = Field(None, description="A design that was tested, with the cycle of its test")
    anchor_life: SavedLife | None = Field(None, description="The life that the test gave")

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.anchor is None) != (self.anchor_life is None):
            raise ValueError("`anchor` and `anchor_life` go together: the tested design, and its life")
        return self


class SimulatedJoint(Output):
    """One joint of the modelled quarter. Rows and columns count from 1, and positions are from the package's centre."""

    row: int
    column: int
    x_mm: float
    y_mm: float
    interface: Interface = Field(description="The worse one")
    energy_mpa: float


class ShearLoop(Output):
    """The last cycle, from the end of the hot dwell. The shear is along the line from the package's centre."""

    minutes: list[float]
    temp_c: list[float]
    shear_strain: list[float]
    shear_stress_mpa: list[float]


class Anchored(Output):
    """The tested design, and how the life was carried from it."""

    energy_mpa: float
    characteristic_life: float
    life_ratio: float = Field(description="This design's life over the tested one's")


class SimulationResult(EnergyResult):
    """The worst joint's energy density per cycle, by a three-dimensional model, and the life that follows."""

    worst_joint: SimulatedJoint
    other_interface_mpa: float
    cycle_energies_mpa: list[float] = Field(description="The worst interface's, in each cycle that was simulated")
    settled: bool
    rough: bool = Field(description="True if no test or matching correlation stands behind the life")
    anchor: Anchored | None
    joints: list[SimulatedJoint] = Field(
        description="By the coarse mesh, worst first; compare them with each other only"
    )
    loop: ShearLoop
    creep: str
    averaging: str
    layer_um: float
    balls: int
    elements: int
    steps_cut: int
    _cycled: Cycled | None = PrivateAttr(None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SimulationResult) and self.model_dump() == other.model_dump()

    def keeping(self, cycled: Cycled) -> Self:
        """This result, with the mesh and the fields that its figures need."""
        self._cycled = cycled
        return self

    @property
    def cycled(self) -> Cycled | None:
        """The mesh and the fields. A result that was read from JSON has none."""
        return self._cycled
