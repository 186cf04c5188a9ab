"""The shear strain range of a joint over its cycle.

Its level tells the joint's life. Its growth with cycles is weighed like that of any other indicator.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from models.arrays import FloatArray
from models.strain import coffin_manson, implied_growth_exponent, reconcile
from phm.calibration import StrainLaws
from phm.core.errors import PhmError
from phm.core.files import locate, path_text
from phm.core.indicator_names import SIZES
from phm.core.notes import Notes
from phm.core.schema import Number
from phm.core.text import about
from phm.duty.growth_laws import Joint
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import LifeScale, life_of
from phm.duty.power_laws import power_growth
from phm.duty.service_history import ServiceHistory
from phm.indicators.base import Measured, Observations, require_number_or_images
from phm.indicators.growth import GrowthIndicator
from phm.indicators.results import ImageUsed, ImpliedExponent, IndicatorResult, Size
from phm.measuring.results import StrainMeasurement
from phm.measuring.strain_settings import StrainSettings

MIN_STRAIN = 1e-5  # under any camera's noise
MAX_STRAIN = 0.1  # past any joint's
MAX_GAUGE_RATIO = 1.5  # bands that differ more read different shears where it varies with height
HIGH_STRAIN_SD = 2.0  # above the strain that the calibration's life implies
DISAGREEING_SD = 3.0
# Added to the scatter of ln life for each unit of ln strain outside the tested range. Published
# Coffin-Manson exponents differ by about this much (Mirza, Table 7-2, and the range that he quotes).
EXPONENT_SD = 0.3
TESTED_MARGIN = 0.25  # in ln strain, before the result is called extrapolated
LEAST_CONDITION_WEIGHT = 1e-3  # a strain may be odd for other reasons than the temperature
MAX_RELATIVE_SE = 0.5


def require_strain(strain: float) -> float:
    """The strain range, if a joint could have it."""
    if not MIN_STRAIN <= strain <= MAX_STRAIN:
        raise ValueError(f"a strain range is a positive fraction such as 0.004, not per cent; found {strain:g}")
    return strain


class StrainReading(StrainSettings):
    """The shear strain range at one time: a number, or a pair of images from the two ends of the cycle."""

    value: Annotated[Number, AfterValidator(require_strain)] | None = None
    se: Number | None = Field(None, ge=0, description="Standard error of `value`")
    reference: Annotated[str, BeforeValidator(path_text)] | None = Field(None, description="The image when cold")
    deformed: Annotated[str, BeforeValidator(path_text)] | None = Field(None, description="The image when hot")
    accepted: bool = Field(False, description="Whether the maps were checked, which settles the doubts about them")

    @model_validator(mode="after")
    def _number_or_pair(self) -> Self:
        if (self.reference is None) != (self.deformed is None) or (self.value is None) == (self.reference is None):
            raise ValueError("give either `value`, or both `reference` and `deformed`")
        require_number_or_images(self, StrainSettings, "a pair of images", "fractions")
        return self


class ShearStrain(GrowthIndicator):
    """The tensor shear between the two ends of the service cycle, along the worse of the joint's two interfaces."""

    name = "strain"
    label = "Shear strain"
    description = "Tensor shear strain range over the service cycle"
    unit = "strain"
    unit_text = ""
    reading = StrainReading
    usual_relative_se = 0.05
    why_measure = "The shear strain tells the age even in cool service."
    baseline_tells_life = True
    from_images = True
    from_pairs = True
    column = "strain"
    spellings = ("strain", "shear strain", "strain range", "shear strain range", "exy", "shear")
    limits = (MIN_STRAIN, MAX_STRAIN, "a strain range is a positive fraction, such as 0.004")
    forms = ("linear",)
    csv_columns = ("frame", "top", "bottom", "top_se", "bottom_se", "gauge_px", "noise_px", "range", "range_se", "page")

    def measure(self, reading: StrainReading, folder: Path) -> Iterator[tuple[Measured, dict[str, Any]]]:
        from phm.measuring.image_pairs import measure_strain  # the imaging libraries load only when they are needed

        cold, hot = (locate(name or "", folder) for name in (reading.reference, reading.deformed))
        settings = reading.model_dump(include={*StrainSettings.model_fields, "accepted"}, exclude_defaults=True)
        yield measure_strain(cold, hot, reading, folder), settings

    def record(self, result: StrainMeasurement) -> dict[str, Any]:
        if not MIN_STRAIN <= result.value <= MAX_STRAIN or any(each.code == "within_noise" for each in result.warnings):
            raise PhmError(
                "no_strain",
                f"{result.file}: a strain of {result.value:.2g} ± {result.se:.1g} gives no life. The two images "
                "must show the joint at the two ends of its cycle",
            )
        method = {"method": "correlation", "method_sha256": result.mask_sha256}
        return super().record(result) | method | {"indicator": self.name, "um_per_px": None, "scale_source": None}

    def note_unlike(self, images: Sequence[ImageUsed], results: Sequence[StrainMeasurement], notes: Notes) -> None:
        gauges = [result.gauge_px for result in results]
        if max(gauges) > MAX_GAUGE_RATIO * min(gauges):
            message = "The strains were read in bands of unlike depth, which can look like growth or hide it."
            notes.warn("needs_review", f"{message} Give every pair the same depth of band (`gauge`).")

    def why_unusable(self, history: ServiceHistory) -> str | None:
        if history.earlier.stages or history.duty.daily or history.duty.storage:
            return "A strain range belongs to one cycle, so it is used only where the whole service was that cycle."
        return super().why_unusable(history)

    def weigh(self, seen: Observations, history: ServiceHistory, notes: Notes) -> tuple[Observations, ServiceHistory]:
        """The lives are revised by the as-built strain. With none, it is taken to be that which gives those lives."""
        duty, laws = _parts(history)
        notes.assume(
            "The strain is the tensor shear, half the engineering shear, between the two ends of the service cycle."
        )
        if seen.readings and duty.calibration.laws("cycling")["strain"].borrowed:
            notes.warn(
                "extrapolated", f"The strain's growth was not tested, so it is that of {duty.calibration.fallback}."
            )
        for doubt in laws.doubts:
            notes.warn(doubt.code, f"When {duty.calibration.name} was fitted: {doubt.message}")
        first = seen.baseline or seen.readings[0]
        if _outside(first.value, laws) > TESTED_MARGIN:
            low, high = laws.tested_strain
            notes.warn("extrapolated", f"A strain of {first.value:.2g} is outside the tested {low:.2g} to {high:.2g}.")
        if seen.baseline is not None:
            return seen, _revised(history, seen.baseline, notes)
        assumed = _giving_its_life(history)
        if (age := history.logged_age) is None:
            notes.assume("With no as-built strain, it is taken to be that which gives the calibration's life.")
        else:
            notes.assume(
                "With no as-built strain, it is worked back from the earliest one and the logged age. That can only "
                "shorten the life, since a crack lowers the strain."
            )
            earliest = seen.readings[0]
            built = _worked_back(earliest, age - history.span + earliest.elapsed, duty, history.candidates.weight)
            if built.value > assumed.value:
                history = _revised(history, built, notes)
                assumed = _giving_its_life(history)
        return replace(seen, baseline=assumed, assumed=True), history

    def tells_without_growth(self, seen: Observations) -> bool:
        """With no as-built strain, one that is far too high still says that little life is left."""
        series = seen.series(self.power)
        return seen.assumed and bool(np.log(series.size[-1] / series.baseline) > HIGH_STRAIN_SD * series.relative_se)

    def why_shrunk(self) -> str:
        return "The strain is far less than this joint should have had as built. Look for a crack, which relieves it."

    def result(self, seen: Observations, history: ServiceHistory, age: float, informative: bool) -> IndicatorResult:
        """The published point calculation (Mirza, Eq. 7.3 to 7.5, 7.8 and 7.9), under the service cycle."""
        (duty, laws), last, baseline = _parts(history), seen.readings[-1], None if seen.assumed else seen.baseline
        remaining = float(coffin_manson(last.value, laws.remaining.coefficient, laws.remaining.exponent))
        since = history.span - last.elapsed
        damage = life = equivalent = None
        if baseline is not None:
            life = float(coffin_manson(baseline.value, laws.life.coefficient, laws.life.exponent))
            damage, equivalent = last.value / baseline.value - 1, max(life - remaining, 0.0) + since
        implied = {}
        for name, law in life_of(duty.calibration).laws.items():
            if (
                name in duty.calibration.power_laws("cycling") and name in SIZES and abs(law.exponent) > 0.1
            ):  # a flatter law cannot be inverted
                growth, stated = duty.calibration.power_laws("cycling")[name], history.stated
                own = power_growth(growth, stated.conditions, duty.calibration.life).exponent[0] if stated else None
                by_strain = implied_growth_exponent(remaining, max(age - since, 0.0), law.coefficient, law.exponent)
                implied[name] = ImpliedExponent(by_strain=float(by_strain), calibrated=own)
        return IndicatorResult(
            value=last.value,
            se=last.se,
            unit="strain",
            damage=damage,
            informative=informative,
            equivalent_nominal=equivalent,
            life_nominal=life,
            rul_nominal=max(remaining - since, 0.0),
            baseline=baseline,
            readings=seen.readings,
            growth_exponents=implied,
        )

    def remark(self, result: IndicatorResult, labels: Mapping[str, str]) -> str | None:
        implied = [
            f"{each.by_strain:.2f} for the {labels[name]}"
            + (f" (calibrated: {each.calibrated:.2f})" if each.calibrated else "")
            for name, each in (result.growth_exponents or {}).items()
        ]
        text = f"Against the microstructure, the strain and the age imply a growth exponent of {' and '.join(implied)}."
        return f"{text} In the published tests they agreed within 22 %." if implied else None


