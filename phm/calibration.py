"""Calibrations: growth and life constants with their scatter, source and tested range."""

import hashlib
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from phm.case import Celsius
from phm.errors import PhmError
from phm.files import read_document
from phm.schema import Indicator, Input, Regime, suggest, validate

FORMAT_VERSION = 1
BUILTIN_FOLDER = Path(__file__).parent / "builtin"


class GrowthPoint(Input):
    """`damage = coefficient * exposure ** exponent` at an aging or mean cycle temperature."""

    temp_c: Celsius
    coefficient: float = Field(ge=1e-12, le=1e3)
    exponent: float = Field(ge=0.01, le=5)


class GrowthLaw(Input):
    """One indicator's growth in one regime. The scatters are standard deviations of logarithms."""

    indicator: Indicator
    regime: Regime
    form: Literal["tabulated"]
    source: str
    points: list[GrowthPoint] = Field(min_length=2)
    tested_exposure: tuple[float, float]
    unit_sd: float = Field(ge=0, le=3, description="Of damage, between units")
    level_sd: float = Field(ge=0.001, le=3, description="Of the law's damage, amid the tested exposures")
    exponent_sd: float = Field(ge=0, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_ascending([point.temp_c for point in self.points], "points")
        _require_ascending([0.0, *self.tested_exposure], "tested_exposure")
        return self

    @property
    def tested_c(self) -> tuple[float, float]:
        return self.points[0].temp_c, self.points[-1].temp_c


class MeasuredLife(Input):
    """The characteristic life found by test at a mean cycle temperature."""

    temp_c: Celsius
    cycles: float = Field(ge=1, le=1e9)


class LifeLaw(Input):
    """`life = coefficient * (growth exponent) ** exponent`."""

    coefficient: float = Field(ge=1, le=1e9)
    exponent: float = Field(ge=-5, le=5)


class Life(Input):
    """Weibull life under the test cycle, and how it scales to other cycles."""

    source: str
    swing_c: float = Field(ge=1, le=500)
    cycle_hours: float = Field(ge=1e-3, le=1e4)
    measured: tuple[MeasuredLife, ...] = ()
    laws: dict[Indicator, LifeLaw]
    scale_sd: float = Field(ge=0, le=2)
    shape: float = Field(ge=0.5, le=50)
    swing_exponent: float = Field(ge=0, le=10)
    frequency_exponent: float = Field(ge=-2, le=2)
    assumptions: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if len(self.measured) == 1:
            raise ValueError("`measured` needs two temperatures or more, or none")
        _require_ascending([life.temp_c for life in self.measured], "measured")
        return self


class Calibration(Input):
    """The content of a calibration file."""

    format_version: Literal[1]
    name: str
    version: str
    description: str
    alloy: str
    finish: str
    source: str
    solidus_c: Celsius
    indicator_correlation: float = Field(ge=0, le=0.99)
    growth: list[GrowthLaw] = Field(min_length=1)
    life: Life | None = None
    fallback: str | None = Field(None, description="The built-in calibration that lends a missing regime")
    assumptions: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len({(law.indicator, law.regime) for law in self.growth}) < len(self.growth):
            raise ValueError("`growth` has two laws for the same indicator and regime")
        cycled = set(self.laws("cycling"))
        if cycled != set(self.life.laws if self.life else ()) or (self.life and not cycled):
            raise ValueError("`life.laws` must name exactly the indicators that have a cycling growth law")
        return self

    def laws(self, regime: Regime) -> dict[Indicator, GrowthLaw]:
        return {law.indicator: law for law in self.growth if law.regime == regime}

    def tested_c(self, regime: Regime) -> tuple[float, float]:
        """The aging or mean cycle temperatures that all of a regime's laws cover."""
        ranges = [law.tested_c for law in self.laws(regime).values()]
        return max(low for low, _ in ranges), min(high for _, high in ranges)

    def conditions(self, regime: Regime) -> str | None:
        """Where the laws of a regime hold, in words; None if it has none."""
        laws = self.laws(regime)
        if not laws:
            return None
        low, high = self.tested_c(regime)
        longest = min(law.tested_exposure[1] for law in laws.values())
        if regime == "aging" or self.life is None:
            return f"{low:g} to {high:g} °C, measured to {longest:,g} h"
        return (
            f"mean {low:g} to {high:g} °C, {self.life.swing_c:g} K swing, "
            f"{self.life.cycle_hours:g} h a cycle, growth measured to {longest:,g} cycles"
        )


def _require_ascending(values: list[float], name: str) -> None:
    if any(a >= b for a, b in pairwise(values)):
        raise ValueError(f"`{name}` must be in ascending order, without repeats")


@dataclass(frozen=True)
class CalibrationFile:
    """A calibration and the hash of the file that it came from."""

    calibration: Calibration
    sha256: str

    def for_regime(self, regime: Regime) -> "CalibrationFile":
        """This file if it covers the regime, or else its fallback."""
        own = self.calibration
        if own.laws(regime):
            return self
        if own.fallback is not None and builtin(own.fallback).calibration.laws(regime):
            return builtin(own.fallback)
        raise PhmError("not_calibrated", f"calibration {own.name!r} has no {regime} laws; choose one that has")


@cache
def builtin_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in BUILTIN_FOLDER.glob("*.json")))


@cache
def builtin(name: str) -> CalibrationFile:
    """A calibration that ships with the program."""
    if name not in builtin_names():
        hint = suggest(name, list(builtin_names()))
        raise PhmError("unknown_calibration", f"no calibration is named {name!r}; {hint}")
    return read_calibration(BUILTIN_FOLDER / f"{name}.json")


def find_calibration(name: str, folder: Path) -> CalibrationFile:
    """A built-in calibration by name, or else a file relative to `folder`."""
    plain = name.strip().lower()
    if plain in builtin_names() or not any(mark in name for mark in "./\\"):
        return builtin(plain)
    return read_calibration(folder / name.replace("\\", "/"))


def read_calibration(path: Path) -> CalibrationFile:
    document = read_document(path, "invalid_calibration")
    found = document.data.get("format_version") if isinstance(document.data, dict) else None
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise PhmError(
            "newer_format",
            f"{path}: calibration format {found} is newer than this release reads ({FORMAT_VERSION}); "
            "upgrade solder-phm",
        )
    calibration = validate(Calibration, document.data, "invalid_calibration", str(path))
    return CalibrationFile(calibration, hashlib.sha256(document.raw).hexdigest())
