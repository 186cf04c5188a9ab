"""The whole assessment of one case."""

import datetime
from dataclasses import dataclass

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray, weighted_quantile
from phm.assessing.advice import Findings, advise, summary
from phm.assessing.duty import Mixed
from phm.assessing.forecast import Forecast, forecast
from phm.assessing.history import Past, infer
from phm.assessing.images import Measurer
from phm.assessing.nominal import indicator_result
from phm.assessing.notes import Notes
from phm.assessing.readings import built_strain_alone, gather
from phm.assessing.setting import Setting, set_up
from phm.assessing.strain import strain_result, with_strain
from phm.calibration import CalibrationFile, find_calibration
from phm.case import Case
from phm.result import Assessment, CalibrationUsed, Due, ImageUsed, Interval, Provenance, Rul, Size
from phm.schema import Indicator
from phm.text import percent
from phm.version import VERSION

B10 = 0.1
IMPLAUSIBLE_USED = 3.0  # characteristic lives


@dataclass(frozen=True)
class Analysis:
    """An assessment, with the working that its report draws."""

    case: Case
    assessment: Assessment
    setting: Setting
    past: Past
    forecast: Forecast | None
    baselines: dict[Indicator, Size]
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
    setting = set_up(case, calibration or find_calibration(case.calibration, case.folder), notes)
    measurer = Measurer(case.folder, notes, overlays)
    histories = gather(case, setting.why_not, measurer)
    baselines = {name: history.baseline for name, history in histories.items() if history.baseline}
    if "strain" in histories:
        setting, baselines["strain"] = with_strain(case, setting, histories["strain"], notes)
    elif built := built_strain_alone(case, setting.why_not, measurer):
        setting, _ = with_strain(case, setting, built, notes)
    series = {name: history.series(name, baselines[name]) for name, history in histories.items()}
    past = infer(case, series, setting, notes)
    if len(case.inspections) == 1 and case.inspections[0].elapsed:
        notes.warn("elapsed_ignored", "`elapsed` counts from the first inspection. A known age goes under [service].")

    levels = np.array([0.5, (1 - case.confidence) / 2, (1 + case.confidence) / 2])
    unit, span = case.service.unit, max(case.elapsed)
    outlook = life_used = rul = rul_days = used_by_damage = None
    if setting.future is not None:
        outlook = forecast(past.posterior, setting, setting.future)
        life_used = _interval("fraction", weighted_quantile(outlook.used, outlook.weight, levels))
        median, low, high, b10 = (outlook.remaining.quantile(level) for level in (*levels, B10))
        rul = Rul(unit="cycles", median=median, low=low, high=high, b10=b10)
        if rate := setting.future.cycles_per_day:
            rul_days = Rul(unit="days", median=median / rate, low=low / rate, high=high / rate, b10=b10 / rate)
        _note_life(setting, life_used, notes)
        if notes.has("age_disagrees"):
            other = forecast(past.from_damage, setting, setting.future)
            used_by_damage = float(weighted_quantile(other.used, other.weight, levels)[0])
    found = Findings(
        equivalent=_interval(unit, past.posterior.quantile(levels)),
        life_used=life_used,
        rul=rul,
        rul_days=rul_days,
        mixed=setting.future is not None and isinstance(setting.future.duty, Mixed),
        confidence=case.confidence,
        logged=case.service.logged_age is not None,
        informative=past.informative,
        used_by_damage=used_by_damage,
    )
    urgency, advice = advise(found, notes)
    assessment = Assessment(
        asset=case.asset,
        summary=summary(found, notes),
        confidence=case.confidence,
        equivalent=found.equivalent,
        equivalent_from_damage=_interval(unit, past.from_damage.quantile(levels)),
        temperature_c=_temperature(past.posterior, setting, levels),
        life_used=life_used,
        rul=rul,
        rul_days=rul_days,
        characteristic_life=outlook.characteristic_life if outlook else None,
        due=_due(case, rul_days.b10, today or datetime.date.today(), notes) if rul_days else None,
        indicators={
            name: strain_result(history, setting, span, found.equivalent.median, past.informative[name])
            if name == "strain"
            else indicator_result(name, history, past.laws[name], setting, span, past.informative[name])
            for name, history in histories.items()
        },
        urgency=urgency,
        advice=advice,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
        provenance=_provenance(case, setting, measurer.images),
    )
    return Analysis(case, assessment, setting, past, outlook, baselines, measurer.overlays)


def _interval(unit: str, quantiles: FloatArray) -> Interval:
    median, low, high = quantiles
    return Interval(unit=unit, median=median, low=low, high=high)


def _temperature(posterior: AgePosterior, setting: Setting, levels: FloatArray) -> Interval | None:
    if isinstance(setting.duty, Mixed) or setting.duty.known:
        return None
    return _interval("C", weighted_quantile(setting.duty.conditions.temp_c, posterior.mass.sum(1), levels))


def _note_life(setting: Setting, used: Interval, notes: Notes) -> None:
    if used.median >= 1.0:
        notes.warn("past_life", f"The joint is at {percent(used.median)} of its characteristic life.")
    if used.median > IMPLAUSIBLE_USED:
        notes.warn(
            "needs_review", "No joint should survive that long. Check the scale, the baseline and the conditions."
        )
    if setting.earlier.stores or setting.duty.stores or (setting.future and setting.future.duty.stores):
        notes.assume(
            "Storage uses the share of life that the same growth uses in the hottest tested cycle. Where both are "
            "calibrated, that is Ag3Sn's, and the figure by IMC widens the interval."
        )


def _due(case: Case, days: float, today: datetime.date, notes: Notes) -> Due:
    dated = [(time, each.date) for each, time in zip(case.inspections, case.elapsed, strict=True) if each.date]
    since, start = max(case.elapsed) - max(dated)[0] if dated else None, max(dated)[1] if dated else today
    if since:
        service = case.service
        per_day = {"days": 1.0, "hours": 24.0, "cycles": service.cycles_per_day}[service.unit]
        start = min(due_date(start, since / per_day) or today, today) if per_day else today
        notes.assume(f"The last inspection has no date, so it is taken to be {start}.")
    return Due(days=days, counted_from=start, date=due_date(start, days))


def due_date(start: datetime.date, days: float) -> datetime.date | None:
    """None beyond the calendar."""
    return start + datetime.timedelta(int(days)) if days < (datetime.date.max - start).days else None


def _provenance(case: Case, setting: Setting, images: list[ImageUsed]) -> Provenance:
    def used(file: CalibrationFile) -> CalibrationUsed:
        return CalibrationUsed(**file.calibration.model_dump(include={"name", "version", "source"}), sha256=file.sha256)

    future = setting.future
    return Provenance(
        version=VERSION,
        calibration=used(setting.chosen),
        borrowed_calibration=used(setting.borrowed) if setting.borrowed else None,
        life=setting.own_life.used if setting.own_life else None,
        images=images,
        settings={
            "confidence": case.confidence,
            "service": case.service.model_dump(exclude_none=True),
            "mission": future.given.model_dump(exclude_none=True) if future else None,
        },
    )