INDICATOR = ShearStrain()


def _outside(strain: float, laws: StrainLaws) -> float:
    return float(abs(np.log(strain / np.clip(strain, *laws.tested_strain))))


def _law_sd(strain: float, laws: StrainLaws) -> float:
    """Of the ln life that an as-built strain gives."""
    return float(np.hypot(laws.life_sd, max(EXPONENT_SD, laws.exponent_sd or 0.0) * _outside(strain, laws)))


def _giving_its_life(history: ServiceHistory) -> Size:
    duty, laws = _parts(history)
    assert duty.life is not None
    ln_life, weight = np.log(duty.life.cycles), history.candidates.weight
    mean = np.average(ln_life, weights=weight)
    strain = float((np.exp(mean) / laws.life.coefficient) ** (1 / laws.life.exponent))
    variance = np.average((ln_life - mean) ** 2 + duty.life.sd**2, weights=weight) + _law_sd(strain, laws) ** 2
    return Size(value=strain, se=strain * min(np.sqrt(variance) / abs(laws.life.exponent), MAX_RELATIVE_SE))


def _worked_back(reading: Size, age: float, duty: Duty, weight: FloatArray) -> Size:
    """The as-built strain that grows to this reading by this age."""
    law = duty.law("strain", Joint(), 0.0)
    damage, order = law.belief.damage(age), law.growth.order
    rise, sd = np.log1p(damage) / order, damage / (1 + damage) * law.belief.ln_damage_sd(age) / order
    strain, variance = reading.value * np.exp(-weight @ rise), weight @ ((rise - weight @ rise) ** 2 + sd**2)
    return Size(value=strain, se=strain * np.sqrt((reading.se / reading.value) ** 2 + variance))


