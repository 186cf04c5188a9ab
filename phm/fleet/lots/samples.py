"""A lot's samples: their images as numbers, their ages, and what they say of its fatigue and of its heat."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.lots.samples import SHARE_EDGES, Section, merged
from phm.assessing.findings import DOUBTS
from phm.assessing.images import Measurer
from phm.assessing.posterior import infer
from phm.assessing.readings import gather, values_of
from phm.cases.case import Readings
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.core.schema import Notice, validate
from phm.duty.service_history import ServiceHistory
from phm.fleet.lots.lot import Drawn, Lot, Sample
from phm.fleet.lots.population import Clock, Population, State
from phm.indicators import GAUGES, GROWTH_INDICATORS, INDICATORS
from phm.indicators.base import BASELINE, Observations
from phm.indicators.gauge import Condition
from phm.indicators.results import Size, TimedSize

UNIT_GROWTH_SD = 0.2  # a judgement: growth differs by this share between a lot's units, as they do not run equally hot
LEAST_FOR_SCATTER = 4  # samples, from which their own scatter counts if it is larger
WORN_OUT_SHARE = 0.5  # a failed unit whose worst joint has used less of its life failed of something else


@dataclass(frozen=True)
class Read:
    """A sample with its age, and with its readings as the posterior takes them.

    `sharpness` runs from 0, for a sample that does not measure fatigue, towards 1.
    """

    sample: Sample
    label: str
    age: float
    drawn: Drawn
    observed: dict[IndicatorName, Observations]
    section: Section | None = None
    condition: Condition | None = None
    sharpness: float = 0.0

    @property
    def readings(self) -> dict[IndicatorName, Size]:
        """Its value of each indicator that was used."""
        found = {name: seen.readings[-1] for name, seen in self.observed.items() if seen.readings}
        return {name: Size(value=each.value, se=each.se) for name, each in found.items()}

    @property
    def worn_out(self) -> bool:
        """Whether it could have failed by fatigue, as far as its readings tell."""
        return self.section is None or SHARE_EDGES[np.argmax(self.section.likelihood) + 1] >= WORN_OUT_SHARE


def label_of(sample: Sample, number: int) -> str:
    """What messages call it."""
    return f"Sample {sample.asset or number}"


def in_numbers(lot: Lot, measurer: Measurer) -> Lot:
    """The lot with its images measured. Doubts about them go to the measurer's notes."""
    stages = {BASELINE: lot.baseline} | {f"sample {number}": each for number, each in enumerate(lot.samples, start=1)}
    baseline, *samples = (_in_numbers(readings, stage, measurer) for stage, readings in stages.items())
    measurer.compare()
    return lot.model_copy(update={"baseline": baseline, "samples": samples})


def _in_numbers(readings: Readings, stage: str, measurer: Measurer) -> Readings:
    found: dict[str, object] = {}
    for name, indicator in INDICATORS.items():
        if (reading := readings.of(name)) is not None and indicator.names_images(reading):
            size = indicator.pooled([values_of(reading, indicator, stage, measurer)], measurer.notes)
            found[name] = validate(indicator.reading, size.model_dump(), "invalid_lot", stage)
    return readings.model_copy(update=found)


def read_samples(lot: Lot, history: ServiceHistory, units: Population, clock: Clock, notes: Notes) -> list[Read]:
    """The samples of a lot that is `in_numbers`. One that names a unit takes that unit's age and outcome."""
    named = units.take(pd.Index(units.name, dtype=object).isin([each.asset for each in lot.samples]))
    found = []
    for number, sample in enumerate(lot.samples, start=1):
        label, own, unit = label_of(sample, number), Notes(), named.take(named.name == sample.asset)
        age = _age(sample, unit, clock, label)
        drawn = sample.drawn or ("failed" if (unit.state == State.FAILED).any() else "random")
        try:
            observed = gather(lot.case(sample, age), history, Measurer(lot.folder, own))
        except PhmError as error:
            raise PhmError(error.code, f"{label}: {error.message}") from None
        read = Read(sample, label, age, drawn, observed)
        for name in (name for name in observed if name in GAUGES):
            evidence = GAUGES[name].evidence(observed[name], history, Notes())
            section = Section(age, merged(evidence.likelihoods[-1]), suspect=drawn != "random")
            condition = GAUGES[name].condition(observed[name], lot.limit_of(name))
            read = replace(read, section=section, condition=condition, sharpness=evidence.sharpness)
        notes.take(own)
        found.append(read)
    return found


