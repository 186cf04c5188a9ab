"""A case's readings as numbers: images measured, fields pooled, baselines matched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from image_tools.pooling import pool
from models.evidence import Series
from models.growth import DAMAGE_POWER
from phm.assessing.images import BASELINE, Measurer, compare_images
from phm.assessing.notes import Notes
from phm.case import Case, Reading, StrainReading
from phm.errors import PhmError
from phm.result import Size, TimedSize
from phm.schema import INDICATORS, LABEL, SIZES, Indicator

# What one field or pair typically gives, for a number that comes without its error.
DEFAULT_RELATIVE_SE = {"phase": 0.02, "imc": 0.05, "strain": 0.05}
UNLIKE_SD, UNLIKE_SHARE = 4.0, 0.3  # readings of one time must differ by both to be in conflict

WhyNot = Callable[[Indicator], str | None]


@dataclass(frozen=True)
class History:
    """One indicator's baseline and its readings, oldest first."""

    baseline: Size | None
    readings: list[TimedSize]

    def series(self, indicator: Indicator, baseline: Size) -> Series:
        elapsed, size, se = np.array([(r.elapsed, r.value, r.se) for r in self.readings]).T
        return Series(baseline.value, baseline.se, elapsed, size, se, DAMAGE_POWER[indicator])


def history_of(case: Case, name: Indicator, measurer: Measurer) -> History:
    """Readings of one time are pooled."""
    built = getattr(case.baseline, name)
    baseline = None if built is None else _size(built, name, BASELINE, measurer)
    by_time: dict[float, list[Size]] = {}
    for number, (inspection, elapsed) in enumerate(zip(case.inspections, case.elapsed, strict=True), start=1):
        if (reading := getattr(inspection, name)) is not None:
            by_time.setdefault(elapsed, []).append(_size(reading, name, f"inspection {number}", measurer))
    for time, sizes in by_time.items():
        _note_scatter(name, time, sizes, measurer.notes)
    return History(
        baseline, [TimedSize(elapsed=time, **_pooled(by_time[time]).model_dump()) for time in sorted(by_time)]
    )


def _note_scatter(name: Indicator, time: float, sizes: list[Size], notes: Notes) -> None:
    """Pooled, such readings would get so large an error that none of them counted."""
    low, high = min(sizes, key=lambda size: size.value), max(sizes, key=lambda size: size.value)
    if high.value - low.value > max(UNLIKE_SD * np.hypot(low.se, high.se), UNLIKE_SHARE * low.value):
        message = f"The {LABEL[name]} at elapsed {time:,g} is both {low.value:.3g} and {high.value:.3g}."
        notes.warn("needs_review", f"{message} They were averaged; remove one if it is wrong.")


def gather(case: Case, why_not: WhyNot, measurer: Measurer) -> dict[Indicator, History]:
    """Each indicator that has a law, a reading and, if it is a size, a baseline."""
    histories = {name: history_of(case, name, measurer) for name in _usable(case, why_not, measurer.notes)}
    compare_images(measurer.images, measurer.notes)
    return histories


def built_strain_alone(case: Case, why_not: WhyNot, measurer: Measurer) -> History | None:
    """An as-built strain with none measured later. It says nothing of the age, but still of the life."""
    if case.baseline.strain is None or any(each.strain for each in case.inspections):
        return None
    if message := why_not("strain"):
        measurer.notes.warn("not_calibrated", f"The as-built strain was not used. {message}")
        return None
    return history_of(case, "strain", measurer)


def _usable(case: Case, why_not: WhyNot, notes: Notes) -> list[Indicator]:
    measured = [name for name in INDICATORS if any(getattr(each, name) for each in case.inspections)]
    faults: dict[Indicator, PhmError] = {}
    for name in measured:
        if message := why_not(name):
            faults[name] = PhmError("not_calibrated", message)
        elif name in SIZES and getattr(case.baseline, name) is None:
            message = (
                f"There is no as-built baseline for {name}, and damage is growth from it. Section an unused joint "
                f'of the same build and add it under [baseline] as {name} = {{ images = ["as-built/*.tif"] }}, '
                f"or enter its {LABEL[name]} in µm as {name} = {{ value = ..., se = ... }}."
            )
            faults[name] = PhmError("missing_baseline", message)
    if len(faults) == len(measured):
        raise faults["imc" if "imc" in faults else measured[-1]]  # IMC is the more sensitive, and so the one to ask for
    for name, fault in faults.items():
        notes.warn(fault.code, f"The {LABEL[name]} was not used. {fault.message}")
    return [name for name in measured if name not in faults]


def _size(reading: Reading | StrainReading, name: Indicator, stage: str, measurer: Measurer) -> Size:
    if reading.value is None:
        return _pooled(
            [measurer.pair(reading, stage)]
            if isinstance(reading, StrainReading)
            else measurer.fields(reading, name, stage)
        )
    if reading.se is None:
        share = DEFAULT_RELATIVE_SE[name]
        measurer.notes.assume(f"Where the {LABEL[name]} has no standard error, it is taken as {100 * share:g} %.")
        return Size(value=reading.value, se=share * reading.value)
    return Size(value=reading.value, se=reading.se)


def _pooled(sizes: Sequence[Size]) -> Size:
    value, se = pool([size.value for size in sizes], [size.se for size in sizes])
    return Size(value=value, se=se)
