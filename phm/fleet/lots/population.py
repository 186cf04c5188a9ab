"""A lot's units as arrays, and the calendar by which their ages move on."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from models.arrays import FloatArray
from phm.core.schema import Output

AGE_DIGITS = 4  # units that agree so far share their figures, which keeps a million of them to a few thousand cohorts
PACE_DIGITS = 2  # of a rate that is worked out from a count and a time, and is no surer than that


class State(IntEnum):
    """What has become of a unit. The numbers are stored, so they cannot change."""

    IN_SERVICE = 0
    FAILED = 1
    REMOVED = 2
    SECTIONED = 3

    @property
    def label(self) -> str:
        """As results give it, such as "in service"."""
        return self.name.lower().replace("_", " ")


class Clock(Output):
    """How a lot counts age: in cycles, or in days for a mix or a log. `per_day` is what a day adds, if it is known."""

    unit: str
    per_day: float | None
    usual_age: float | None

    def rate(self, pace: FloatArray) -> FloatArray:
        """What a day adds to the age of units with these cycles a day of their own, or 0 for none. NaN if unknown."""
        return np.where(pace > 0, pace, self.per_day or np.nan)


@dataclass(frozen=True)
class Population:
    """Each entry stands for `count` units of one `state`, which had this `age` on the `day` with this ordinal.

    `pace` is their own cycles a day, or 0 for the lot's. `name` is empty, except for a unit that stands alone.
    """

    state: np.ndarray
    age: FloatArray
    day: np.ndarray
    pace: FloatArray
    count: np.ndarray
    name: np.ndarray

    @classmethod
    def of(cls, rows: list[tuple[int, float, int, float, int, str]]) -> "Population":
        """From rows of the six fields, in order."""
        columns = list(zip(*rows, strict=True)) or [()] * 6
        kinds = (int, float, int, float, int, object)
        return cls(*(np.array(column, dtype=kind) for column, kind in zip(columns, kinds, strict=True)))

    def take(self, which: np.ndarray) -> "Population":
        """The entries that a mask or indices pick."""
        return Population(*(getattr(self, each.name)[which] for each in fields(self)))

    def having(self, state: State) -> "Population":
        """Those in this state."""
        return self.take(self.state == state)

    @property
    def size(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    def ages_on(self, day: int, clock: Clock) -> FloatArray:
        """The ages on a later day, if those in service have gone on at their pace."""
        running = np.maximum(day - self.day, 0) * (self.state == State.IN_SERVICE)
        return np.asarray(self.age + running * np.nan_to_num(clock.rate(self.pace)))


def rounded(values: FloatArray, digits: int) -> FloatArray:
    """To this many significant digits."""
    power = digits - 1 - np.floor(np.log10(np.maximum(values, 1e-9)))
    up, down = 10.0 ** np.maximum(power, 0), 10.0 ** np.maximum(-power, 0)
    return np.asarray(np.round(values * up / down) * down / up)
