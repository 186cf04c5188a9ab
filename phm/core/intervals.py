"""Estimates with their intervals, as results give them."""

from phm.core.schema import Output


class Interval(Output):
    """A median and a central interval that holds the assessment's `confidence`."""

    unit: str
    median: float
    low: float
    high: float


class Bounds(Output):
    """A central interval that holds the assessment's `confidence`."""

    low: float
    high: float


class EquivalentStorage(Interval):
    """The hours at `temp_c` that would have done the same growth."""

    temp_c: float
