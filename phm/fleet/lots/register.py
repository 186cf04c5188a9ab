"""What reports of usage and of outcomes make of a lot's units, and which of them are refused.

The units are a DataFrame with the `FIELDS` as columns. `age` and `day` are the last known usage. `ended` is the day of
an outcome. If `counted` is 0, that outcome came without an age, and the unit is taken to have gone on at its pace.
"""

import datetime

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.core.notes import Notes
from phm.core.units import MAX_DAYS_AHEAD
from phm.fleet.lots.population import AGE_DIGITS, PACE_DIGITS, Clock, Population, State, rounded
from phm.fleet.lots.unit_table import PACE_RANGE, UNSAID, UnitReports

FIELDS = ("state", "age", "day", "pace", "since", "ended", "counted", "cause")
LEAST_DAYS_FOR_A_PACE = 7
SAME_AGE = 1e-9  # of an age: rounding in a conversion must not pass for a counter that runs backwards


def unknown_units(count: int) -> pd.DataFrame:
    """What is known of units that are new to their lot."""
    return pd.DataFrame(np.nan, index=range(count), columns=list(FIELDS))


def updated(known: pd.DataFrame, said: UnitReports, clock: Clock, today: datetime.date, notes: Notes) -> pd.DataFrame:
    """The units after the reports. `known` has a row for each report, of NaN for a new unit."""
    old = {name: known[name].to_numpy(dtype=float) for name in FIELDS if name != "cause"}
    is_new, was_ended = np.isnan(old["state"]), old["state"] > State.IN_SERVICE
    for days in (said.day, said.since):
        said.refuse(days > today.toordinal() + MAX_DAYS_AHEAD, "has a date that has not come; check the year")
    day = np.where(np.isnan(said.day), today.toordinal(), said.day)
    ends = said.state > State.IN_SERVICE
    # A register goes on calling a sectioned unit removed, and may be late in calling a failed one failed.
    changes_state = ends & ~((old["state"] == State.SECTIONED) & (said.state == State.REMOVED))
    state = np.where(changes_state, said.state, np.nan_to_num(old["state"]))
    pace = _pace(said, old["pace"], day, clock)
    counter, by_calendar = _reported_age(said, old, day, clock.rate(pace), clock)

    backwards = counter < old["age"] * (1 - SAME_AGE)
    problem = f"has {{now:,g}} {clock.unit}, but had {{before:,g}}: a counter cannot run backwards"
    said.refuse(backwards, problem, "counter_backwards", now=counter, before=old["age"])
    rises = counter > old["age"] * (1 + SAME_AGE)
    fills_in = ends & (old["counted"] == 0)
    problem = f"was recorded as {{state}} at {{before:,g}} {clock.unit}, so it cannot have been used since"
    labels = np.array([each.label for each in State])[np.nan_to_num(old["state"]).astype(int)]
    said.refuse(was_ended & rises & ~fills_in, problem, "usage_after_outcome", state=labels, before=old["age"])

    told = np.where(np.isnan(counter), by_calendar, counter)
    idle = ~np.isnan(counter) & ~was_ended & (said.day > old["day"])
    moves = is_new | rises | idle | ~np.isnan(by_calendar)
    age = np.where(moves, _or_assumed(told, is_new, said, clock, notes), old["age"])
    ended = np.where(was_ended & ~(ends & ~np.isnan(said.day)), old["ended"], np.where(ends, day, np.nan))
    return pd.DataFrame(
        {
            "state": state.astype(int),
            "age": age,
            "day": np.where(moves, day, old["day"]).astype(int),
            "pace": pace,
            "since": np.nan_to_num(np.where(np.isnan(said.since), old["since"], said.since)).astype(int),
            "ended": np.nan_to_num(ended).astype(int),
            "counted": ((ends & (is_new | ~np.isnan(told))) | (old["counted"] == 1)).astype(int),
            "cause": pd.Series(
                np.where(said.cause == "", known["cause"].astype(object).fillna(""), said.cause), dtype=object
            ),
        }
    )


