"""A case's readings as numbers: images measured, fields pooled, and what cannot be used left out."""

from collections.abc import Sequence

import numpy as np

from image_tools.pooling import pool
from phm.assessing.images import Measurer
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.duty.service_history import ServiceHistory
from phm.indicators import INDICATORS
from phm.indicators.base import BASELINE, AnyReading, Indicator, Observations
from phm.indicators.results import Size, TimedSize

# Readings of one time are in conflict if they differ by this many standard errors, and by this share.
UNLIKE_SD = 4.0
UNLIKE_SHARE = 0.3


def gather(case: Case, history: ServiceHistory, measurer: Measurer) -> dict[IndicatorName, Observations]:
    """The observations of each indicator that can be used."""
    found = {each.name: observations_of(case, each, measurer) for each in _usable(case, history, measurer.notes)}
    measurer.compare()
    return found


def observations_of(case: Case, indicator: Indicator, measurer: Measurer) -> Observations:
    """One indicator's baseline and readings. Readings of one time are pooled."""
    built = case.baseline.of(indicator.name)
    baseline = None if built is None else _size(built, indicator, BASELINE, measurer)
    by_time: dict[float, list[Size]] = {}
    for number, (inspection, elapsed) in enumerate(zip(case.inspections, case.elapsed, strict=True), start=1):
        if (reading := inspection.of(indicator.name)) is not None:
            by_time.setdefault(elapsed, []).append(_size(reading, indicator, f"inspection {number}", measurer))
    for sizes in by_time.values():
        _note_scatter(indicator, sizes, measurer.notes)
    readings = [TimedSize(elapsed=time, **_pooled(by_time[time]).model_dump()) for time in sorted(by_time)]
    return Observations(baseline, readings)


def _note_scatter(indicator: Indicator, sizes: list[Size], notes: Notes) -> None:
    """Pooled, such readings would get so large an error that none of them counted."""
    low, high = min(sizes, key=lambda size: size.value), max(sizes, key=lambda size: size.value)
    if high.value - low.value > max(UNLIKE_SD * np.hypot(low.se, high.se), UNLIKE_SHARE * low.value):
        message = f"The {indicator.label} at one inspection is both {low.value:.3g} and {high.value:.3g}."
        notes.warn("needs_review", f"{message} They were averaged; remove one if it is wrong.")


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


def _size(reading: AnyReading, indicator: Indicator, stage: str, measurer: Measurer) -> Size:
    if reading.value is None:
        return _pooled(measurer.fields(reading, indicator, stage))
    if reading.se is None:
        share = indicator.usual_relative_se
        measurer.notes.assume(f"Where the {indicator.label} has no standard error, it is taken as {100 * share:g} %.")
        return Size(value=reading.value, se=share * reading.value)
    return Size(value=reading.value, se=reading.se)


def _pooled(sizes: Sequence[Size]) -> Size:
    value, se = pool([size.value for size in sizes], [size.se for size in sizes])
    return Size(value=value, se=se)
