"""A lot whose units are in a table, as `phm lot` takes it."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phm.core.notes import Notes
from phm.fleet.due_dates import DEFAULT_RISK, GROUPS, UNDATED
from phm.fleet.lots.analysis import LotAnalysis, Prepared, analyse_lot
from phm.fleet.lots.outlook import OVERDUE, REVIEW
from phm.fleet.lots.population import Population, State
from phm.fleet.lots.register import population_of, unknown_units, updated
from phm.fleet.lots.result import LotAssessment
from phm.fleet.lots.unit_table import read_units
from phm.tables import TableOptions, TableSource

LISTED_UNITS = 1000
UNIX_EPOCH = datetime.date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class AssessedLot:
    """The answer with its working. `units` are those in service, the most urgent first."""

    prepared: Prepared
    analysis: LotAnalysis
    units: Population
    assessment: LotAssessment

    def unit_table(self) -> pd.DataFrame:
        """A row for each unit in service, with the columns of the service's export."""
        schedule, units = self.analysis.schedule, self.units
        standing = schedule.standing(units, self.assessment.date)
        median, low, high, b10 = (schedule.cycles(units, level) for level in (*schedule.levels, DEFAULT_RISK))
        dated = standing.due < UNDATED
        dates = (np.where(dated, standing.due, UNIX_EPOCH) - UNIX_EPOCH).astype("datetime64[D]").astype(str)
        return pd.DataFrame(
            {
                "asset": units.name,
                "urgency": np.array(GROUPS)[standing.rank],
                "maintenance_required": np.select(
                    [standing.rank <= OVERDUE, standing.rank == REVIEW], ["yes", "unknown"], "no"
                ),
                "due_date": np.where(dated, dates, ""),
                **{"rul_cycles": median, "rul_low": low, "rul_high": high, "rul_b10": b10},
                "rul_days": median / schedule.cycles_per_day(units.pace),
                **{"age": units.age, "age_unit": schedule.clock.unit, "life_used": standing.used},
            }
        )


def assess_lot(
    prepared: Prepared, table: TableSource | None, options: TableOptions, today: datetime.date, days: int
) -> AssessedLot:
    """With no table, the lot's life is that of its samples alone."""
    units = Population.of([])
    if table is not None:
        units = _units(prepared, table, options, today, prepared.notes)
    analysis = analyse_lot(prepared, units, today, days)
    units, schedule = units.having(State.IN_SERVICE), analysis.schedule
    standing = schedule.standing(units, today)
    units = units.take(np.lexsort((-standing.used, standing.due, standing.rank)))
    assessment = LotAssessment(
        **dict(analysis.life),
        **dict(analysis.forecast),
        by_urgency=dict(zip(GROUPS, np.bincount(standing.rank, minlength=len(GROUPS)).tolist(), strict=True)),
        units=schedule.results(units.take(np.arange(min(LISTED_UNITS, units.size))), today),
    )
    return AssessedLot(prepared, analysis, units, assessment)


def _units(
    prepared: Prepared, table: TableSource, options: TableOptions, today: datetime.date, notes: Notes
) -> Population:
    """A unit that one of the samples names has ended as that sample says."""
    lot, clock = prepared.lot, prepared.clock
    said = read_units(table, options, lot.lot, clock, notes)
    known = updated(unknown_units(len(said.asset)), said, clock, min(lot.date or today, today), notes)
    units = population_of(known, said.asset, clock)
    state, places = units.state.copy(), pd.Index(said.asset).get_indexer(pd.Index([each.asset for each in lot.samples]))
    for sample, place in zip(lot.samples, places, strict=True):
        if place >= 0 and sample.drawn == "failed":
            state[place] = State.FAILED
        elif place >= 0 and sample.destructive and state[place] != State.FAILED:
            state[place] = State.SECTIONED
    return replace(units, state=state)
