"""What a calibration holds: growth and life constants with their scatter, source and tested range."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.growth import DAMAGE_POWER
from phm.core.indicator_names import GROWTH_NAMES, SIZES, IndicatorName, SizeName
from phm.core.schema import Input, Notice, Regime, suggest
from phm.core.text import span
from phm.core.units import MAX_TEMP_SD_C, Celsius

FORMAT_VERSION = 3


class GrowthPoint(Input):
    """`damage = coefficient * exposure ** exponent` at an aging or mean cycle temperature."""

    temp_c: Celsius
    coefficient: float = Field(ge=1e-50, le=1e30)
    exponent: float = Field(ge=1e-9, le=25)


Positive = Annotated[float, Field(gt=0, le=1e9)]
Form = Literal[
    "tabulated",
    "square_root",
    "linear",
    "parabolic",
    "cubic",
    "quartic",
    "constant_exponent",
    "arrhenius_exponent",
    "piecewise",
    "two_stage",
]


class Fitted(Input):
    """What a law that was fitted to a user's tests knows of itself. The ranges default to the test cycle."""

    covariance: tuple[tuple[Annotated[float, Field(ge=-1e9, le=1e9)], ...], ...] | None = None
    widening: float = Field(1.0, ge=1, le=20, description="Of the scatter, for having come from few specimens")
    tested_swing_c: tuple[Positive, Positive] | None = None
    tested_cycle_hours: tuple[Positive, Positive] | None = None
    borrowed: bool = Field(False, description="Whether it is the fallback's, for lack of tests")
    doubts: tuple[Notice, ...] = Field((), max_length=20, description="Warnings for whatever rests on it")

    def require_covariance(self, size: int) -> None:
        """Refuse a covariance that is not a valid one of `size` parameters."""
        if self.covariance is None:
            return
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise ValueError(f"`covariance` must be {size} by {size}")
        matrix = np.array(self.covariance)
        slack = 1e-6 * np.abs(matrix).max()
        if np.abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] < -slack:
            raise ValueError("`covariance` must be symmetric and positive semi-definite")


