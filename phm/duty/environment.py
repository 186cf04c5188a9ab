"""What a joint goes through: one cycle, steady aging, a daily mix of them, or a logger's record."""

import os
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from phm.core.schema import UNIT, Input, Number, Regime
from phm.core.units import MAX_TEMP_SD_C, MIN_SWING_C, Celsius, Day, Exposure

MAX_PARTS = 50
MAX_OFFSET_C = 200.0


_FIELDS_OF: dict[Regime, tuple[str, ...]] = {
    "aging": ("temp_c", "hours", "hours_per_day"),
    "cycling": ("t_min_c", "t_max_c", "cycles", "cycle_hours", "dwell_hours", "cycles_per_day"),
}


class Environment(Input):
    """Thermal cycling or steady aging, at the joint."""

    kind: Regime = Field("cycling", description="If left out, the other fields decide")
    t_min_c: Celsius | None = None
    t_max_c: Celsius | None = None
    temp_c: Celsius | None = Field(None, description="Aging temperature")
    cycle_hours: Number | None = Field(None, ge=1e-3, le=1e4, description="One cycle's length")
    dwell_hours: Number | None = Field(
        None, ge=0, le=1e4, description="Time at t_max_c in each cycle; by default a quarter of it"
    )
    cycles_per_day: Number | None = Field(None, ge=1e-4, le=1e5, description="Gives a due date")

    @model_validator(mode="before")
    @classmethod
    def _kind_from_fields(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        kind = data.get("kind")
        if kind is None or (kind == "mixed" and (data.get("mix") or data.get("log"))):
            kind = "aging" if any(data.get(name) is not None for name in _FIELDS_OF["aging"]) else "cycling"
        if isinstance(kind, str):
            kind = kind.strip().lower().replace("ageing", "aging")
        return {**data, "kind": kind}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        other: Regime = "aging" if self.kind == "cycling" else "cycling"
        for name in _FIELDS_OF[other]:
            if getattr(self, name, None) is not None:
                raise ValueError(f'`{name}` belongs to kind = "{other}", but this is "{self.kind}"')
        if self.t_min_c is not None and self.t_max_c is not None:
            if self.t_min_c > self.t_max_c:
                raise ValueError(f"t_min_c ({self.t_min_c:g}) is above t_max_c ({self.t_max_c:g}); swap them")
            if self.t_max_c - self.t_min_c < MIN_SWING_C:
                raise ValueError('t_min_c and t_max_c make no cycle; use kind = "aging" with temp_c')
        if self.cycle_hours is not None and (self.dwell_hours or 0) >= self.cycle_hours:
            raise ValueError(f"dwell_hours ({self.dwell_hours:g}) must be under cycle_hours ({self.cycle_hours:g})")
        return self

    def describe(self) -> str:
        """In words, such as "cycling from 20 to 105 °C, 2 h a cycle"."""
        if self.kind == "aging":
            return "aging, temperature unknown" if self.temp_c is None else f"aging at {self.temp_c:g} °C"
        low, high = ("unknown" if end is None else f"{end:g}" for end in (self.t_min_c, self.t_max_c))
        text = "cycling, temperatures unknown" if low == high == "unknown" else f"cycling from {low} to {high} °C"
        text += f", {self.cycle_hours:g} h a cycle" if self.cycle_hours else ""
        return text + ("" if self.dwell_hours is None else f", {self.dwell_hours:g} h at the hot end")


class Known(Environment):
    """An environment whose temperatures are all given."""

    def require(self, cycling: str, aging: str) -> None:
        """Refuse it unless it has its temperatures, and the field named here for its kind."""
        needed = ("t_min_c", "t_max_c", cycling) if self.kind == "cycling" else ("temp_c", aging)
        if missing := [name for name in needed if getattr(self, name) is None]:
            raise ValueError(f"{self.kind} needs {', '.join(needed)} here; {missing[0]} is missing")


class Part(Known):
    """One kind of cycle or of storage, and how much of it a day holds."""

    hours_per_day: Number | None = Field(None, gt=0, le=24, description="Of aging")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require("cycles_per_day", "hours_per_day")
        return self

    @property
    def amount(self) -> float:
        """Its cycles or hours in a day."""
        return self.cycles_per_day or self.hours_per_day or 0.0


class Stage(Known):
    """A known spell of storage or cycling that came before the present service."""

    cycles: Exposure | None = None
    hours: Exposure | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require("cycles", "hours")
        return self

    @property
    def amount(self) -> float:
        """Its cycles or hours."""
        return self.cycles or self.hours or 0.0


class LogFile(Input):
    """A temperature log that stands for typical days, with the options of `phm profile`."""

    file: str = Field(min_length=1, max_length=1000)
    offset_c: Number = Field(
        0.0, ge=-MAX_OFFSET_C, le=MAX_OFFSET_C, description="How much hotter the joint is than the probe"
    )
    gaps: Literal["typical", "idle"] | None = Field(None, description="Whether the joint was at rest in them")
    min_swing_c: Number | None = Field(None, ge=0, le=500)
    column: dict[Literal["time", "temp"], str] = Field(default_factory=dict)
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None


class Mission(Environment):
    """One environment, or in its place a daily `mix` or a `log`."""

    mix: list[Part] | None = Field(None, min_length=1, max_length=MAX_PARTS)
    log: LogFile | None = None
    temp_sd_c: Number | None = Field(
        None, ge=0, le=MAX_TEMP_SD_C, description="Standard deviation of the hot end; by default the calibration's"
    )

    @field_validator("log", mode="before")
    @classmethod
    def _bare_path(cls, log: Any) -> Any:
        return {"file": os.fspath(log)} if isinstance(log, str | os.PathLike) else log

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.mix is not None and self.log is not None:
            raise ValueError("give `mix` or `log`, not both")
        for name in (*_FIELDS_OF["cycling"], *_FIELDS_OF["aging"]) if self.mixed else ():
            if getattr(self, name, None) is not None:
                hint = "give the logged age as `days`" if name in UNIT.values() else "that already sets it"
                raise ValueError(f"`{name}` does not go with `{'mix' if self.mix else 'log'}`; {hint}")
        return self

    @property
    def mixed(self) -> bool:
        """Whether it is a mix or a log, and so counts in days."""
        return self.mix is not None or self.log is not None

    def describe(self) -> str:
        """In words, with each part of a mix."""
        if self.log is not None:
            return f"days like those in {self.log.file}"
        if self.mix is not None:
            return "each day " + "; ".join(f"{p.amount:g} {UNIT[p.kind]} of {p.describe()}" for p in self.mix)
        return super().describe()


class Service(Mission):
    """What the joint has been through. What is not known is left out."""

    cycles: Exposure | None = Field(None, description="Logged age at the last inspection")
    hours: Exposure | None = Field(None, description="The same, for aging")
    days: Exposure | None = Field(None, description="The same, for a mix or a log")
    years: Number | None = Field(None, ge=0, le=200, description="In service, at the last inspection")
    since: Day | None = Field(None, description="When service began; the last inspection needs its date")
    before: list[Stage] | None = Field(None, max_length=MAX_PARTS, description="Earlier spells, oldest first")

    @model_validator(mode="after")
    def _days_are_for_mixes(self) -> Self:
        if self.days is not None and not self.mixed:
            raise ValueError(f"`days` goes with `mix` or `log`; give the logged age as `{UNIT[self.kind]}`")
        if self.years is not None and self.since is not None:
            raise ValueError("give `years` or `since`, not both")
        return self

    @property
    def unit(self) -> str:
        """Of its age."""
        return "days" if self.mixed else UNIT[self.kind]

    @property
    def per_day(self) -> float | None:
        """How much of its age a day adds, if that is known."""
        return {"days": 1.0, "hours": 24.0, "cycles": self.cycles_per_day}[self.unit]

    @property
    def logged_age(self) -> float | None:
        """As given in its own unit. `Case.logged_age` also knows the calendar."""
        age: float | None = getattr(self, self.unit)
        return age

    def describe(self) -> str:
        """In words, beginning with the earlier spells."""
        earlier = [f"{stage.amount:,g} {UNIT[stage.kind]} of {stage.describe()}" for stage in self.before or ()]
        return ", then ".join([*earlier, super().describe()])