def _revised(history: ServiceHistory, first: Size, notes: Notes) -> ServiceHistory:
    duty, laws = _parts(history)
    life, law_sd = duty.life, _law_sd(first.value, laws)
    assert life is not None
    by_strain = float(coffin_manson(first.value, laws.life.coefficient, laws.life.exponent))
    sd = float(np.hypot(law_sd, laws.life.exponent * first.se / first.value))
    gap = np.log(by_strain / life.cycles)
    distance = np.abs(gap) / np.hypot(life.sd, sd)
    if distance.min() > DISAGREEING_SD:
        expected = about(life.cycles[distance.argmin()])
        other = (
            f"the saved life {expected}, which was kept"
            if history.own_life
            else f"the calibration {expected}. The interval spans both"
        )
        notes.warn(
            "indicators_disagree",
            f"The strain gives a life of {about(by_strain)} cycles, but {other}. "
            "Check that it is the tensor shear over the service cycle, and the package.",
        )
    if history.own_life is not None:
        return history
    notes.assume("The characteristic life weighs the calibration's against that of the as-built strain.")
    shift, joint_sd = reconcile(gap, life.sd, sd)
    weight = history.candidates.weight * (np.exp(-0.5 * (distance**2 - distance.min() ** 2)) + LEAST_CONDITION_WEIGHT)
    revised = replace(duty, revised=LifeScale(life.cycles * np.exp(shift), joint_sd))
    future = history.future
    if future is not None and future.duty.has_lives_of(duty):
        future = replace(future, duty=replace(future.duty, revised=revised.revised))
    elif future is not None and (coming := future.duty.life) is not None:
        # What the strain shows of this joint holds under another mission too.
        widened = np.maximum(joint_sd**2 - life.sd**2, 0)
        scale = LifeScale(coming.cycles * np.exp(shift), np.sqrt(coming.sd**2 + widened))
        future = replace(future, duty=replace(future.duty, revised=scale))
    return replace(
        history, duty=revised, future=future, candidates=replace(history.candidates, weight=weight / weight.sum())
    )


def _parts(history: ServiceHistory) -> tuple[Duty, StrainLaws]:
    """Both exist wherever the strain is used."""
    assert history.duty.calibration.strain is not None
    return history.duty, history.duty.calibration.strain
