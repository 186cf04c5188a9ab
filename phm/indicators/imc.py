"""A layer that is far too thick for a calibration's tabulated law, and ordinary by diffusion."""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from models.evidence import Series
from phm.assessing.posterior import law_for
from phm.assessing.resolving import Setting
from phm.calibration import DEFAULT, builtin
from phm.core.notes import Notes
from phm.duty.growth_laws import Law
from phm.duty.heat_and_fatigue import Duty

FAR_ABOVE_SD = 2.0
ORDINARY_SD = 2.3  # one joint in a hundred grows more
UNLIKE_LAWS = 2.0  # the factor in growth from which two laws are said to differ


def laws_differ(series: Series, setting: Setting, logged_age: float | None, notes: Notes) -> bool:
    """Whether diffusion explains IMC growth that the tabulated law cannot, at the logged age or within a life."""
    duty, tabulated = setting.duty, setting.duty.calibration.power_laws("cycling").get("imc")
    if duty.life is None or tabulated is None or tabulated.form != "tabulated":
        return False
    age = duty.life.cycles if logged_age is None else max(logged_age, 1.0)
    own = law_for("imc", series, setting)
    if _excess_sd(series, own, age).min() < FAR_ABOVE_SD:
        return False
    diffusion = law_for("imc", series, replace(setting, duty=_by_diffusion(duty)))
    unlike = diffusion.belief.damage(age) > UNLIKE_LAWS * own.belief.damage(age)
    if not (unlike & (_excess_sd(series, diffusion, age) < ORDINARY_SD)).any():
        return False
    name = setting.chosen.calibration.name
    notes.warn(
        "needs_review",
        f"The two growth laws differ here. The IMC is far thicker than the tests behind {name} allow, but ordinary "
        "for growth by time at temperature, which other laboratories find. So it does not show that the joint is old. "
        + (
            "The figures here are by time at temperature."
            if duty.calibration.gives_way
            else f"Do not rely on the age given here: assess it again with the calibration {DEFAULT}."
        ),
    )
    return True


def _excess_sd(series: Series, law: Law, age: float | FloatArray) -> FloatArray:
    """By how many standard deviations the last reading lies above the law at this age."""
    noise = FAR_ABOVE_SD * series.relative_se
    growth = max(series.size[-1] / series.baseline * np.exp(-noise) - 1, 1e-9)
    return np.asarray(np.log(growth / np.maximum(law.belief.damage(age), 1e-300)) / law.belief.ln_damage_sd(age))


def _by_diffusion(duty: Duty) -> Duty:
    general = builtin(DEFAULT).calibration
    return replace(duty, spells=[replace(load, calibration=general) for load in duty.spells])
