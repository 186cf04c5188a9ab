"""The whole assessment of one lot."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import FloatArray
from models.lots.posterior import ServiceRecord
from models.lots.remaining import KnownLife, RiskTable
from models.lots.samples import own_life
from models.lots.scatter import LotLife
from phm.assessing.analysis import provenance_of, temperature_interval
from phm.assessing.findings import DOUBTS
from phm.assessing.images import Measurer
from phm.assessing.life_left import ABOUT_THE_LIFE_LAW, B10
from phm.assessing.resolving import set_up
from phm.calibration import CalibrationFile
from phm.core.intervals import Interval
from phm.core.notes import Notes
from phm.duty.life_laws import life_of
from phm.duty.loads import UNUSUAL_MATTERS_FROM, note_unusual
from phm.duty.service_history import ServiceHistory
from phm.fleet.due_dates import RISKS
from phm.fleet.lots import wording
from phm.fleet.lots.forecast import DEFAULT_DAYS, Exposure, forecast_failures, next_sample
from phm.fleet.lots.lot import Lot
from phm.fleet.lots.outlook import Inspected, LotOutlook, Schedule
from phm.fleet.lots.population import Clock, Population, State
from phm.fleet.lots.prior import expected_life, require_cycles
from phm.fleet.lots.result import Counts, FailureForecast, LotLifeResult, SampleResult, SurvivalPoint
from phm.fleet.lots.samples import Read, as_side_notes, in_numbers, read_samples, weigh_heat
from phm.fleet.lots.weighing import weigh
from phm.indicators import GAUGES

CURVE_POINTS = 61
CURVE_END = 0.02  # the share of survivors at which the drawn curve ends
TABLE_DECIMALS = 5  # of ln cycles


@dataclass(frozen=True)
class Prepared:
    """A lot whose service is resolved and whose images are measured. The measurer has the notes on those."""

    lot: Lot
    history: ServiceHistory
    clock: Clock
    notes: Notes
    measurer: Measurer


@dataclass(frozen=True)
class LotAnalysis:
    """A lot's life and forecast, and the schedule that answers for its units."""

    life: LotLifeResult
    forecast: FailureForecast
    schedule: Schedule


def prepare(lot: Lot, calibration: CalibrationFile, today: datetime.date, overlays: bool = False) -> Prepared:
    """Impossible conditions and unreadable images are refused here, before any units are read."""
    notes, typical = Notes(list(lot.file_warnings)), lot.typical(today)
    history = set_up(typical, calibration, notes)
    require_cycles(history)
    assert history.future is not None
    per_day = history.per_day or (history.future.cycles_per_day if history.future.duty is history.duty else None)
    clock = Clock(unit=history.duty.unit, per_day=per_day, usual_age=typical.logged_age)
    measurer = Measurer(lot.folder, Notes(), overlays)
    return Prepared(in_numbers(lot, measurer), history, clock, notes, measurer)


def analyse_lot(prepared: Prepared, units: Population, today: datetime.date, days: int = DEFAULT_DAYS) -> LotAnalysis:
    """The lot's life from its samples and these units, and the failures to expect in so many days."""
    lot, clock, notes, of_heat = prepared.lot, prepared.clock, Notes(), Notes()
    notes.take(prepared.notes)
    notes.take(prepared.measurer.notes)
    samples = read_samples(lot, prepared.history, units, clock, notes)
    weight, history = weigh_heat(samples, prepared.history, of_heat)
    assert history.future is not None
    expected = expected_life(history, weight, notes)
    weighed = weigh(lot, expected, samples, units, clock, today, notes)
    life, head_start = weighed.life, expected.head_start
    notes.take(Notes(as_side_notes(of_heat.warnings) if weighed.measured else of_heat.warnings, of_heat.assumptions))
    _note_basis(history, samples, weighed.measured, units.age.max(initial=0.0) / np.quantile(life.life, 0.05), notes)
    sighted = any(notes.has(gauge.sighting) for gauge in GAUGES.values()) and not weighed.measured
    doubted = notes.has(*DOUBTS) or sighted

    levels = np.array([0.5, (1 - lot.confidence) / 2, (1 + lot.confidence) / 2])
    own = [
        KnownLife(*own_life(replace(each.section, age=each.age + head_start), life)) if each.section else None
        for each in samples
    ]
    table = RiskTable.of(life, np.array(sorted({*RISKS, *levels.round(9), 0.999})))
    outlook = LotOutlook(
        clock=clock,
        confidence=lot.confidence,
        head_start=head_start,
        cycles_per_day=history.future.cycles_per_day,
        own_pace=lot.mission is None or (lot.mission.cycles_per_day is None and not lot.mission.mixed),
        doubted=doubted,
        warnings=notes.warnings,
        **vars(life.scatter),
        **{name: getattr(life, name).tolist() for name in ("life", "shape", "stretch")},
        ages=table.ages.tolist(),
        risks=table.risks.tolist(),
        ln_cycles=table.ln_cycles.round(TABLE_DECIMALS).tolist(),
        inspected=_inspected(samples, own),
    )
    schedule = Schedule(outlook)
    exposure, counts = Exposure(schedule, units, today), count_units(units, len(samples))
    cycles = Interval.of("cycles", np.quantile(life.life * life.stretch, levels))
    hot_end = temperature_interval(weighed.weight, history.duty.ends_c[1] * np.ones(len(weight)), levels)
    rate, used_record = history.future.cycles_per_day, len(weighed.record.survived.age) > 0
    result = LotLifeResult(
        lot=lot.lot,
        summary=wording.life_summary(
            cycles, lot.confidence, counts, (units.size - counts.failed) * used_record, doubted
        ),
        advice=wording.lot_advice(weighed.measured, doubted),
        confidence=lot.confidence,
        age_unit=clock.unit,
        counts=counts,
        characteristic_life=cycles,
        characteristic_life_days=Interval.of("days", np.quantile(life.life * life.stretch, levels) / rate)
        if rate
        else None,
        calibration_life=expected.cycles,
        b10_life=Interval.of("cycles", np.quantile(life.age_at(B10) * life.stretch, levels)),
        shape=Interval.of("shape", np.quantile(life.shape, levels)),
        t_max_c_revised=hot_end if hot_end.high > hot_end.low + 1e-6 else None,
        samples=[_sample(*pair, head_start, clock, levels) for pair in zip(samples, own, strict=True)],
        next_sample=next_sample(exposure, next(iter(GAUGES.values())).possible_readings(history), days),
        survival=_survival(life, head_start, levels),
        survival_seen=_seen(weighed.record, head_start),
        warnings=notes.warnings,
        assumptions=notes.assumptions,
        provenance=provenance_of(lot.typical(today), history, prepared.measurer.images),
    )
    return LotAnalysis(result, forecast_failures(exposure, today, days), schedule)


