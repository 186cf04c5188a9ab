"""Cycles and storage as arrays, with a candidate for each value that an unknown part of them could have."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from models.arrays import FloatArray, Floats
from models.diffusion import USUAL_DWELL_SHARE, Heat, cycle_heat
from phm.calibration import Calibration, Life
from phm.core.errors import PhmError
from phm.core.schema import Regime
from phm.core.units import COLDEST_C
from phm.duty.environment import Environment

# Candidates for the temperature, the hot end's error and the cycle's length, when one, two or three are in doubt.
# Alone, the temperatures lie 2.5 K apart, which is finer than a reading can tell them apart.
CANDIDATES = {1: (41, 15, 9), 2: (7, 9, 4), 3: (3, 5, 2)}
HOT_END_REACH_SD = 3.2
UNKNOWN_SWING = (0.3, 1.6)  # times the test's, when only one end of the cycle is given
SAME_CYCLE = 0.05  # swing and duration within this share of the test's are the test's
SHORTEST_USUAL_HOURS = 1.0  # a cycle of unknown length is no shorter, if the day has room for that
MAX_DWELL_SHARE = 0.95  # of a cycle whose length is not given


@dataclass(frozen=True)
class Conditions:
    """Storage at each `temp_c`, or cycles about each. Storage has no swing, and counts in hours."""

    kind: Regime
    temp_c: FloatArray
    swing_c: Floats = 0.0
    cycle_hours: Floats = 1.0
    dwell_share: Floats = USUAL_DWELL_SHARE

    @classmethod
    def tested(cls, life: Life, mean_c: FloatArray) -> Self:
        """A calibration's test cycle, about each mean."""
        return cls("cycling", mean_c, life.swing_c, life.cycle_hours)

    @property
    def t_min_c(self) -> FloatArray:
        """Each cycle's cold end, or the storage temperature."""
        return self.temp_c - self.swing_c / 2

    @property
    def t_max_c(self) -> FloatArray:
        """Each cycle's hot end, or the storage temperature."""
        return self.temp_c + self.swing_c / 2

    @cached_property
    def heat(self) -> Heat:
        """The time at each temperature in one cycle, or in one hour of storage."""
        if self.kind == "aging":
            return Heat(self.temp_c[:, None], np.ones((1, 1)))
        return cycle_heat(self.temp_c, self.swing_c, self.cycle_hours, self.dwell_share)

    def take(self, index: np.ndarray) -> Self:
        """The entries at `index`, which may repeat."""
        ones = np.ones(len(self.temp_c))
        swing, hours, dwell = ((each * ones)[index] for each in (self.swing_c, self.cycle_hours, self.dwell_share))
        return replace(self, temp_c=self.temp_c[index], swing_c=swing, cycle_hours=hours, dwell_share=dwell)


@dataclass(frozen=True)
class Candidates:
    """What a case leaves in doubt, as a weighted grid that its service and its mission share.

    `position` runs from 0 to 1 through the temperatures that are not given, and `length` through the lengths that a
    cycle could have. `hot_end` is the error of the hottest temperature, in standard deviations. With
    `position_is_blind`, the readings say nothing that can be trusted of the position.
    """

    position: FloatArray
    hot_end: FloatArray
    length: FloatArray
    weight: FloatArray
    position_is_blind: bool = False

    @property
    def revisable(self) -> bool:
        """Whether something that the case stated, or left to a default, is open to revision by the readings."""
        return bool(self.hot_end.any() or np.ptp(self.length))

    @classmethod
    def over(cls, temperature: bool = False, hot_end: bool = False, length: bool = False) -> Self:
        """The grid for the things that are in doubt. With none, it is the one middling candidate."""
        temperatures, errors, lengths = CANDIDATES.get(temperature + hot_end + length, (1, 1, 1))
        axes = (
            (np.linspace(0, 1, temperatures) if not (hot_end or length) else _middles(temperatures))
            if temperature
            else [0.5],
            np.linspace(-1, 1, errors) * min(HOT_END_REACH_SD, errors / 2) if hot_end else [0.0],
            _middles(lengths) if length else [0.5],
        )
        position, error, share = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
        weight = np.exp(-0.5 * error**2)
        return cls(position, error, share, weight / weight.sum())


def _middles(count: int) -> FloatArray:
    """Of equal parts of the range from 0 to 1. A few of these stand for it better than its ends would."""
    return np.asarray((np.arange(count) + 0.5) / count)


def temperatures_known(given: Environment) -> bool:
    """Whether both ends of the cycle, or the storage temperature, are given."""
    return given.temp_c is not None or None not in (given.t_min_c, given.t_max_c)


def require_solid(given: Environment, alloy: str, solidus_c: float, section: str) -> None:
    """Refuse a temperature that melts the joint."""
    for name in ("temp_c", "t_max_c", "t_min_c"):
        if (value := getattr(given, name)) is not None and value >= solidus_c:
            raise PhmError(
                "impossible_conditions",
                f"{section}.{name}: {alloy} melts at {solidus_c:g} °C, so at {value:g} °C "
                "the joint is molten and keeps no record. Temperatures are in °C",
            )


def usual_length(given: Environment, life: Life) -> float:
    """A cycle's hours where nothing else tells them: the test's, or as long as its dwell makes usual."""
    return given.cycle_hours or max(life.cycle_hours, (given.dwell_hours or 0.0) / USUAL_DWELL_SHARE)


def length_range(given: Environment, longest: float) -> tuple[float, float]:
    """The hours that a cycle of unstated length could take, if the day leaves `longest` for it."""
    return min(max(SHORTEST_USUAL_HOURS, (given.dwell_hours or 0.0) / MAX_DWELL_SHARE), longest), longest


def conditions_of(given: Environment, calibration: Calibration, position: FloatArray, hours: Floats) -> Conditions:
    """A cycle of these `hours`, or storage. Temperatures that are not given take each `position` in their range."""
    life, low, high = calibration.life, given.t_min_c, given.t_max_c
    coldest, hottest = calibration.tested_c(given.kind)
    tested = coldest + position * (hottest - coldest)
    if given.kind == "aging" or life is None:
        return Conditions("aging", tested if given.temp_c is None else np.array([given.temp_c]))
    least, most = life.swing_c * np.array(UNKNOWN_SWING)
    swing = least + position * (most - least)
    if low is not None and high is not None:
        temp_c, swing = np.array([(low + high) / 2]), np.array([high - low])
    elif high is not None:
        swing *= min(1.0, (high - COLDEST_C + 1) / most)
        temp_c = high - swing / 2
    elif low is not None:
        swing *= min(1.0, (calibration.solidus_c - low) / most)
        temp_c = low + swing / 2
    else:
        temp_c, swing = tested, np.array([life.swing_c])
    dwell = USUAL_DWELL_SHARE if given.dwell_hours is None else np.minimum(given.dwell_hours / hours, 1.0)
    return Conditions("cycling", *np.broadcast_arrays(temp_c, swing, hours, dwell))
