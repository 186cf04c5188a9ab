"""How an indicator grows under given conditions: by diffusion, by a tested power law, or by a blend of the two."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from models.arrays import FloatArray
from models.diffusion import USUAL_DWELL_SHARE
from models.evidence import GrowthBelief
from models.growth import Growth, thermal_beta
from phm.calibration import Calibration, DiffusionLaw, GrowthLaw, builtin
from phm.core.indicator_names import IndicatorName
from phm.duty.conditions import Conditions
from phm.duty.coverage import untested
from phm.duty.power_laws import MAX_SD, power_belief, power_growth, why_no_power_law

# As-built layers of 0.5 to 6 µm are reported, and 1 to 2.2 µm most often. The second is the deviation of ln size.
TYPICAL_IMC_UM = 1.5
TYPICAL_BASELINE_SD = 0.5
# A tested law keeps 61 % of its weight this far from its tests, and 1 % three times as far. They are judgements:
# the published cycling laws grow up to 35 times less than diffusion does, so little speaks for them elsewhere.
REACH_LN_SWING = 0.1
REACH_LN_DURATION = 0.5
REACH_DWELL_SHARE = 0.15
REACH_K = 10.0


@dataclass(frozen=True)
class Joint:
    """What growth needs to know of the joint itself.

    `extra_sd` widens an indicator's ln growth, for a joint unlike the calibration's. Where a tested law can give way
    to diffusion, `rule` says whether it does so with the distance from its tests, never, or wholly.
    """

    as_built_um: Mapping[IndicatorName, float] = field(default_factory=dict)
    extra_sd: Mapping[IndicatorName, float] = field(default_factory=dict)
    rule: Literal["blend", "tested", "diffusion"] = "blend"


@dataclass(frozen=True)
class Law:
    """An indicator's growth under each of some conditions. The belief is on the damage in the growth's own order.

    `by_diffusion` is the weight that time at temperature has in it, from 0 to 1.
    """

    growth: Growth
    belief: GrowthBelief
    by_diffusion: FloatArray

    def ln_damage_sd(self, damage: float | FloatArray) -> FloatArray:
        """The scatter of ln damage about each condition's law, where that reaches `damage`."""
        exposure = self.growth.exposure(damage) - self.belief.head_start
        return np.asarray(self.belief.ln_damage_sd(exposure) * self.growth.gain(damage))


def why_no_law(calibration: Calibration, name: IndicatorName, conditions: Conditions) -> str | None:
    """Why an indicator's growth under these conditions cannot be told, if it cannot."""
    law = calibration.laws(conditions.kind).get(name)
    if law is None:
        return f"The calibration {calibration.name} has no {conditions.kind} law for it."
    return why_no_power_law(law, conditions, calibration.life) if isinstance(law, GrowthLaw) else None


def growth_law(calibration: Calibration, name: IndicatorName, conditions: Conditions, joint: Joint) -> Law:
    """The calibration's law for one cycle or one hour of each condition."""
    law = calibration.laws(conditions.kind)[name]
    if isinstance(law, DiffusionLaw):
        found = diffusion_law(calibration, law, conditions, joint)
    else:
        growth = power_growth(law, conditions, calibration.life)
        found = Law(growth, power_belief(calibration, law, conditions, growth), np.zeros_like(conditions.temp_c))
        lender = builtin(calibration.fallback).calibration if calibration.gives_way and calibration.fallback else None
        other = next((each for each in lender.diffusion if each.indicator == name), None) if lender else None
        if lender and other and joint.rule != "tested" and law.power is None:
            weight = 1 - _nearness(law, calibration, conditions) * (joint.rule == "blend")
            if weight.any():
                found = _blend(found, diffusion_law(lender, other, conditions, joint), weight)
    if extra := joint.extra_sd.get(name):
        level_sd = np.hypot(found.belief.level_sd, extra)
        shared = found.belief.shared * (found.belief.level_sd / level_sd) ** 2
        found = replace(found, belief=replace(found.belief, level_sd=level_sd, shared=shared))
    return found


def diffusion_law(calibration: Calibration, law: DiffusionLaw, conditions: Conditions, joint: Joint) -> Law:
    """Growth by the hours at the law's reference temperature that each condition is worth."""
    hours, beta = conditions.heat.equivalent(law.activation_energy_ev, law.reference_c)
    distance = beta - thermal_beta(law.reference_c)
    coefficient = law.coefficient / (joint.as_built_um.get(law.indicator, TYPICAL_IMC_UM) if law.in_um else 1.0)
    best_known = (law.tested_exposure[0] * law.tested_exposure[1]) ** 0.5
    variance = law.unit_sd**2 + law.level_sd**2 + (law.exponent * law.energy_sd_ev * distance) ** 2
    ones = np.ones_like(hours)
    belief = GrowthBelief(
        reference=best_known / hours,
        ln_damage=np.log(coefficient * best_known**law.exponent) * ones,
        exponent=law.exponent * ones,
        level_sd=np.minimum(np.sqrt(variance), MAX_SD),
        exponent_sd=law.exponent_sd * ones,
        shared=calibration.indicator_correlation * ones,
        absolute=law.in_um * ones,
    )
    return Law(Growth(coefficient * hours**law.exponent, belief.exponent), belief, ones)


def _nearness(law: GrowthLaw, calibration: Calibration, conditions: Conditions) -> FloatArray:
    """1 under the conditions of a law's tests, falling to 0 away from them."""
    away = [(conditions.temp_c - conditions.temp_c.clip(*law.tested_c)) / REACH_K]
    if conditions.kind == "cycling" and calibration.life:
        swing, duration = untested(law, calibration.life, conditions)
        dwell = (conditions.dwell_share - USUAL_DWELL_SHARE) * np.ones_like(swing)
        away += [swing / REACH_LN_SWING, duration / REACH_LN_DURATION, dwell / REACH_DWELL_SHARE]
    return np.asarray(np.exp(-0.5 * np.square(away).sum(0)))


def _blend(tested: Law, diffusion: Law, weight: FloatArray) -> Law:
    """The weighted mean of the two laws' ln damage, with a scatter that spans the gap between them."""

    def mean(first: float | FloatArray, second: float | FloatArray) -> FloatArray:
        return np.asarray((1 - weight) * first + weight * second)

    one, other = tested.belief, diffusion.belief
    reference = np.exp(mean(np.log(one.reference), np.log(other.reference)))
    first, second = (each.ln_damage + each.exponent * np.log(reference / each.reference) for each in (one, other))
    variance = mean(one.level_sd**2, other.level_sd**2) + weight * (1 - weight) * (first - second) ** 2
    belief = GrowthBelief(
        reference=reference,
        ln_damage=mean(first, second),
        exponent=mean(one.exponent, other.exponent),
        level_sd=np.minimum(np.sqrt(variance), MAX_SD),
        exponent_sd=mean(one.exponent_sd, other.exponent_sd),
        shared=mean(one.shared, other.shared),
        absolute=mean(one.absolute, other.absolute),
    )
    return Law(Growth(belief.coefficient, belief.exponent), belief, weight)
