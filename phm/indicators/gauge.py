"""Indicators that measure fatigue itself, and so gauge the share of one joint's own life that is used."""

from abc import abstractmethod
from dataclasses import dataclass

from models.arrays import FloatArray
from models.joint_life import ShareEvidence
from phm.core.notes import Notes
from phm.duty.service_history import ServiceHistory
from phm.indicators.base import Indicator, Observations
from phm.indicators.results import IndicatorResult


@dataclass(frozen=True)
class Condition:
    """What the last reading shows, with no model.

    `state` completes "the joint ...", as in "is cracked through". `worn` is whether the reading stands clear of zero.
    `over_limit` is a sentence of advice, or empty if the reading is within the case's limit.
    """

    state: str
    worn: bool
    failed: bool
    over_limit: str


class LifeGauge(Indicator):
    """It needs no baseline and no growth law. Of several joints, the worst counts."""

    has_baseline = False
    sighting: str
    """The code of the warning that says it was seen in an image of something else."""
    when_sighted: str
    """The advice that then asks for it to be measured."""

    @abstractmethod
    def premises(self, history: ServiceHistory) -> Notes:
        """What any use of its readings assumes, and the doubts about its law."""

    @abstractmethod
    def evidence(self, seen: Observations, history: ServiceHistory, notes: Notes) -> ShareEvidence:
        """What its readings say of the share of the joint's life."""

    @abstractmethod
    def possible_readings(self, history: ServiceHistory) -> FloatArray:
        """The chance of each reading that one more joint might give, over (reading, `LN_SHARES`)."""

    @abstractmethod
    def condition(self, seen: Observations, limit: float) -> Condition:
        """The joint as found, against the greatest value that the case allows."""

    @abstractmethod
    def expected(self, used: FloatArray, history: ServiceHistory) -> FloatArray:
        """Its typical value at each share of a joint's life, for its figure."""

    @abstractmethod
    def result(self, seen: Observations, history: ServiceHistory) -> IndicatorResult:
        """Its latest reading with the published point calculation."""