class GrowthLaw(Fitted):
    """One indicator's growth in one regime. The scatters are standard deviations of logarithms.

    `covariance` is of each point's ln coefficient, then each point's ln exponent. A cycle of another swing counts as
    one of the test's about a mean that is higher by `swing_weight` times half the difference.
    """

    indicator: str = Field(min_length=1, max_length=200)
    regime: Regime
    form: Form
    source: str
    points: list[GrowthPoint] = Field(min_length=1, max_length=50)
    power: float | None = Field(None, ge=1, le=4, description="Of the size ratio, if not that of the damage")
    swing_weight: float = Field(0.0, ge=-1, le=2)
    swing_weight_sd: float = Field(0.0, ge=0, le=2)
    tested_cycles: tuple[tuple[Celsius, Positive], ...] = Field((), max_length=200, description="Mean and swing")
    baseline_um: Positive | None = Field(None, description="The as-built size in the tests")
    swing_exponent: float = Field(0.0, ge=0, le=10, description="A cycle counts as its swing to this power")
    duration_exponent: float = Field(1.0, ge=0, le=2, description="And as its length to this")
    tested_exposure: tuple[float, float]
    unit_sd: float = Field(ge=0, le=3, description="Of damage, between units")
    level_sd: float = Field(ge=0.001, le=3, description="Of the law's damage, amid the tested exposures")
    exponent_sd: float = Field(ge=0, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_ascending([point.temp_c for point in self.points], "points")
        _require_ascending([0.0, *self.tested_exposure], "tested_exposure")
        self.require_covariance(2 * len(self.points))
        if self.form == "tabulated" and self.indicator not in GROWTH_NAMES:
            raise ValueError(f"unknown indicator {self.indicator!r}; {suggest(self.indicator, list(GROWTH_NAMES))}")
        return self

    @property
    def tested_c(self) -> tuple[float, float]:
        """The lowest and the highest aging or mean cycle temperature of its tests."""
        tested = [mean for mean, _ in self.tested_cycles] or [point.temp_c for point in self.points]
        return min(tested), max(tested)


class DiffusionLaw(Input):
    """One indicator's growth by time at temperature, whether in storage or in cycles.

    Growth is `coefficient * hours ** exponent`, in the hours at `reference_c` that a history is worth. The scatters
    are standard deviations of logarithms. At `reference_c` the errors of level and energy are independent.
    """

    indicator: SizeName
    source: str
    reference_c: Celsius
    coefficient: float = Field(ge=1e-30, le=1e9)
    exponent: float = Field(ge=0.05, le=3)
    in_um: bool = Field(description="Whether the growth is a thickness in µm. If not, it is the damage")
    activation_energy_ev: float = Field(ge=0.01, le=5, description="Of the time to a given growth")
    energy_sd_ev: float = Field(ge=0, le=5)
    tested_c: tuple[Celsius, Celsius]
    tested_exposure: tuple[Positive, Positive] = Field(description="In hours at `reference_c`")
    unit_sd: float = Field(ge=0, le=3, description="Of growth, between units")
    level_sd: float = Field(ge=0.001, le=3, description="Of the law's growth, amid the tested exposures")
    exponent_sd: float = Field(ge=0, le=1)
    baseline_um: Positive | None = Field(None, description="The as-built size in the tests")
    borrowed: bool = Field(False, description="Whether it is the fallback's, for lack of tests")
    doubts: tuple[Notice, ...] = Field((), max_length=20, description="Warnings for whatever rests on it")

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.in_um and DAMAGE_POWER.get(self.indicator, 1.0) != 1:
            raise ValueError(f"{self.indicator} cannot grow `in_um`, since its damage is a power of its size")
        if self.tested_c[0] > self.tested_c[1]:
            raise ValueError("`tested_c` must be in ascending order")
        return self


class Everyday(Input):
    """The service that a calibration for hardware in general is meant for. Its intervals allow for all of it."""

    swing_c: tuple[Positive, Positive]
    cycle_hours: tuple[Positive, Positive]
    temp_c: tuple[Celsius, Celsius]


class MeasuredLife(Input):
    """The characteristic life found by test at a mean cycle temperature."""

    temp_c: Celsius
    cycles: float = Field(ge=1e-3, le=1e15)


class LifeLaw(Input):
    """`life = coefficient * (growth exponent) ** exponent`."""

    coefficient: float = Field(ge=1, le=1e9)
    exponent: float = Field(ge=-5, le=5)


class Life(Fitted):
    """Weibull life under the test cycle, and how it scales to other cycles.

    `covariance` is of each measured ln life, the swing exponent and the frequency exponent.
    """

    source: str
    swing_c: float = Field(ge=1, le=500)
    cycle_hours: float = Field(ge=1e-3, le=1e4)
    measured: tuple[MeasuredLife, ...] = ()
    tested_c: tuple[Celsius, Celsius] | None = Field(None, description="If not the range of `measured`")
    laws: dict[IndicatorName, LifeLaw] = Field(default_factory=dict)
    scale_sd: float = Field(ge=0, le=2)
    shape: float = Field(ge=0.1, le=50)
    swing_exponent: float = Field(ge=-10, le=15)
    frequency_exponent: float = Field(ge=-5, le=5)
    peak_activation_k: float = Field(0.0, ge=0, le=2e4, description="If life follows the peak, and not the mean")
    assumptions: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if len(self.measured) == 1:
            raise ValueError("`measured` needs two temperatures or more, or none")
        _require_ascending([life.temp_c for life in self.measured], "measured")
        if self.covariance is not None and not self.measured:
            raise ValueError("`covariance` goes with `measured` lives")
        self.require_covariance(len(self.measured) + 2)
        return self

    @property
    def forecast_shape(self) -> float:
        """The Weibull shape, lowered for the doubt about it."""
        return max(self.shape / self.widening, 0.1)


class PowerLaw(Input):
    """`cycles = coefficient * strain ** exponent`."""

    coefficient: float = Field(ge=1e-30, le=1e9)
    exponent: float = Field(ge=-10, le=-0.1)


class StrainLaws(Input):
    """The characteristic `life` from the as-built shear strain range, and what is `remaining` from today's."""

    source: str
    life: PowerLaw
    remaining: PowerLaw
    life_sd: float = Field(ge=0.001, le=2)
    tested_strain: tuple[Positive, Positive]
    exponent_sd: float | None = Field(None, ge=0, le=10, description="Of the life's exponent, if it was fitted")
    doubts: tuple[Notice, ...] = Field((), max_length=20, description="Warnings for whatever rests on them")


class CrackLaw(Input):
    """How the cracked share of a joint's width follows the share of its life, and how joints scatter.

    No crack is seen until `initiation_share` of the life is used, and it then grows steadily across. The lives of a
    build's joints are Weibull, and none is shorter than `failure_free_share` of the characteristic life.
    """

    source: str
    initiation_share: float = Field(ge=1e-3, le=0.9, description="The median, among joints")
    initiation_sd: float = Field(ge=0, le=3, description="Of ln (cycles to start over cycles to cross)")
    section_sd: float = Field(ge=0, le=0.5, description="Of a half-cracked share, since a section is one chord")
    missed: float = Field(ge=0, le=0.5, description="The chance that a section misses a crack that has just begun")
    shape: float = Field(ge=0.5, le=50)
    failure_free_share: float = Field(ge=0, le=0.95)
    assumptions: tuple[str, ...] = ()
    doubts: tuple[Notice, ...] = Field((), max_length=20, description="Warnings for whatever rests on it")


class Calibration(Input):
    """The content of a calibration file."""

    format_version: Literal[1, 2, 3]
    name: str
    version: str
    description: str
    alloy: str
    finish: str
    source: str
    solidus_c: Celsius
    indicator_correlation: float = Field(ge=0, le=0.99)
    growth: list[GrowthLaw] = Field([])
    diffusion: list[DiffusionLaw] = Field([], max_length=2, description="Serves where `growth` has no law")
    life: Life | None = None
    strain: StrainLaws | None = None
    crack: CrackLaw | None = Field(None, description="If not the published law")
    fallback: str | None = Field(None, description="The built-in calibration that lends a missing regime")
    gives_way: bool = Field(False, description="Whether, away from its tests, growth is by the fallback's diffusion")
    temp_sd_c: float = Field(0.0, ge=0, le=MAX_TEMP_SD_C, description="Of a case's hot end, unless the case says")
    everyday: Everyday | None = None
    assumptions: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len({(law.indicator, law.regime) for law in self.growth}) < len(self.growth):
            raise ValueError("`growth` has two laws for the same indicator and regime")
        if len({law.indicator for law in self.diffusion}) < len(self.diffusion):
            raise ValueError("`diffusion` has two laws for the same indicator")
        if not self.growth and not self.diffusion:
            raise ValueError("`growth` or `diffusion` needs a law")
        if self.gives_way and self.fallback is None:
            raise ValueError("`gives_way` needs a `fallback`")
        cycled = set(self.laws("cycling"))
        if bool(cycled) != bool(self.life):
            raise ValueError("`life` and the cycling growth laws need each other")
        if ("strain" in cycled) != bool(self.strain):
            raise ValueError("`strain` and a cycling growth law for the strain need each other")
        if self.life and not self.life.measured and self.diffusion:
            raise ValueError("`diffusion` needs `life.measured`, since its exponent says nothing of life")
        sized, named = cycled & set(SIZES), set(self.life.laws if self.life else ())
        if self.life and not (sized >= named if self.life.measured else sized == named and named):
            raise ValueError("`life.laws` must name the indicators that have a cycling growth law")
        return self

    def laws(self, regime: Regime) -> dict[IndicatorName, GrowthLaw | DiffusionLaw]:
        """The law that each indicator of a case follows in this regime."""
        found: dict[str, GrowthLaw | DiffusionLaw] = {law.indicator: law for law in self.diffusion}
        found |= {law.indicator: law for law in self.growth if law.regime == regime}
        return {name: found[name] for name in GROWTH_NAMES if name in found}

    def power_laws(self, regime: Regime) -> dict[IndicatorName, GrowthLaw]:
        """Those of the laws that hold in this regime alone."""
        return {name: law for name, law in self.laws(regime).items() if isinstance(law, GrowthLaw)}

    @property
    def predates_diffusion(self) -> bool:
        """Whether it is of format 1 or 2. Those keep their own defaults, so that old assessments can be repeated."""
        return self.format_version < 3

    @property
    def by_time(self) -> bool:
        """Whether every size follows time at temperature, so that cycling and storage need not be told apart."""
        return bool(self.diffusion) and not any(law.indicator in SIZES for law in self.growth)

    def tested_c(self, regime: Regime) -> tuple[float, float]:
        """The aging or mean cycle temperatures that all of a regime's laws cover."""
        ranges = [law.tested_c for law in self.laws(regime).values()]
        if regime == "cycling" and self.life and self.diffusion:  # a diffusion law knows no mean temperature
            lives = self.life.tested_c or (self.life.measured[0].temp_c, self.life.measured[-1].temp_c)
            ranges = [law.tested_c for law in self.power_laws(regime).values()] or [lives]
        lows, highs = zip(*([(low, high) for low, high in ranges if low < high] or ranges), strict=True)
        return (max(lows), min(highs)) if max(lows) < min(highs) else (min(lows), max(highs))

    def conditions(self, regime: Regime) -> str | None:
        """Where the laws of a regime hold, in words; None if it has none."""
        laws = self.laws(regime)
        if not laws:
            return None
        if self.everyday and regime == "cycling":
            swing, hours, temp_c = (span(*ends) for _, ends in self.everyday)
            return f"{temp_c} °C, {swing} K swing, {hours} h a cycle"
        if self.by_time:
            return f"time at temperature, for {span(*self.tested_c('aging'))} °C"
        low, high = self.tested_c(regime)
        longest = min(law.tested_exposure[1] for law in laws.values())
        temperatures = span(low, high)
        if regime == "aging" or self.life is None:
            return f"{temperatures} °C, measured to {longest:,g} h"
        law = next(iter(self.power_laws(regime).values()), self.life)
        return (
            f"mean {temperatures} °C, {span(*law.tested_swing_c or [self.life.swing_c])} K swing, "
            f"{span(*law.tested_cycle_hours or [self.life.cycle_hours])} h a cycle, "
            f"growth measured to {longest:,g} cycles"
        )


def _require_ascending(values: list[float], name: str) -> None:
    if any(a >= b for a, b in pairwise(values)):
        raise ValueError(f"`{name}` must be in ascending order, without repeats")
