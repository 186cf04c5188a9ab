"""What `phm fit` reports. Intervals hold 90 %."""

from typing import Literal

from pydantic import Field

from phm.calibration import StrainLaws
from phm.core.schema import Notice, Output, Regime

CONFIDENCE = 0.9  # of every interval that a fit reports
INTERVAL_SD = 1.645  # the normal deviate for that confidence


class TimeError(Output):
    """The mean of |exposure read from the damage / true exposure - 1|."""

    in_sample: float
    leave_one_out: float
    median_leave_one_out: float


class Candidate(Output):
    """One form of growth law as fitted, with its errors.

    A parameter is null if the tests cannot give it.
    """

    form: str
    parameters: dict[str, float | None]
    intervals: dict[str, tuple[float, float]]
    time_error: TimeError
    loss: float = Field(description="Mean squared standardised error of the rows left out; lower is better")


class FittedLaw(Candidate):
    """The growth law chosen for one indicator and regime, with the other forms that were tried."""

    indicator: str
    regime: Regime
    rows: int
    converged: bool
    unit_sd: float = Field(description="Of ln growth between units, as the calibration keeps it")
    noise_sd: float | None = Field(description="Of ln size, beyond the stated errors")
    baselines_um: list[float]
    tested_c: tuple[float, float]
    tested_exposure: tuple[float, float]
    candidates: list[Candidate]
    two_stage: Candidate | None


class LifeAtCondition(Output):
    """The fitted characteristic life at one tested cycle, with its interval."""

    condition: str
    failed: int
    survived: int
    cycles: float = Field(description="The fitted characteristic life")
    low: float
    high: float


class FittedLife(Output):
    """The Weibull life law that was fitted across the tested cycles."""

    form: str
    shape: float
    parameters: dict[str, float | None]
    intervals: dict[str, tuple[float, float]]
    conditions: list[LifeAtCondition]
    laws: dict[str, dict[str, float]] = Field(description="life = coefficient * (growth exponent) ** exponent")


class CracksAtCondition(Output):
    """When cracks start and how fast they grow in one tested cycle, with the intervals of these three figures."""

    condition: str
    rows: int
    initiation_cycles: float
    growth_per_cycle: float = Field(description="A share of the joint's width")
    characteristic_life: float = Field(description="In cycles, if the cracks go on growing steadily")
    intervals: dict[str, tuple[float, float]]


class FittedCracks(Output):
    """The share of life at which cracks start, and the scatter between joints of ln start and of ln growth."""

    form: Literal["steady_growth"] = "steady_growth"
    rows: int
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    conditions: list[CracksAtCondition]


class FitSummary(Output):
    """The laws of growth, life, strain and cracks that were fitted to a test campaign."""

    name: str
    laws: list[FittedLaw]
    life: FittedLife | None
    strain: StrainLaws | None
    crack: FittedCracks | None = None
    warnings: list[Notice]
    assumptions: list[str]
