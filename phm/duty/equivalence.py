"""A history as the hours of storage at 125 °C that would have done the same growth."""

import numpy as np

from models.arrays import FloatArray, lognormal_mixture_quantile
from phm.calibration import CalibrationFile, DiffusionLaw
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.intervals import EquivalentStorage
from phm.duty.conditions import Conditions
from phm.duty.growth_laws import Joint, Law, growth_law, why_no_law
from phm.duty.heat_and_fatigue import Duty
from phm.duty.loads import Load
from phm.duty.power_laws import MAX_SD

STORAGE_C = 125.0  # the usual temperature of aging tests
STORAGE = Conditions("aging", np.array([STORAGE_C]))
COURSE_SD = 0.1  # in ln hours, for the shape of the ramps between two temperatures. A judgement.


def mapping_sd(
    name: IndicatorName, source: Duty, target: Duty, laws: tuple[Law, Law], damage: FloatArray
) -> FloatArray:
    """The standard deviation of ln (age under `target`) that does the same `damage` as an age under `source`.

    One joint is under both, so its own rate cancels. Under one diffusion law the laboratory's rate cancels too,
    and only the activation energy and the cycles' courses are left in doubt.
    """
    first, second = (duty.spells[0].calibration.laws(duty.spells[0].kind)[name] for duty in (source, target))
    if isinstance(first, DiffusionLaw) and first == second:
        apart = _effective_beta(source, first) - _effective_beta(target, first)
        return np.asarray(np.hypot(first.energy_sd_ev * apart, COURSE_SD * bool(source.cycles or target.cycles)))
    variance = sum(
        law.ln_damage_sd(damage) ** 2 - (own.unit_sd * getattr(own, "widening", 1.0) * law.growth.gain(damage)) ** 2
        for law, own in zip(laws, (first, second), strict=True)
    )
    end = laws[1].growth
    return np.asarray(np.sqrt(np.maximum(variance, 0.0)) / (end.exponent * end.gain(damage)))


def equivalent_storage(
    file: CalibrationFile,
    duty: Duty,
    laws: dict[IndicatorName, Law],
    joint: Joint,
    states: tuple[np.ndarray, FloatArray, FloatArray],
    levels: FloatArray,
) -> EquivalentStorage | None:
    """By the most sensitive size that has a law. `states` are candidates, ages and their weights."""
    try:
        aging = file.for_regime("aging").calibration
    except PhmError:
        return None
    name = next((name for name in reversed(SIZES) if name in laws and why_no_law(aging, name, STORAGE) is None), None)
    if name is None:
        return None
    (condition, age, mass), law, stored = states, laws[name], growth_law(aging, name, STORAGE, joint)
    head_start = (law.belief.head_start * np.ones(duty.candidates))[condition]
    damage = law.growth.take(condition).damage(age + head_start)
    typical = np.full(duty.candidates, max(float(np.median(damage)), 1e-9))
    oven = Load.of_candidates(aging, STORAGE, 1.0)
    sd = mapping_sd(name, duty, Duty(aging, [oven], [], [oven]), (law, stored), typical)
    hours = stored.growth.exposure(damage)
    median, low, high = lognormal_mixture_quantile(hours, np.minimum(sd, MAX_SD)[condition], mass, levels)
    return EquivalentStorage(temp_c=STORAGE_C, unit="hours", median=median, low=low, high=high)


def _effective_beta(duty: Duty, law: DiffusionLaw) -> FloatArray:
    """`1 / kT` averaged over a duty's growth, for each candidate."""
    weighted, total = np.zeros(1), np.zeros(1)
    for load in duty.spells:
        hours, beta = map(load.table, load.conditions.heat.equivalent(law.activation_energy_ev, law.reference_c))
        weighted, total = weighted + (load.amount * hours * beta).sum(1), total + (load.amount * hours).sum(1)
    return np.asarray(weighted / total)