def _age(sample: Sample, unit: Population, clock: Clock, label: str) -> float:
    if sample.cycles is not None and clock.unit != "cycles":
        raise PhmError("invalid_lot", f"{label}: a lot with a mix or a log counts its age in `days`")
    rate = float(clock.rate(unit.pace if len(unit.pace) else np.zeros(1))[0])
    if sample.days is not None and np.isnan(rate):
        raise PhmError("invalid_lot", f"{label}: `days` give no age without the service's `cycles_per_day`")
    given = [sample.cycles, None if sample.days is None else sample.days * rate, *unit.age, clock.usual_age]
    age = next((each for each in given if each is not None), None)
    if not age:
        hint = "; an unused joint belongs in [baseline]" if age == 0 else f" (`{clock.unit}`), or the name of its unit"
        raise PhmError("invalid_lot", f"{label}: it needs an age above zero{hint}")
    return float(age)


def weigh_heat(samples: list[Read], history: ServiceHistory, notes: Notes) -> tuple[FloatArray, ServiceHistory]:
    """The probability of each candidate for the conditions, by the samples' growth, and the history as that leaves it.

    The samples are taken as one joint's inspections, since the doubt about a growth law is common to them all.
    """
    grown = [each for each in samples if each.observed.keys() & GROWTH_INDICATORS.keys()]
    grown = sorted([each for each in grown if each.drawn == "random"] or grown, key=lambda each: each.age)
    if not grown:
        return history.candidates.weight, history
    history = replace(history, logged_age=grown[-1].age, span=grown[-1].age - grown[0].age)
    observed = {}
    for name in (name for name in INDICATORS if name in GROWTH_INDICATORS):
        if having := [each for each in grown if name in each.observed]:
            readings = [(each.age, size) for each in having for size in each.observed[name].readings]
            seen = replace(having[0].observed[name], readings=_timed(readings, grown[0].age))
            seen, history = GROWTH_INDICATORS[name].weigh(seen, history, notes)
            if seen.readings:
                observed[name] = _scattered(seen, np.array([age for age, _ in readings]))
    if not observed:
        return history.candidates.weight, history
    own = Notes()
    weight = infer(observed, history, own).posterior.mass.sum(1)
    notes.take(Notes(own.warnings))  # its assumptions are about an unknown age
    return weight, history


def _timed(readings: list[tuple[float, TimedSize]], first: float) -> list[TimedSize]:
    return [size.model_copy(update={"elapsed": age - first}) for age, size in readings]


def _scattered(seen: Observations, age: FloatArray) -> Observations:
    """The readings with the scatter between units added to their errors."""
    assert seen.baseline is not None
    value, se = np.array([(each.value, each.se) for each in seen.readings]).T
    typical, relative = value, 0.0
    if len(value) >= LEAST_FOR_SCATTER:
        design = np.column_stack([np.ones(len(age)), np.log(age)])
        typical = np.exp(design @ np.linalg.lstsq(design, np.log(value), rcond=None)[0])
        relative = float(np.sqrt((np.log(value / typical) ** 2).sum() / (len(value) - 2)))
    se = np.maximum(np.hypot(se, UNIT_GROWTH_SD * np.maximum(typical - seen.baseline.value, 0.0)), relative * typical)
    # The posterior takes each error as a share of its own reading.
    wider = [each.model_copy(update={"se": own}) for each, own in zip(seen.readings, se * value / typical, strict=True)]
    return replace(seen, readings=wider)


def as_side_notes(warnings: list[Notice]) -> list[Notice]:
    """Doubts about the growth, once the life is measured and no longer rests on it."""
    end = " The lot's life rests on its cracks and failures, and not on this."
    return [
        Notice(code="heat_in_doubt", message=each.message + end) if each.code in DOUBTS else each
        for each in warnings
        if each.code != "uninformative"
    ]
