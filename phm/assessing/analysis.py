"""The whole assessment of one case."""

import datetime
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray, weighted_quantile
from phm.assessing.advice import advise
from phm.assessing.findings import Findings
from phm.assessing.forecast import Forecast
from phm.assessing.gauging import Gauge
from phm.assessing.images import Measurer
from phm.assessing.life_left import life_left, life_left_by_gauge
from phm.assessing.posterior import Inference, infer
from phm.assessing.readings import gather
from phm.assessing.resolving import set_up
from phm.assessing.summary import summary
from phm.calibration import CalibrationFile, find_calibration
from phm.cases.case import Case
from phm.cases.result import Assessment, CalibrationUsed, Provenance
from phm.core.indicator_names import IndicatorName
from phm.core.intervals import Bounds, Interval
from phm.core.notes import Notes
from phm.core.version import VERSION
from phm.duty.equivalence import equivalent_storage
from phm.duty.service_history import ServiceHistory
from phm.indicators import GAUGES, GROWTH_INDICATORS
from phm.indicators.base import Observations
from phm.indicators.results import ImageUsed, IndicatorResult

STORAGE_STATES = 100  # enough for `equivalent_storage`, whose own error smooths the steps between them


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
    for name in (name for name in observed if name in GROWTH_INDICATORS):
        observed[name], history = GROWTH_INDICATORS[name].weigh(observed[name], history, notes)
    observed = {name: seen for name, seen in observed.items() if seen.readings}
    growing = {name: seen for name, seen in observed.items() if name in GROWTH_INDICATORS}
    gauged = (name for name in observed if name in GAUGES)
    gauge = next(
        (Gauge.read(GAUGES[name], observed[name], history, case.limit_of(name), notes) for name in gauged), None
    )
    inference = infer(growing, history, notes, gauge)
    if len(case.inspections) == 1 and case.inspections[0].elapsed:
        message = "The time since the first inspection (`elapsed`) was not used, since there is only one."
        notes.warn("elapsed_ignored", f"{message} A known age belongs with the service (`[service]`).")

    levels = np.array([0.5, (1 - case.confidence) / 2, (1 + case.confidence) / 2])
    unit, today = history.duty.unit, today or datetime.date.today()
    if gauge is None:
        left = life_left(case, history, inference, levels, today, notes)
    else:
        left = life_left_by_gauge(case, history, inference, gauge, levels, today, notes)
    lives, due = left.forecast.life if left.forecast else None, left.due
    found = Findings(
        equivalent=Interval.of(unit, inference.posterior.quantile(levels)),
        life_used=left.used,
        rul=left.rul,
        rul_days=left.rul_days,
        mixed=history.future is not None and history.future.duty.daily,
        confidence=case.confidence,
        logged=case.logged_age is not None,
        informative=inference.informative,
        overruled=left.overruled,
        caveat="".join(
            GROWTH_INDICATORS[name].why_so_low(history) for name in growing if history.duty.calibration.everyday
        ),
        damage_misleads=inference.misleads,
        days_to_due=due.days - (today - due.counted_from).days if due else None,
        own=left.own,
    )
    urgency, advice = advise(found, notes)
    duty, inferred = history.duty, history.stated is None
    hot_end = temperature_interval(inference.posterior.mass.sum(1), duty.ends_c[1], levels)
    states = inference.posterior.states(STORAGE_STATES)
    assessment = Assessment(
        asset=case.asset,
        summary=summary(found, notes),
        confidence=case.confidence,
        equivalent=found.equivalent,
        equivalent_from_damage=Interval.of(unit, inference.from_damage.quantile(levels)),
        temperature_c=temperature_interval(inference.posterior.mass.sum(1), duty.conditions.temp_c, levels)
        if inferred
        else None,
        t_max_c_revised=hot_end if hot_end.high > hot_end.low + 1e-6 else None,
        equivalent_storage=equivalent_storage(history.chosen, duty, inference.laws, history.joint, states, levels),
        life_used=left.used,
        rul=left.rul,
        rul_days=left.rul_days,
        rul_of_build=left.own.sisters if left.own else None,
        characteristic_life=None if lives is None else lives[0],
        characteristic_life_interval=None if lives is None else Bounds(low=lives[1], high=lives[2]),
        due=due,
        indicators={name: _result(name, seen, history, found) for name, seen in observed.items()},
        urgency=urgency,
        advice=advice,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
        provenance=provenance_of(case, history, measurer.images),
    )
    return Analysis(case, assessment, history, inference, left.forecast, observed, measurer.overlays)


def _result(name: IndicatorName, seen: Observations, history: ServiceHistory, found: Findings) -> IndicatorResult:
    if name in GAUGES and found.own is not None:
        return (
            GAUGES[name].result(seen, history).model_copy(update={"life_used": found.own.share, "life": found.own.life})
        )
    return GROWTH_INDICATORS[name].result(seen, history, found.equivalent.median, found.informative[name])


def temperature_interval(weight: FloatArray, temp_c: FloatArray, levels: FloatArray) -> Interval:
    """From each candidate's weight and temperature. Candidates that differ only in something else count as one."""
    distinct, group = np.unique(temp_c.round(9), return_inverse=True)
    return Interval.of("C", weighted_quantile(distinct, np.bincount(group, weight).astype(float), levels))


def provenance_of(case: Case, history: ServiceHistory, images: list[ImageUsed]) -> Provenance:
    """What is needed to repeat the assessment."""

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
            **{
                f"{name}_limit": case.limit_of(name)
                for name in GAUGES
                if any(each.of(name) for each in case.inspections)
            },
            "mission": future.given.model_dump(exclude_none=True) if future else None,
        },
    )