def count_units(units: Population, samples: int) -> Counts:
    """How many are in each state."""
    sizes = {state.name.lower(): units.having(state).size for state in (State.IN_SERVICE, State.FAILED, State.REMOVED)}
    return Counts(samples=samples, **sizes)


def _note_basis(history: ServiceHistory, samples: list[Read], measured: bool, most_used: float, notes: Notes) -> None:
    """A life that is measured under the service that is to go on does not share the doubts about the life law."""
    assert history.future is not None
    if any(each.section for each in samples):
        seen = next(each.observed for each in samples if each.section)
        for name in (name for name in seen if name in GAUGES):
            notes.take(GAUGES[name].premises(history))
    law = life_of(history.duty.calibration).assumptions
    if measured and history.future.duty.has_lives_of(history.duty):
        notes.drop(*ABOUT_THE_LIFE_LAW)
        notes.assumptions = [each for each in notes.assumptions if each not in law]
    elif (everyday := history.duty.calibration.everyday) is not None and most_used >= UNUSUAL_MATTERS_FROM:
        note_unusual(history.future.duty.cycles, everyday, "the service", notes)


def _inspected(samples: list[Read], lives: list[KnownLife | None]) -> dict[str, Inspected]:
    by_age = sorted(zip(samples, lives, strict=True), key=lambda pair: pair[0].age)
    return {
        each.sample.asset: Inspected(
            ages=life.ages.tolist(), ended=life.ended.tolist(), over_limit=bool(each.condition.over_limit)
        )
        for each, life in by_age
        if life and each.condition and each.sample.asset and not each.sample.destructive
    }


def _sample(read: Read, own: KnownLife | None, head_start: float, clock: Clock, levels: FloatArray) -> SampleResult:
    life = None
    if own is not None and read.condition is not None and read.condition.worn:
        life = Interval.of(clock.unit, (read.age + own.left(read.age + head_start, level) for level in levels))
    sample = read.sample
    return SampleResult(
        asset=sample.asset, age=read.age, date=sample.date, drawn=read.drawn, readings=read.readings, life=life
    )


def _survival(life: LotLife, head_start: float, levels: FloatArray) -> list[SurvivalPoint]:
    end = max(float(np.quantile(life.age_at(1 - CURVE_END), 0.75)), 1.1 * head_start)
    ages = np.linspace(head_start, end, CURVE_POINTS)
    shares = np.quantile(life.survival(ages), levels, axis=1).T
    return [
        SurvivalPoint(age=age - head_start, median=median, low=low, high=high)
        for age, (median, low, high) in zip(ages, shares, strict=True)
    ]


def _seen(record: ServiceRecord, head_start: float) -> list[tuple[float, float]]:
    """Kaplan and Meier's estimate, after each class of failures."""
    failed, survived = record.failed, record.survived
    at_risk = sum((each.age >= failed.age[:, None]) @ each.count for each in (failed, survived))
    return list(zip((failed.age - head_start).tolist(), np.cumprod(1 - failed.count / at_risk).tolist(), strict=True))
