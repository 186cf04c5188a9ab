"""The whole assessment of one case."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray, weighted_quantile
from phm.assessing.advice import PLAN_USED, URGENT_USED, Findings, advise, summary
from phm.assessing.forecast import STATES, Forecast, forecast
from phm.assessing.images import Measurer
from phm.assessing.posterior import Inference, infer
from phm.assessing.readings import gather
from phm.assessing.resolving import set_up
from phm.calibration import CalibrationFile, find_calibration
from phm.cases.case import Case
from phm.cases.result import Assessment, CalibrationUsed, Due, Provenance, Rul
from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Bounds, Interval
from phm.core.notes import Notes
from phm.core.text import percent
from phm.core.version import VERSION
from phm.duty.equivalence import equivalent_storage
from phm.duty.loads import UNUSUAL_MATTERS_FROM, note_unusual
from phm.duty.service_history import Future, ServiceHistory
from phm.indicators import INDICATORS
from phm.indicators.base import Observations
from phm.indicators.results import ImageUsed

B10 = 0.1
IMPLAUSIBLE_USED = 3.0  # characteristic lives


@dataclass(frozen=True)
class Analysis:
    """An assessment, with the working that its report draws."""

    case: Case
    assessment: Assessment
    history: ServiceHistory
    inference: Inference
    forecast: Forecast | None
    observed: dict[IndicatorName, Observations]
    overlays: list[bytes]


def analyse(
    case: Case,
    calibration: CalibrationFile | None = None,
    *,
    overlays: bool = False,
    today: datetime.date | None = None,
) -> Analysis:
    """Assess a case, under the calibration that it names unless one is given. `today` stands for a missing date."""
    notes = Notes(list(case.file_warnings))
    history = set_up(case, calibration or find_calibration(case.calibration, case.folder), notes)
    measurer = Measurer(case.folder, notes, overlays)
    observed = gather(case, history, measurer)
    for name, seen in observed.items():
        observed[name], history = INDICATORS[name].weigh(seen, history, notes)
    observed = {name: seen for name, seen in observed.items() if seen.readings}
    past = infer(observed, history, notes)
    if len(case.inspections) == 1 and case.inspections[0].elapsed:
        message = "The time since the first inspection (`elapsed`) was not used, since there is only one."
        notes.warn("elapsed_ignored", f"{message} A known age belongs with the service (`[service]`).")

    levels = np.array([0.5, (1 - case.confidence) / 2, (1 + case.confidence) / 2])
    unit, today = history.duty.unit, today or datetime.date.today()
    outlook = life_used = rul = rul_days = due = None
    overruled = False
    misleads = history.joint.rule == "diffusion" or (
        notes.has("indicators_disagree") and not all(past.informative.values())
    )
    if (future := history.future) is not None:
        outlook = forecast(past.posterior, history, future, levels)
        if notes.has("age_disagrees") and not (misleads or notes.has("uninformative", "extrapolated")):
            # A log must not hide a joint that is worn out, by a law that holds here.
            by_damage = forecast(past.from_damage, history, future, levels)
            if overruled := bool(
                by_damage.used[0] >= max(URGENT_USED, outlook.used[0]) and by_damage.used[1] >= PLAN_USED
            ):
                outlook = replace(by_damage, life=outlook.life)
        life_used = _interval("fraction", outlook.used)
        median, low, high, b10 = (outlook.remaining.quantile(level) for level in (*levels, B10))
        rul = Rul(unit="cycles", median=median, low=low, high=high, b10=b10)
        if rate := future.cycles_per_day:
            rul_days = Rul(unit="days", median=median / rate, low=low / rate, high=high / rate, b10=b10 / rate)
            due = _due(case, rul_days.b10, today, notes)
        _note_life(history, future, life_used, case.logged_age is not None or any(past.informative.values()), notes)
    found = Findings(
        equivalent=_interval(unit, past.posterior.quantile(levels)),
        life_used=life_used,
        rul=rul,
        rul_days=rul_days,
        mixed=future is not None and future.duty.daily,
        confidence=case.confidence,
        logged=case.logged_age is not None,
        informative=past.informative,
        overruled=overruled,
        caveat="".join(INDICATORS[name].why_so_low(history) for name in observed if history.duty.calibration.everyday),
        damage_misleads=misleads,
        days_to_due=due.days - (today - due.counted_from).days if due else None,
    )
    urgency, advice = advise(found, notes)
    duty, inferred = history.duty, history.stated is None
    hot_end = _temperature(past.posterior, duty.ends_c[1], levels)
    states = past.posterior.states(STATES)
    assessment = Assessment(
        asset=case.asset,
        summary=summary(found, notes),
        confidence=case.confidence,
        equivalent=found.equivalent,
        equivalent_from_damage=_interval(unit, past.from_damage.quantile(levels)),
        temperature_c=_temperature(past.posterior, duty.conditions.temp_c, levels) if inferred else None,
        t_max_c_revised=hot_end if hot_end.high > hot_end.low + 1e-6 else None,
        equivalent_storage=equivalent_storage(history.chosen, duty, past.laws, history.joint, states, levels),
        life_used=life_used,
        rul=rul,
        rul_days=rul_days,
        characteristic_life=outlook.life[0] if outlook else None,
        characteristic_life_interval=Bounds(low=outlook.life[1], high=outlook.life[2]) if outlook else None,
        due=due,
        indicators={
            name: INDICATORS[name].result(seen, history, found.equivalent.median, past.informative[name])
            for name, seen in observed.items()
        },
        urgency=urgency,
        advice=advice,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
        provenance=_provenance(case, history, measurer.images),
    )
    return Analysis(case, assessment, history, past, outlook, observed, measurer.overlays)


def _interval(unit: str, quantiles: FloatArray) -> Interval:
    median, low, high = quantiles
    return Interval(unit=unit, median=median, low=low, high=high)


def _temperature(posterior: AgePosterior, temp_c: FloatArray, levels: FloatArray) -> Interval:
    """From each candidate's temperature. Candidates that differ only in something else count as one."""
    distinct, group = np.unique(temp_c.round(9), return_inverse=True)
    return _interval("C", weighted_quantile(distinct, np.bincount(group, posterior.mass.sum(1)).astype(float), levels))


