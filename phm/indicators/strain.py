"""What the level of the shear strain says: the joint's life, and with no baseline, what that would have been.

The strain's growth with cycles is weighed like that of any other indicator.
"""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from models.strain import coffin_manson, implied_growth_exponent, reconcile
from phm.assessing.readings import History
from phm.assessing.resolving import Setting
from phm.calibration import StrainLaws
from phm.cases.case import Case
from phm.core.notes import Notes
from phm.core.schema import SIZES
from phm.core.text import about
from phm.duty.growth_laws import Joint
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import LifeScale, life_of
from phm.duty.power_laws import power_growth
from phm.indicators.results import ImpliedExponent, IndicatorResult, Size

DISAGREEING_SD = 3.0
# Added to the scatter of ln life for each unit of ln strain outside the tested range. Published
# Coffin-Manson exponents differ by about this much (Mirza, Table 7-2, and the range that he quotes).
EXPONENT_SD = 0.3
TESTED_MARGIN = 0.25  # in ln strain, before the result is called extrapolated
LEAST_CONDITION_WEIGHT = 1e-3  # a strain may be odd for other reasons than the temperature
MAX_RELATIVE_SE = 0.5


def with_strain(case: Case, setting: Setting, history: History, notes: Notes) -> tuple[Setting, Size]:
    """The setting with its lives revised by the as-built strain, and that strain."""
    duty, laws = _parts(setting)
    notes.assume(
        "The strain is the tensor shear, half the engineering shear, between the two ends of the service cycle."
    )
    if history.readings and duty.calibration.laws("cycling")["strain"].borrowed:
        notes.warn("extrapolated", f"The strain's growth was not tested, so it is that of {duty.calibration.fallback}.")
    for doubt in laws.doubts:
        notes.warn(doubt.code, f"When {duty.calibration.name} was fitted: {doubt.message}")
    first = history.baseline or history.readings[0]
    if _outside(first.value, laws) > TESTED_MARGIN:
        low, high = laws.tested_strain
        notes.warn("extrapolated", f"A strain of {first.value:.2g} is outside the tested {low:.2g} to {high:.2g}.")
    if history.baseline is not None:
        return _revised(setting, history.baseline, notes), history.baseline
    assumed = _giving_its_life(setting)
    if (age := case.logged_age) is None:
        notes.assume("With no as-built strain, it is taken to be that which gives the calibration's life.")
    else:
        notes.assume(
            "With no as-built strain, it is worked back from the earliest one and the logged age. That can only "
            "shorten the life, since a crack lowers the strain."
        )
        earliest = history.readings[0]
        built = _worked_back(earliest, age - max(case.elapsed) + earliest.elapsed, duty, setting.candidates.weight)
        if built.value > assumed.value:
            setting = _revised(setting, built, notes)
            assumed = _giving_its_life(setting)
    return setting, assumed


def _outside(strain: float, laws: StrainLaws) -> float:
    return float(abs(np.log(strain / np.clip(strain, *laws.tested_strain))))


def _law_sd(strain: float, laws: StrainLaws) -> float:
    """Of the ln life that an as-built strain gives."""
    return float(np.hypot(laws.life_sd, max(EXPONENT_SD, laws.exponent_sd or 0.0) * _outside(strain, laws)))


def _giving_its_life(setting: Setting) -> Size:
    duty, laws = _parts(setting)
    assert duty.life is not None
    ln_life, weight = np.log(duty.life.cycles), setting.candidates.weight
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


def _revised(setting: Setting, first: Size, notes: Notes) -> Setting:
    duty, laws = _parts(setting)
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
            if setting.own_life
            else f"the calibration {expected}. The interval spans both"
        )
        notes.warn(
            "indicators_disagree",
            f"The strain gives a life of {about(by_strain)} cycles, but {other}. "
            "Check that it is the tensor shear over the service cycle, and the package.",
        )
    if setting.own_life is not None:
        return setting
    notes.assume("The characteristic life weighs the calibration's against that of the as-built strain.")
    shift, joint_sd = reconcile(gap, life.sd, sd)
    weight = setting.candidates.weight * (np.exp(-0.5 * (distance**2 - distance.min() ** 2)) + LEAST_CONDITION_WEIGHT)
    revised = replace(duty, revised=LifeScale(life.cycles * np.exp(shift), joint_sd))
    future = setting.future
    if future is not None and _same_lives(future.duty, duty):
        future = replace(future, duty=replace(future.duty, revised=revised.revised))
    elif future is not None and (coming := future.duty.life) is not None:
        # What the strain shows of this joint holds under another mission too.
        widened = np.maximum(joint_sd**2 - life.sd**2, 0)
        scale = LifeScale(coming.cycles * np.exp(shift), np.sqrt(coming.sd**2 + widened))
        future = replace(future, duty=replace(future.duty, revised=scale))
    return replace(
        setting, duty=revised, future=future, candidates=replace(setting.candidates, weight=weight / weight.sum())
    )


def _same_lives(first: Duty, second: Duty) -> bool:
    return bool(
        first.life
        and second.life
        and first.daily == second.daily
        and np.array_equal(first.life.cycles, second.life.cycles)
    )


def strain_result(history: History, setting: Setting, span: float, age: float, informative: bool) -> IndicatorResult:
    """The published point calculation (Mirza, Eq. 7.3 to 7.5, 7.8 and 7.9), under the service cycle."""
    (duty, laws), last, baseline = _parts(setting), history.readings[-1], history.baseline
    remaining = float(coffin_manson(last.value, laws.remaining.coefficient, laws.remaining.exponent))
    since = span - last.elapsed
    damage = life = equivalent = None
    if baseline is not None:
        life = float(coffin_manson(baseline.value, laws.life.coefficient, laws.life.exponent))
        damage, equivalent = last.value / baseline.value - 1, max(life - remaining, 0.0) + since
    implied = {}
    for name, law in life_of(duty.calibration).laws.items():
        if (
            name in duty.calibration.power_laws("cycling") and name in SIZES and abs(law.exponent) > 0.1
        ):  # a flatter law cannot be inverted
            growth, stated = duty.calibration.power_laws("cycling")[name], setting.stated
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
        readings=history.readings,
        growth_exponents=implied,
    )


def _parts(setting: Setting) -> tuple[Duty, StrainLaws]:
    """Both exist wherever the strain is used."""
    assert setting.duty.calibration.strain is not None
    return setting.duty, setting.duty.calibration.strain
