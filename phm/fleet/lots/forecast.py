"""The failures to expect among a lot's units in service, and what one more sample would do for that forecast."""

import datetime
import math
from itertools import pairwise

import numpy as np
import pandas as pd

from models.arrays import FloatArray, weighted_quantile
from models.lots.counts import FailureCount
from models.lots.samples import merged, share_masses
from phm.core.intervals import Interval
from phm.core.text import about, amount, percent
from phm.core.units import DAYS_A_YEAR
from phm.fleet.lots.outlook import Schedule
from phm.fleet.lots.population import Population, State
from phm.fleet.lots.result import FailureForecast, Month, NextSample

DEFAULT_DAYS = 365
MAX_DAYS = 10_958  # thirty years
MONTH_DAYS = DAYS_A_YEAR / 12
# Units this close in ln age and ln pace are forecast together, at their mean, which moves a count by under 1 %.
AGE_STEP = 0.03
PACE_STEP = 0.15
SAMPLED_AT = 0.9  # the quantile of age at which a further sample is taken: old units tell most, and the oldest are few
UNLIKELY_READING = 1e-4
WORTH_CUTTING = 0.05  # the share by which an interval must narrow


class Exposure:
    """The units in service on one day, in classes."""

    def __init__(self, schedule: Schedule, units: Population, today: datetime.date) -> None:
        units = units.having(State.IN_SERVICE)
        self.schedule, self.size = schedule, units.size
        age = units.ages_on(today.toordinal(), schedule.clock) + schedule.outlook.head_start
        pace, count = schedule.cycles_per_day(units.pace), units.count.astype(float)
        self.dated = not np.isnan(pace).any()
        self.old_age = float(weighted_quantile(age, count, np.array(SAMPLED_AT))) if units.size else 0.0
        own = schedule.inspected_among(units)
        self._own = [(schedule.known[units.name[index]], age[index], pace[index]) for index in own]
        age, pace, count = (np.delete(each, own) for each in (age, np.nan_to_num(pace, nan=1.0), count))
        key = np.round(np.log1p(age) / AGE_STEP) * 1e3 + np.round(np.log(pace) / PACE_STEP)
        group = pd.factorize(key)[0]
        self._count = np.bincount(group, count).astype(float)
        self._age, self._pace = (np.bincount(group, count * each) / self._count for each in (age, pace))

    def chances(self, days: float) -> FloatArray:
        """Of failure within so many days, over (class, draw)."""
        draws, stretch = self.schedule.draws, self.schedule.stretch
        ones = np.ones(len(draws.life))
        own = [life.chance_of_failure(age, ones * days * pace / stretch) for life, age, pace in self._own]
        return np.vstack([draws.chance_of_failure(self._age, self._pace * days), *own])

    def count(self, chances: FloatArray) -> FailureCount:
        """The number of failures that these chances add up to."""
        return FailureCount.of(chances, np.append(self._count, np.ones(len(self._own))))

    def interval(self, count: FailureCount, weight: FloatArray | None = None) -> Interval:
        """In whole units."""
        return Interval.of("units", np.minimum(count.quantile(self.schedule.levels, weight), self.size))


def forecast_failures(exposure: Exposure, today: datetime.date, days: int) -> FailureForecast:
    """Month by month, where a month is a twelfth of a year."""
    if not exposure.dated:
        return FailureForecast(date=today, days=days, failures=None, failures_mean=None, by_month=[])
    edges = [0, *(round(MONTH_DAYS * month) for month in range(1, max(round(days / MONTH_DAYS), 1))), days]
    months, before = [], exposure.chances(0.0)
    for number, (first, last) in enumerate(pairwise(edges), start=1):
        so_far = exposure.chances(last)
        within, before = exposure.count(so_far - before), so_far
        months.append(
            Month(
                **dict(exposure.interval(within)),
                month=number,
                start=today + datetime.timedelta(first),
                end=today + datetime.timedelta(last - 1),
                mean=within.mean.mean(),
                cumulative=exposure.interval(exposure.count(so_far)),
            )
        )
    mean = sum(each.mean for each in months)
    return FailureForecast(date=today, days=days, failures=months[-1].cumulative, failures_mean=mean, by_month=months)


def next_sample(exposure: Exposure, readings: FloatArray, days: int) -> NextSample | None:
    """The intervals to expect, on average over the `readings` that a random section might give."""
    schedule = exposure.schedule
    age, draws = exposure.old_age - schedule.outlook.head_start, schedule.draws
    if age <= 0:
        return None
    joint = merged(readings) @ share_masses(draws.scatter, exposure.old_age / draws.life, draws.shape).T
    joint = joint[joint.sum(1) > UNLIKELY_READING * joint.sum()]
    count = exposure.count(exposure.chances(days)) if exposure.dated else None

    def widths(weight: FloatArray) -> tuple[float, float]:
        low, high = weighted_quantile(draws.life * draws.stretch, weight, schedule.levels[1:])
        failures = None if count is None else exposure.interval(count, weight)
        return math.log(high / low), 0.0 if failures is None else failures.high - failures.low

    now = np.array(widths(np.ones(len(draws.life))))
    after = np.minimum(np.average([widths(each) for each in joint], axis=0, weights=joint.sum(1)), now)
    gain = float(np.max(1 - (after + 1e-12) / (now + 1e-12)))
    text = f"One more section of a unit drawn at random, at about {amount(age, schedule.clock.unit)}, should narrow "
    text += f"the interval of the life from a factor of {math.exp(now[0]):.2f} to {math.exp(after[0]):.2f}"
    if round(after[1]) < now[1]:
        text += f", and that of the failures from a width of {about(now[1])} units to {about(round(after[1]))}"
    return NextSample(
        age=age,
        life_factor=math.exp(now[0]),
        life_factor_after=math.exp(after[0]),
        failures_width=None if count is None else now[1],
        failures_width_after=None if count is None else after[1],
        summary=f"{text}." + f" That is under {percent(WORTH_CUTTING)}, so it buys little." * (gain < WORTH_CUTTING),
    )
