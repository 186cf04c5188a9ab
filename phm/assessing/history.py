"""The posterior over a joint's past, and what it gives reason to doubt."""

from dataclasses import dataclass

import numpy as np

from models.age import AgeInference, AgePosterior, AgePrior
from models.arrays import FloatArray
from models.evidence import GrowthBelief, Series
from models.growth import power_law_damage
from phm.assessing.laws import growth_belief, life_of, life_scale
from phm.assessing.notes import Notes
from phm.assessing.setting import Setting
from phm.assessing.storage import LONGEST_STORAGE_HOURS
from phm.case import Case
from phm.schema import LABEL, UNIT, Indicator
from phm.text import about

MIN_SIGNAL_TO_NOISE = 3.0  # growth over a whole life must be this many standard errors to say anything
DISAGREEMENT = 0.2  # the probability of conflict from which it is reported; about three standard deviations
LOG_DISTANCE_SD = 2.8  # a true log is then doubted one time in two hundred
STORAGE_FLAT_HOURS = 168.0  # storage runs from days to decades, so past a week each decade counts alike
STORAGE_SHAPE = 4.0  # how sharply the prior ends at the longest storage
STORAGE_LIFE_HOURS = 8766.0  # stands for "a whole life" in judging an indicator, since storage ends none


@dataclass(frozen=True)
class Past:
    """`posterior` respects a logged age, and `from_damage` does not."""

    posterior: AgePosterior
    from_damage: AgePosterior
    beliefs: dict[Indicator, GrowthBelief]
    informative: dict[Indicator, bool]


def infer(case: Case, series: dict[Indicator, Series], setting: Setting, notes: Notes) -> Past:
    conditions, unit = setting.conditions, UNIT[setting.conditions.kind]
    beliefs = {name: growth_belief(setting.calibration, name, conditions) for name in series}
    prior, whole_life = _prior(setting, notes)
    inference = AgeInference({name: (series[name], beliefs[name]) for name in series}, prior, max(case.elapsed))
    posterior = from_damage = inference.posterior()
    age = float(from_damage.quantile(np.array(0.5)))
    if (logged := case.service.logged_age) is not None:
        posterior, distance = inference.given_age(logged)
        if distance > LOG_DISTANCE_SD:
            notes.warn(
                "age_disagrees",
                f"The log says {about(logged)} {unit}, but the damage says about {about(age)}. The logged age was "
                "kept. Check it, the temperatures at the joint, and the baseline.",
            )
    if from_damage.conflict > DISAGREEMENT:
        notes.warn(
            "indicators_disagree",
            "The indicators point to different ages, and the interval from the damage was widened to span them. "
            "Check each one's scale and baseline, and whether the joint was reworked or stored hot.",
        )
    weight = posterior.mass.sum(1)
    informative = {}
    for name, each in series.items():
        inflation = from_damage.inflation[name]
        if inflation > 1.0:
            _note_misfit(name, each, inflation, notes)
        damage = power_law_damage(whole_life, beliefs[name].coefficient, beliefs[name].exponent)
        noise = inflation * np.hypot(each.se[-1] / each.size[-1], each.baseline_se / each.baseline)
        informative[name] = bool(weight @ np.log1p(damage) / each.power > MIN_SIGNAL_TO_NOISE * noise)
    if not any(informative.values()):
        notes.warn(
            "uninformative",
            "Under these conditions no measured indicator grows enough in a whole life to stand clear of its "
            "noise, so the readings say little about the age.",
        )
    tested = min(law.tested_exposure[1] for law in setting.calibration.laws(conditions.kind).values())
    if any(informative.values()) and age * conditions.duration_ratio > 1.2 * tested:
        notes.assume(f"The growth laws were measured to {about(tested)} test {unit}, and are taken to hold beyond.")
    return Past(posterior, from_damage, beliefs, informative)


def _prior(setting: Setting, notes: Notes) -> tuple[AgePrior, FloatArray]:
    """The prior on age, and the exposure that is a whole life."""
    notes.assume("The baseline stands for this joint as built, to within its standard error.")
    if setting.conditions.kind == "cycling":
        life = life_scale(setting.calibration, setting.conditions)
        notes.assume("Before the readings, any age that the joint could have survived was equally likely.")
        return AgePrior(life.cycles, life.sd, life_of(setting.calibration).shape), life.cycles
    notes.assume("Before the readings, storage of weeks, months or up to 20 years was equally likely.")
    ones = np.ones_like(setting.conditions.temp_c)
    return AgePrior(
        LONGEST_STORAGE_HOURS * ones, 0 * ones, STORAGE_SHAPE, STORAGE_FLAT_HOURS
    ), STORAGE_LIFE_HOURS * ones


def _note_misfit(name: Indicator, series: Series, inflation: float, notes: Notes) -> None:
    if series.size[-1] < series.baseline:
        cause = f"The {LABEL[name]} is well under its baseline, and it cannot shrink. Check the baseline and the scale."
    else:
        cause = f"The {LABEL[name]} readings do not follow the growth law at any age. Check them and `elapsed`."
    notes.warn("needs_review", f"{cause} Its errors were widened {about(inflation)} times.")
