"""A case's readings as numbers: images measured, fields pooled, baselines matched."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from image_tools.pooling import pool
from models.evidence import Series
from models.growth import DAMAGE_POWER
from phm.assessing.images import BASELINE, Measurer, compare_images
from phm.calibration import Calibration
from phm.cases.case import Case, Reading, StrainReading
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import INDICATORS, LABEL, SIZES, UNIT, Indicator, Notice
from phm.duty.growth_laws import TYPICAL_BASELINE_SD, TYPICAL_IMC_UM
from phm.indicators.results import Size, TimedSize

# What one field or pair typically gives, for a number that comes without its error.
DEFAULT_RELATIVE_SE = {"phase": 0.02, "imc": 0.05, "strain": 0.05}
UNLIKE_SD, UNLIKE_SHARE = 4.0, 0.3  # readings of one time must differ by both to be in conflict

WhyNot = Callable[[Indicator], str | None]


@dataclass(frozen=True)
class History:
    """One indicator's baseline and its readings, oldest first. An `assumed` baseline was not measured."""

    baseline: Size | None
    readings: list[TimedSize]
    assumed: bool = False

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
    for sizes in by_time.values():
        _note_scatter(name, sizes, measurer.notes)
    return History(
        baseline, [TimedSize(elapsed=time, **_pooled(by_time[time]).model_dump()) for time in sorted(by_time)]
    )


def _note_scatter(name: Indicator, sizes: list[Size], notes: Notes) -> None:
    """Pooled, such readings would get so large an error that none of them counted."""
    low, high = min(sizes, key=lambda size: size.value), max(sizes, key=lambda size: size.value)
    if high.value - low.value > max(UNLIKE_SD * np.hypot(low.se, high.se), UNLIKE_SHARE * low.value):
        message = f"The {LABEL[name]} at one inspection is both {low.value:.3g} and {high.value:.3g}."
        notes.warn("needs_review", f"{message} They were averaged; remove one if it is wrong.")


def gather(case: Case, calibration: Calibration, why_not: WhyNot, measurer: Measurer) -> dict[Indicator, History]:
    """Each indicator that has a law and a reading. A size with no baseline is given a typical one."""
    histories = {name: history_of(case, name, measurer) for name in _usable(case, why_not, measurer.notes)}
    compare_images(measurer.images, measurer.notes)
    if any(history.baseline for history in histories.values()):
        measurer.notes.assume("The as-built size stands for this joint when new, to within its standard error.")
    return {
        name: _with_typical_baseline(name, history, calibration, measurer.notes)
        if name in SIZES and history.baseline is None
        else history
        for name, history in histories.items()
    }


def _with_typical_baseline(name: Indicator, history: History, calibration: Calibration, notes: Notes) -> History:
    """That of the calibration's own tests, if it keeps one. Ag3Sn has no typical size, so its first reading serves."""
    tested = [law.baseline_um for regime in UNIT if (law := calibration.laws(regime).get(name))]
    typical = next(filter(None, tested), TYPICAL_IMC_UM if name == "imc" else history.readings[0].value)
    low, high = typical * np.exp(TYPICAL_BASELINE_SD * np.array([-1.645, 1.645]))
    notes.warn(
        "baseline_assumed",
        f"No as-built joint was measured, so the {LABEL[name]} when new was taken as {typical:.2g} µm, or anything "
        f"from {low:.2g} to {high:.2g} µm. Sectioning an unused joint of the same build would narrow the interval.",
    )
    return replace(history, baseline=Size(value=typical, se=TYPICAL_BASELINE_SD * typical), assumed=True)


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
    faults = {name: Notice(code="not_calibrated", message=text) for name in measured if (text := why_not(name))}
    if len(faults) == len(measured):  # IMC is the more sensitive, and so the one to speak of
        raise PhmError("not_calibrated", faults["imc" if "imc" in faults else measured[-1]].message)
    if (
        "phase" in measured
        and "phase" not in faults
        and case.baseline.phase is None
        and len(measured) > len(faults) + 1
    ):
        message = "It differs more between builds than it grows, so it needs an as-built joint (`[baseline]`)."
        faults["phase"] = Notice(code="missing_baseline", message=message)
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
