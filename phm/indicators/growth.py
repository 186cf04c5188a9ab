"""Indicators that follow a growth law from their as-built value, and so tell a joint's age or how hot it ran."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from image_tools.pooling import pool
from models.growth import DAMAGE_POWER
from phm.core.notes import Notes
from phm.duty.service_history import ServiceHistory
from phm.indicators.base import AnyReading, Indicator, Observations
from phm.indicators.results import IndicatorResult, Size

# Readings of one time are in conflict if they differ by this many standard errors, and by this share.
UNLIKE_SD = 4.0
UNLIKE_SHARE = 0.3


class GrowthIndicator(Indicator):
    """A calibration has its growth law. Several readings of one time are averaged."""

    usual_relative_se: float
    """What one field or pair typically gives. It serves for a number that comes without its error."""
    forms: tuple[str, ...]
    """The forms of growth law that physics suggests for it. `phm fit` tries these beside the power laws."""
    diffusion_form: str | None = None
    """The form that it takes by time at temperature, if it follows that."""

    @property
    def power(self) -> float:
        """Damage is `(value / as built) ** power - 1`."""
        return DAMAGE_POWER.get(self.name, 1.0)

    def numbers(self, reading: AnyReading, notes: Notes) -> list[Size]:
        if reading.value is None:
            return []
        if reading.se is None:
            share = self.usual_relative_se
            notes.assume(f"Where the {self.label} has no standard error, it is taken as {100 * share:g} %.")
            return [Size(value=reading.value, se=share * reading.value)]
        return [Size(value=reading.value, se=reading.se)]

    def pooled(self, readings: Sequence[Sequence[Size]], notes: Notes) -> Size:
        sizes = [_mean(fields) for fields in readings]
        # Pooled in silence, unlike readings would get so large an error that none of them counted.
        low, high = min(sizes, key=lambda size: size.value), max(sizes, key=lambda size: size.value)
        if high.value - low.value > max(UNLIKE_SD * np.hypot(low.se, high.se), UNLIKE_SHARE * low.value):
            message = f"The {self.label} at one inspection is both {low.value:.3g} and {high.value:.3g}."
            notes.warn("needs_review", f"{message} They were averaged; remove one if it is wrong.")
        return _mean(sizes)

    def why_unusable(self, history: ServiceHistory) -> str | None:
        return history.why_no_law(self.name)

    @abstractmethod
    def weigh(self, seen: Observations, history: ServiceHistory, notes: Notes) -> tuple[Observations, ServiceHistory]:
        """Its observations with a baseline, and the history as far as they change it, such as in its lives."""

    def tells_without_growth(self, seen: Observations) -> bool:
        """Whether these readings are informative even if its growth over a life is lost in the noise."""
        return False

    def why_so_low(self, history: ServiceHistory) -> str:
        """What may explain far less growth than the logged age implies, as a sentence to add. It may be empty."""
        return ""

    def why_shrunk(self) -> str:
        """What to say of a reading far under its baseline."""
        return f"The {self.label} is well under its baseline, and it cannot shrink. Check both, and their scale."

    @abstractmethod
    def result(self, seen: Observations, history: ServiceHistory, age: float, informative: bool) -> IndicatorResult:
        """Its latest reading with the published point calculation. `age` is the assessment's own estimate."""


def _mean(sizes: Sequence[Size]) -> Size:
    value, se = pool([size.value for size in sizes], [size.se for size in sizes])
    return Size(value=value, se=se)
