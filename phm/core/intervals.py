"""Estimates with their intervals, as results give them."""

from collections.abc import Iterable

from phm.core.schema import Output


class Interval(Output):
    """A median and a central interval that holds the assessment's `confidence`."""

    unit: str
    median: float
    low: float
    high: float

    @classmethod
    def of(cls, unit: str, quantiles: Iterable[float]) -> "Interval":
        """From the median, the low end and the high end, in that order."""
        median, low, high = quantiles
        return Interval(unit=unit, median=median, low=low, high=high)


class Bounds(Output):
    """A central interval that holds the assessment's `confidence`."""

    low: float
    high: float


class EquivalentStorage(Interval):
    """The hours at `temp_c` that would have done the same growth."""

    temp_c: float
