"""Between a lot and the assessment of one joint, which is what programs written for single assets know."""

import datetime
from typing import Any

import numpy as np

from models.arrays import weighted_quantile
from phm.cases.result import Assessment, Due
from phm.core.intervals import Bounds, Interval
from phm.core.schema import Notice
from phm.fleet.lots import wording
from phm.fleet.lots.analysis import LotAnalysis
from phm.fleet.lots.population import Population, State
from phm.indicators import GAUGES
from phm.indicators.base import BASELINE


def typical_assessment(analysis: LotAnalysis, units: Population, today: datetime.date) -> Assessment:
    """The lot's life, with the remaining life of a unit in service that has the median age today."""
    life, schedule, serving = analysis.life, analysis.schedule, units.having(State.IN_SERVICE)
    ages = serving.ages_on(today.toordinal(), schedule.clock)
    age = float(weighted_quantile(ages, serving.count.astype(float), np.array(0.5))) if serving.size else 0.0
    unit = schedule.results(Population.of([(State.IN_SERVICE, age, today.toordinal(), 0.0, 1, "")]), today)[0]
    equivalent = Interval.of(life.age_unit, [age] * 3)
    used = np.quantile((age + schedule.outlook.head_start) / schedule.draws.life, schedule.levels)
    return Assessment(
        **{
            name: getattr(life, name)
            for name in ("summary", "confidence", "t_max_c_revised", "warnings", "assumptions", "provenance")
        },
        asset=life.lot,
        equivalent=equivalent,
        equivalent_from_damage=equivalent,
        temperature_c=None,
        life_used=Interval.of("fraction", used),
        rul=unit.rul,
        rul_days=unit.rul_days,
        characteristic_life=life.characteristic_life.median,
        characteristic_life_interval=Bounds(low=life.characteristic_life.low, high=life.characteristic_life.high),
        due=None if unit.due.days is None else Due(days=unit.due.days, counted_from=today, date=unit.due.date),
        indicators={},
        urgency="plan" if unit.urgency == "overdue" else unit.urgency,
        advice=f"For a unit of the median age: {wording.unit_advice(unit)}",
    )


def sample_in_numbers(assessment: Assessment) -> tuple[dict[str, Any], list[Notice]]:
    """The readings of an assessed unit as a sample has them, and the doubts about its images."""
    readings = {str(name): {"value": each.value, "se": each.se} for name, each in assessment.indicators.items()}
    label = f"Sample {assessment.asset}"
    sightings = {gauge.sighting for gauge in GAUGES.values()}
    doubts = [
        Notice(code=each.code, message=f"{label}: {each.message}")
        for each in assessment.warnings
        if each.code in sightings
    ]
    for image in assessment.provenance.images:
        if image.needs_review and image.stage != BASELINE and not any(image.file in each.message for each in doubts):
            message = f"{label}: the reading of {image.file} is doubtful. Send it again, corrected or `accepted`."
            doubts.append(Notice(code="needs_review", message=message))
    return readings, doubts