def _pace(said: UnitReports, old: FloatArray, day: FloatArray, clock: Clock) -> FloatArray:
    """A unit's own cycles a day. Where its lot states none, its count and its time in service give them."""
    pace = np.where(np.isnan(said.pace), np.nan_to_num(old), said.pace)
    if clock.per_day is not None:
        return pace
    days = np.where(np.isnan(said.days), day - said.since, said.days)
    told = (days >= LEAST_DAYS_FOR_A_PACE) & (said.age > 0) & np.isnan(said.pace)
    pace[told] = rounded(np.clip(said.age[told] / days[told], *PACE_RANGE), PACE_DIGITS)
    return pace


def _reported_age(
    said: UnitReports, old: dict[str, FloatArray], day: FloatArray, rate: FloatArray, clock: Clock
) -> tuple[FloatArray, FloatArray]:
    """The age as it was counted, and else as a first day that is news implies it. Each is NaN elsewhere."""
    by_days = np.isnan(said.age) & ~np.isnan(said.days)
    by_since = np.isnan(said.age) & ~by_days & ~np.isnan(said.since) & (said.since != old["since"])
    problem = "has only a time in service, which gives no age without the lot's `cycles_per_day`"
    said.refuse((by_days | by_since) & np.isnan(rate), problem)
    undated = by_since & np.isnan(said.day) & (said.state > State.IN_SERVICE)
    said.refuse(
        undated, f"is out of service, and needs its age then: its `{clock.unit}`, or the `date` on which it left"
    )
    counter = np.where(by_days, said.days * rate, said.age)
    return counter, np.where(by_since & ~(old["state"] > 0), np.maximum(day - said.since, 0) * rate, np.nan)


def _or_assumed(age: FloatArray, is_new: np.ndarray, said: UnitReports, clock: Clock, notes: Notes) -> FloatArray:
    """A new unit with no age has that of the lot's service. In a table of names alone, it is unused."""
    lacking, table = is_new & np.isnan(age), said.table
    if not lacking.any():
        return age
    in_service = np.isin(said.state, (UNSAID, State.IN_SERVICE))
    names_alone = not said.unused and table.matches.keys() <= {"asset", "status", "lot", "cycles_per_day"}
    ways = "`cycles`, `days` or `since`" if clock.unit == "cycles" else "`days` or `since`, as the lot counts in days"
    unused = f". These columns were not used: {', '.join(said.unused[:8])[:300]}" * bool(said.unused)
    problem = f"has no age; give its {ways}{unused.replace('{', '{{').replace('}', '}}')}"
    said.refuse(lacking & ~(in_service & (names_alone or clock.usual_age is not None)), problem)
    taken = "new" if clock.usual_age is None else f"{clock.usual_age:,.0f} {clock.unit} old, as the lot's service says"
    notes.warn("age_assumed", f"{lacking.sum():,} units have no age, and were taken to be {taken}.")
    return np.where(lacking, clock.usual_age or 0.0, age)


def final_ages(units: pd.DataFrame, clock: Clock) -> FloatArray:
    """Each unit's age at its outcome, or at its last usage if it is in service."""
    uncounted = np.maximum(units["ended"] - units["day"], 0) * (units["counted"] == 0)
    return np.asarray(units["age"] + uncounted * np.nan_to_num(clock.rate(units["pace"].to_numpy())), dtype=float)


def population_of(units: pd.DataFrame, names: np.ndarray, clock: Clock) -> Population:
    """One entry for each unit, with its age rounded to that of its cohort."""
    state = units["state"].to_numpy()
    day = np.where(state == State.IN_SERVICE, units["day"], units["ended"])
    age = rounded(final_ages(units, clock), AGE_DIGITS)
    return Population(state, age, day, units["pace"].to_numpy(), np.ones(len(age), dtype=int), names)
