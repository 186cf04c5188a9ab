"""All that is needed to answer for any unit of a lot, at any age and risk, without the lot's evidence."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import FloatArray
from models.lots.remaining import KnownLife, RiskTable
from models.lots.scatter import LotLife, Scatter
from phm.assessing.advice import SOON_DAYS
from phm.assessing.findings import PLAN_USED, URGENT_USED
from phm.assessing.life_left import due_date
from phm.cases.result import Rul
from phm.core.schema import Notice, Output
from phm.fleet.due_dates import DEFAULT_RISK, GROUPS, UNDATED, DueAt
from phm.fleet.lots.population import Clock, Population
from phm.fleet.lots.result import UnitResult

URGENT, OVERDUE, REVIEW, _, PLAN, ROUTINE = range(len(GROUPS))


class Inspected(Output):
    """A unit that stays in service after its own joint was read: the chance that its life has `ended` by each age."""

    ages: list[float]
    ended: list[float]
    over_limit: bool


class LotOutlook(Output):
    """The service stores this, so a field can be added but never changed. Its ages include the `head_start`.

    `cycles_per_day` is that of the coming service. With `own_pace`, a unit's own takes its place.
    """

    clock: Clock
    confidence: float
    head_start: float
    cycles_per_day: float | None
    own_pace: bool
    doubted: bool
    warnings: list[Notice]
    lognormal: bool
    failure_free: float
    life: list[float]
    shape: list[float]
    stretch: list[float]
    ages: list[float]
    risks: list[float]
    ln_cycles: list[list[float]]
    inspected: dict[str, Inspected]


@dataclass(frozen=True)
class Standing:
    """For each entry: its place among the `GROUPS`, and what orders it there, which is its due date's ordinal."""

    rank: np.ndarray
    due: FloatArray
    used: FloatArray


class Schedule:
    """An outlook, ready to be asked about many units at once."""

    def __init__(self, outlook: LotOutlook) -> None:
        self.outlook, self.clock = outlook, outlook.clock
        self.levels = np.array([0.5, (1 - outlook.confidence) / 2, (1 + outlook.confidence) / 2])
        self.table = RiskTable(np.array(outlook.ages), np.array(outlook.risks), np.array(outlook.ln_cycles))
        self.known = {
            name: KnownLife(np.array(own.ages), np.array(own.ended)) for name, own in outlook.inspected.items()
        }
        self._life, self._short_life = np.quantile(outlook.life, self.levels[:2])
        self.stretch = float(np.median(outlook.stretch))

    @cached_property
    def draws(self) -> LotLife:
        """The lot's life."""
        each = self.outlook
        return LotLife(
            Scatter(each.lognormal, each.failure_free), *map(np.array, (each.life, each.shape, each.stretch))
        )

    def cycles_per_day(self, pace: FloatArray) -> FloatArray:
        """In the coming service, for units with these paces of their own. NaN where it is unknown."""
        return np.where((pace > 0) & self.outlook.own_pace, pace, self.outlook.cycles_per_day or np.nan)

    def inspected_among(self, units: Population) -> list[int]:
        """The entries that have a life of their own."""
        return [index for index, name in enumerate(units.name) if name in self.known] if self.known else []

    def cycles(self, units: Population, risk: float) -> FloatArray:
        """The further cycles within which each fails with this probability."""
        age = units.age + self.outlook.head_start
        found = self.table.cycles(age, risk)
        for index in self.inspected_among(units):
            found[index] = self.known[units.name[index]].left(age[index], risk) * self.stretch
        return found

    def risk(self, units: Population, more: FloatArray) -> FloatArray:
        """The probability that each fails within this further age."""
        age = units.age + self.outlook.head_start
        found = self.table.risk(age, more * self.stretch)
        for index in self.inspected_among(units):
            found[index] = self.known[units.name[index]].chance_of_failure(age[index], more[[index]])[0]
        return found

    def standing(self, units: Population, today: datetime.date, risk: float = DEFAULT_RISK) -> Standing:
        """How urgent each is, by the rules of an assessment. A life that is nearly used outranks any doubt about it."""
        age, cycles = units.age + self.outlook.head_start, self.cycles(units, risk)
        used, at_most, over_limit = age / self._life, age / self._short_life, np.zeros(len(age), dtype=bool)
        for index in self.inspected_among(units):
            own, years = self.known[units.name[index]], float(age[index])
            used[index], at_most[index] = (years / (years + own.left(years, level)) for level in self.levels[:2])
            over_limit[index] = self.outlook.inspected[units.name[index]].over_limit
        days = cycles / self.cycles_per_day(units.pace)
        due = units.day + np.floor(days)
        due = np.where(due < datetime.date.max.toordinal(), due, UNDATED + cycles)
        planned = (used >= PLAN_USED) | (at_most >= URGENT_USED) | (days < SOON_DAYS) | over_limit
        conditions = [used >= URGENT_USED, due <= today.toordinal(), np.full(len(age), self.outlook.doubted), planned]
        return Standing(np.select(conditions, [URGENT, OVERDUE, REVIEW, PLAN], ROUTINE), due, used)

    def results(self, units: Population, today: datetime.date, risk: float = DEFAULT_RISK) -> list[UnitResult]:
        """The answer for each entry, with its due date at this risk."""
        standing, rates = self.standing(units, today, risk), self.cycles_per_day(units.pace)
        columns = np.array([self.cycles(units, each) for each in (*self.levels, DEFAULT_RISK, risk)]).T.tolist()
        found = []
        for index, (*rul, to_risk) in enumerate(columns):
            rank, rate = int(standing.rank[index]), None if np.isnan(rates[index]) else float(rates[index])
            start, days = datetime.date.fromordinal(int(units.day[index])), None if rate is None else to_risk / rate
            date = None if days is None else due_date(start, days)
            found.append(
                UnitResult(
                    asset=units.name[index],
                    urgency=GROUPS[rank],
                    maintenance_required=None if rank == REVIEW else rank <= OVERDUE,
                    age=units.age[index],
                    life_used=standing.used[index],
                    rul=_rul("cycles", rul, 1.0),
                    rul_days=None if rate is None else _rul("days", rul, rate),
                    due=DueAt(risk=risk, cycles=to_risk, days=days, counted_from=start, date=date),
                )
            )
        return found


def _rul(unit: str, cycles: list[float], each: float) -> Rul:
    median, low, high, b10 = (value / each for value in cycles)
    return Rul(unit=unit, median=median, low=low, high=high, b10=b10)
