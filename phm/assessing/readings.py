"""A case's readings as numbers: images measured, fields pooled, and what cannot be used left out."""

from phm.assessing.images import Measurer
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.duty.service_history import ServiceHistory
from phm.indicators import INDICATORS
from phm.indicators.base import BASELINE, AnyReading, Indicator, Observations
from phm.indicators.results import Size, TimedSize


def gather(case: Case, history: ServiceHistory, measurer: Measurer) -> dict[IndicatorName, Observations]:
    """The observations of each indicator that can be used."""
    found = {each.name: observations_of(case, each, measurer) for each in _usable(case, history, measurer.notes)}
    measurer.compare()
    return found


def observations_of(case: Case, indicator: Indicator, measurer: Measurer) -> Observations:
    """One indicator's baseline and readings. Readings of one time are pooled."""
    built, notes = case.baseline.of(indicator.name), measurer.notes
    if built is not None and not indicator.has_baseline:
        message = f"A {indicator.label.lower()} needs no as-built value, so the one that was given was not used"
        notes.warn("baseline_ignored", f"{message} (`[baseline]`).")
        built = None
    baseline = None if built is None else indicator.pooled([values_of(built, indicator, BASELINE, measurer)], notes)
    by_time: dict[float, list[list[Size]]] = {}
    for number, (inspection, elapsed) in enumerate(zip(case.inspections, case.elapsed, strict=True), start=1):
        if (reading := inspection.of(indicator.name)) is not None:
            by_time.setdefault(elapsed, []).append(values_of(reading, indicator, f"inspection {number}", measurer))
    readings = [
        TimedSize(elapsed=time, **indicator.pooled(by_time[time], notes).model_dump()) for time in sorted(by_time)
    ]
    latest = [size for sizes in by_time[max(by_time)] for size in sizes] if by_time else []
    return Observations(baseline, readings, latest=latest)


def _usable(case: Case, history: ServiceHistory, notes: Notes) -> list[Indicator]:
    read = [each for name, each in INDICATORS.items() if any(found.of(name) for found in case.inspections)]
    given = [
        each
        for name, each in INDICATORS.items()
        if each in read or (each.baseline_tells_life and case.baseline.of(name))
    ]
    faults = {each: ("not_calibrated", text) for each in given if (text := each.why_unusable(history))}
    if all(each in faults for each in read):
        raise PhmError(
            "not_calibrated", " ".join(f"The {each.label} cannot be used. {faults[each][1]}" for each in read)
        )
    mute = [each for each in read if each not in faults and each.needs_baseline and not case.baseline.of(each.name)]
    if any(each not in faults and each not in mute for each in read):
        why = "It differs more between builds than it grows, so it needs an as-built joint (`[baseline]`)."
        faults |= dict.fromkeys(mute, ("missing_baseline", why))
    for indicator, (code, why) in faults.items():
        what = indicator.label if indicator in read else f"as-built {indicator.name}"
        notes.warn(code, f"The {what} was not used. {why}")
    return [each for each in given if each not in faults]


def values_of(reading: AnyReading, indicator: Indicator, stage: str, measurer: Measurer) -> list[Size]:
    """Each value of one reading, whether it was typed or has to be measured. `stage` says whose images they are."""
    typed = indicator.numbers(reading, measurer.notes)
    return typed + (measurer.fields(reading, indicator, stage) if indicator.names_images(reading) else [])
