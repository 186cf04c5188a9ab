"""What the sizes share: they are measured on one micrograph each, and grow with heat."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from models.growth import damage_from_size
from models.mixing import advance
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.core.schema import UNIT
from phm.duty.growth_laws import TYPICAL_BASELINE_SD
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import hottest_test, nominal_life
from phm.duty.service_history import ServiceHistory
from phm.duty.storage_life import Conversion
from phm.indicators.base import AnyReading, Measured, Observations
from phm.indicators.growth import GrowthIndicator
from phm.indicators.results import IndicatorResult, Size
from phm.indicators.size_reading import Reading
from phm.measuring.image_sets import measure_groups, typed_fields
from phm.measuring.size_method import SizeMethod

SCALE_COLUMNS = ("um_per_px", "scale_source")
INTERVAL_SD = 1.645  # of a 90 % interval


class SizeIndicator(GrowthIndicator, SizeMethod):
    """A length in the microstructure. A subclass says how it is found in an image, as `SizeMethod` asks."""

    name: IndicatorName
    unit = "um"
    unit_text = " µm"
    reading = Reading
    from_images = True
    limits = (1e-9, 1e9, "a size must be above zero")
    typical_um: float | None = None
    """As built. With none, a joint with no baseline is taken to have begun at about its first reading."""

    def numbers(self, reading: AnyReading, notes: Notes) -> list[Size]:
        typed = typed_fields(reading.fields, self.label, notes) if isinstance(reading, Reading) else []
        return [size for each in (reading, *typed) for size in GrowthIndicator.numbers(self, each, notes)]

    def names_images(self, reading: Reading) -> bool:
        return bool(reading.groups)

    def measure(self, reading: Reading, folder: Path) -> Iterator[tuple[Measured, dict[str, Any]]]:
        return measure_groups(reading.groups, self, folder)

    def weigh(self, seen: Observations, history: ServiceHistory, notes: Notes) -> tuple[Observations, ServiceHistory]:
        if seen.baseline is None:
            seen = replace(seen, baseline=self._typical_baseline(seen, history, notes), assumed=True)
        else:
            notes.assume("The as-built size stands for this joint when new, to within its standard error.")
        assert seen.baseline is not None
        as_built = {**history.joint.as_built_um, self.name: seen.baseline.value}
        return seen, replace(history, joint=replace(history.joint, as_built_um=as_built))

    def result(self, seen: Observations, history: ServiceHistory, age: float, informative: bool) -> IndicatorResult:
        """From this indicator alone (Mirza, Eq. 3.7, 4.18, 4.19, 6.3 and 7.5)."""
        last, series = seen.readings[-1], seen.series(self.power)
        damage = float(damage_from_size(last.value, series.baseline, self.power))
        equivalent = life = rul = None
        if history.stated is not None:
            joint = replace(history.joint, rule="tested")
            history = replace(history, duty=history.stated, earlier=history.stated_earlier, joint=joint)
            law = history.law(self.name, series)
            at_last = max(float((law.growth.exposure(damage) - law.belief.head_start)[0]), 0.0)
            equivalent = at_last + history.span - last.elapsed  # this indicator's last reading may be an older one
            coming = history.future.stated if history.future else None
            # The source has no calculation for a mix.
            if coming and not (history.duty.daily or coming.daily) and self.name in coming.calibration.laws("cycling"):
                life = float(nominal_life(coming.calibration, self.name, coming.conditions)[0])
                rul = life * max(0.0, 1.0 - _used(self.name, equivalent, history, coming))
        return IndicatorResult(
            value=last.value,
            se=last.se,
            damage=damage,
            informative=informative,
            equivalent_nominal=equivalent,
            life_nominal=life,
            rul_nominal=rul,
            baseline=seen.baseline,
            baseline_assumed=seen.assumed,
            readings=seen.readings,
        )

    def _typical_baseline(self, seen: Observations, history: ServiceHistory, notes: Notes) -> Size:
        """That of the calibration's own tests, if it keeps one."""
        laws = [history.chosen.calibration.laws(regime).get(self.name) for regime in UNIT]
        known = [*(law.baseline_um for law in laws if law), self.typical_um]
        typical = next(filter(None, known), seen.readings[0].value)
        low, high = typical * np.exp(TYPICAL_BASELINE_SD * INTERVAL_SD * np.array([-1, 1]))
        notes.warn(
            "baseline_assumed",
            f"No as-built joint was measured, so the {self.label} when new was taken as {typical:.2g} µm, or anything "
            f"from {low:.2g} to {high:.2g} µm. Sectioning an unused joint of the same build would narrow the interval.",
        )
        return Size(value=typical, se=TYPICAL_BASELINE_SD * typical)


def _used(name: IndicatorName, age: float, history: ServiceHistory, coming: Duty) -> float:
    cycling, joint = coming.calibration, history.joint
    stored = np.array([history.earlier.stored(name, joint)])
    cycled = [(stage.amount[0], stage.conditions) for stage in history.earlier.stages if stage.kind == "cycling"]
    if (curve := history.duty.storage_growth(name, joint)) is not None:
        stored = advance(curve, stored, age)
    else:
        cycled.append((np.array([age]), history.duty.conditions))
    if stored.any():
        cycled.append((Conversion(cycling, joint).cycles(name, stored), hottest_test(cycling)))
    return float(sum((cycles / nominal_life(cycling, name, conditions))[0] for cycles, conditions in cycled))
