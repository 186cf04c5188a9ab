"""A lot's answer as sentences and tables, for the terminal, a notebook and the pages."""

from phm.core.intervals import Interval
from phm.core.text import about, amount
from phm.fleet.lots.result import FailureForecast, LotAssessment, LotLifeResult, UnitResult
from phm.fleet.lots.wording import forecast_summary
from phm.report.wording import Block

UNITS_SHOWN = 10


def lot_blocks(found: LotAssessment) -> list[Block]:
    """All that follows the summary."""
    blocks: list[Block] = [forecast_summary(found, found.counts.in_service), found.advice]
    blocks += [found.next_sample.summary] if found.next_sample else []
    blocks.append(life_rows(found))
    if found.by_month and found.counts.in_service:
        blocks.append(month_rows(found))
    if found.units:
        blocks.append(
            [["Urgency", "Units"], *([name, f"{count:,}"] for name, count in found.by_urgency.items() if count)]
        )
        blocks.append(unit_rows(found.units[:UNITS_SHOWN], found.age_unit))
    return blocks


def life_rows(found: LotLifeResult) -> list[list[str]]:
    """The lot's figures, each with its interval."""
    rows = [["Figure", "Estimate", f"{100 * found.confidence:g} % interval"]]
    for label, each in (
        ("Characteristic life", found.characteristic_life),
        ("The same, in time", found.characteristic_life_days),
        ("Life by which 10 % fail", found.b10_life),
        ("Shape", found.shape),
        ("Hot end", found.t_max_c_revised),
    ):
        if each is not None:
            unit = {"shape": "", "C": "°C"}.get(each.unit, each.unit)
            median, _, ends = amount(each.median, unit, each.low, each.high).partition(" (")
            rows.append([label, median.strip(), ends.removesuffix(")")])
    return [*rows, ["Life by the calibration alone", amount(found.calibration_life, "cycles"), ""]]


def month_rows(forecast: FailureForecast) -> list[list[str]]:
    """The failures in each month, and in all the months so far."""
    rows = [[str(each.start), _whole(each), _whole(each.cumulative)] for each in forecast.by_month]
    return [["Month from", "Failures", "In all"], *rows]


def unit_rows(units: list[UnitResult], age_unit: str) -> list[list[str]]:
    """Each unit's age, urgency, remaining life and due date."""
    rows = [["Unit", f"Age ({age_unit})", "Urgency", "Life left", "Due"]]
    for each in units:
        rul, due = each.rul_days or each.rul, each.due.date or f"in {about(each.due.cycles)} cycles"
        rows.append(
            [each.asset, f"{each.age:,.0f}", each.urgency, amount(rul.median, rul.unit, rul.low, rul.high), str(due)]
        )
    return rows


def _whole(count: Interval) -> str:
    return f"{count.median:,.0f} ({count.low:,.0f} to {count.high:,.0f})"
