"""When an assessed joint falls due at a chosen risk, from a small table that outlasts the assessment."""

import datetime
from typing import Literal, get_args

import numpy as np
from pydantic import Field

from phm.assessing.analysis import Analysis
from phm.assessing.life_left import due_date
from phm.cases.result import Urgency
from phm.core.schema import Output

Group = Literal["urgent", "overdue", "review", "unknown", "plan", "routine"]

GROUPS: tuple[Group, ...] = get_args(Group)  # stored as their positions, so the order cannot change without a migration
UNDATED = 1e7  # past any date's ordinal; assets with no due date follow the dated ones, by their B10
MIN_RISK = 1e-4  # the quadrature says little further out in the tail
DEFAULT_RISK = 0.1  # B10
MAX_RISK = 0.9
# Close enough for interpolation to be within 0.5 %.
RISKS = sorted({DEFAULT_RISK, 0.5, *(float(f"{-np.expm1(-h):.2g}") for h in np.geomspace(MIN_RISK, 2.3, 36))})


class Outlook(Output):
    """The further `cycles` within which the chance of failure reaches each of the `risks`."""

    risks: list[float]
    cycles: list[float]
    cycles_per_day: float | None
    counted_from: datetime.date | None


class DueAt(Output):
    """When the chance of failure since the last inspection reaches `risk`."""

    risk: float
    cycles: float
    days: float | None = Field(description="Null unless the case has a mix, a log or `cycles_per_day`")
    counted_from: datetime.date | None
    date: datetime.date | None


def outlook_of(analysis: Analysis) -> Outlook | None:
    """An assessment's remaining life at each risk. None if it has no remaining life."""
    if analysis.forecast is None or analysis.history.future is None:
        return None
    due = analysis.assessment.due
    return Outlook(
        risks=list(RISKS),
        cycles=[analysis.forecast.remaining.quantile(risk) for risk in RISKS],
        cycles_per_day=analysis.history.future.cycles_per_day,
        counted_from=due.counted_from if due else None,
    )


def due_at(outlook: Outlook, risk: float) -> DueAt:
    """By interpolation on Weibull paper."""
    wanted, *known = np.log(-np.log1p(-np.array([risk, *outlook.risks])))
    with np.errstate(divide="ignore", invalid="ignore"):  # a joint that has failed has no cycles left at any risk
        cycles = float(np.nan_to_num(np.exp(np.interp(wanted, known, np.log(outlook.cycles)))))
    days = cycles / outlook.cycles_per_day if outlook.cycles_per_day else None
    date = due_date(outlook.counted_from, days) if outlook.counted_from and days is not None else None
    return DueAt(risk=risk, cycles=cycles, days=days, counted_from=outlook.counted_from, date=date)


def maintenance_required(urgency: Urgency, due: DueAt | None, today: datetime.date) -> bool | None:
    """None where the assessment is too doubtful to say no."""
    if urgency == "urgent" or (due is not None and due.date is not None and due.date <= today):
        return True
    return None if urgency in ("review", "unknown") else False