def _note_life(history: ServiceHistory, future: Future, used: Interval, age_told: bool, notes: Notes) -> None:
    if used.median >= 1.0 and age_told:
        notes.warn("past_life", f"The joint is at {percent(used.median)} of its characteristic life.")
    if used.median > IMPLAUSIBLE_USED:
        notes.warn(
            "needs_review", "No joint should survive that long. Check the scale, the baseline and the conditions."
        )
    elif used.median >= URGENT_USED and not age_told:
        message = (
            "Most of the life may be used, but the readings are too weak to show it. Check them and the temperatures."
        )
        notes.warn("needs_review", message)
    # Most field cycles are unlike any test. That matters only if an error in the life could change the decision.
    for cycles, what in (
        (history.duty.cycles, "service"),
        (future.duty.cycles, "service" if future.duty is history.duty else "coming service"),
    ):
        everyday = cycles[0].calibration.everyday if cycles else None
        if everyday is not None and used.high >= UNUSUAL_MATTERS_FROM:
            note_unusual(cycles, everyday, f"the {what}", notes)
    if history.earlier.storage or history.duty.storage or future.duty.storage:
        notes.assume(
            "Storage uses the share of life that the same growth uses in the hottest tested cycle. That growth is "
            "Ag3Sn's, if the calibration has it."
        )


def _due(case: Case, days: float, today: datetime.date, notes: Notes) -> Due:
    start, since = case.last_dated or (today, 0.0)
    if since:
        per_day = case.service.per_day
        start = min(due_date(start, since / per_day) or today, today) if per_day else today
        notes.assume(f"The last inspection has no date, so it is taken to be {start}.")
    return Due(days=days, counted_from=start, date=due_date(start, days))


def due_date(start: datetime.date, days: float) -> datetime.date | None:
    """None beyond the calendar."""
    return start + datetime.timedelta(int(days)) if days < (datetime.date.max - start).days else None


def _provenance(case: Case, history: ServiceHistory, images: list[ImageUsed]) -> Provenance:
    def used(file: CalibrationFile) -> CalibrationUsed:
        return CalibrationUsed(**file.calibration.model_dump(include={"name", "version", "source"}), sha256=file.sha256)

    future = history.future
    return Provenance(
        version=VERSION,
        calibration=used(history.chosen),
        borrowed_calibration=used(history.borrowed) if history.borrowed else None,
        life=history.own_life.used if history.own_life else None,
        images=images,
        settings={
            "confidence": case.confidence,
            "service": case.service.model_dump(mode="json", exclude_none=True),
            **case.model_dump(include={"alloy", "finish"}, exclude_none=True),
            "mission": future.given.model_dump(exclude_none=True) if future else None,
        },
    )
