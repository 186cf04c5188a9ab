"""Backtests on the tables of K. M. Mirza, PhD dissertation, Auburn University, 2016."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from models.growth import DAMAGE_POWER, size_from_damage
from phm.assessing.analysis import analyse
from phm.calibration import POOLED, Calibration, CalibrationFile, GrowthPoint, LifeLaw, builtin
from phm.cases.case import Case
from phm.core.indicator_names import SIZES
from phm.core.notes import Notes
from phm.duty.conditions import Conditions
from phm.duty.life_laws import life_of, life_scale, nominal_life
from phm.duty.power_laws import growth_at
from phm.evaluating.backtest import Predictions, hold_out, predicted_age_and_life
from phm.evaluating.backtest_scores import Backtest, score
from phm.evaluating.predictions import Criteria
from phm.fitting.calibrate import calibrate
from phm.fitting.conditions import describe
from phm.fitting.options import FitOptions
from phm.fitting.readouts import Readouts
from phm.fitting.result import CONFIDENCE

# The built-in calibrations of the three packages that were cycled to failure.
CYCLED = ("sac305-cabga144", "sac305-pbga256", "sac305-pbga676")
READ_OUTS = (250, 500, 750, 1000)  # the cycles at which each package is assessed
READING_SE = 0.01  # assumed for the sizes that the tabulated laws give


@dataclass(frozen=True)
class Published:
    """The backtests on the dissertation's tables.

    `life` compares ways to a held-out package's life, and `time_errors` compares fits of the aging tables.
    """

    backtests: list[Backtest]
    life: dict[str, Any]
    time_errors: list[dict[str, Any]]


def published(criteria: Criteria) -> Published:
    """Backtests of the three cycled packages and of each aging table, with the errors printed beside those."""
    predictions, life = packages()
    backtests, errors = [score("Cycling: Tables 4-2, 4-4 and 4-7", predictions, criteria, [])], []
    tables = json.loads(files("phm.calibration").joinpath("published/aging.json").read_text(encoding="utf-8"))
    for name, table in tables["packages"].items():
        readouts, options = _aging(name, table, tables["temp_c"], tables["hours"]), FitOptions()
        held = hold_out(readouts, None, options, "unit", Notes())
        backtests.append(score(f"Aging of {name}: Tables 3-6 and 3-7", held, criteria, []))
        for law in calibrate(readouts, None, options, Notes()).summary.laws:
            printed = table["printed_time_error"][law.indicator]
            errors.append({"package": name, "indicator": law.indicator, "printed": printed, **dict(law.time_error)})
    return Published(backtests, life, errors)


def _aging(name: str, table: dict[str, Any], temp_c: list[float], hours: list[float]) -> Readouts:
    damage = np.ravel([np.exp(table["ln_phase_damage"]), table["imc_damage"]])
    frame = pd.MultiIndex.from_product([SIZES, temp_c, hours]).to_frame(False, ["indicator", "temp_c", "exposure"])
    blank: dict[str, Any] = {
        "regime": "aging",
        "swing_c": 0.0,
        "cycle_hours": 0.0,
        "size": np.nan,
        "se": 0.0,
        "in_um": False,
        "baseline": np.nan,
        "dwell_hours": np.nan,
        "unit": "",
    }
    return Readouts(name, frame.assign(damage=damage, share=False, row=np.arange(len(frame)) + 1, **blank))


def packages() -> tuple[Predictions, dict[str, Any]]:
    """Each cycled package, from the other two. Its sizes are those of its tabulated laws, and its life is measured."""
    ages, lives, errors = [], [], []
    for name in CYCLED:
        own = builtin(name).calibration
        pooled = _pooled([builtin(other).calibration for other in CYCLED if other != name])
        # With the package's own growth exponents, as the published law takes them.
        refitted = own.model_copy(update={"life": life_of(own).model_copy(update={"laws": life_of(pooled).laws})})
        for tested in life_of(own).measured:
            at = Conditions.tested(life_of(own), np.array([tested.temp_c]))
            life = life_scale(pooled, at)
            found = {f"point_{each}": nominal_life(refitted, each, at)[0] for each in SIZES}
            found = {"posterior": life.cycles[0], **found}
            held = abs(np.log(tested.cycles / life.cycles[0])) <= ndtri((1 + CONFIDENCE) / 2) * life.sd[0]
            errors.append({key: abs(cycles / tested.cycles - 1) for key, cycles in found.items()} | {"coverage": held})
            condition = describe(tested.temp_c, life_of(own).swing_c)
            for time in READ_OUTS:
                about = {"unit": f"{name}, {condition}", "condition": condition, "time": time}
                age, rul = predicted_age_and_life(
                    analyse(_case(own, at, time), CalibrationFile(pooled, "")).assessment, about
                )
                ages.append(age)
                lives.append(rul | {"truth": tested.cycles - time})
    means = {str(key): float(value) for key, value in pd.DataFrame(errors).mean().items()}
    summary = {"coverage": means.pop("coverage"), "lives": len(errors), "mean_error": means}
    return Predictions("package", len(CYCLED), pd.DataFrame(ages), pd.DataFrame(lives)), summary


def _pooled(packages: list[Calibration]) -> Calibration:
    """The pooled calibration as it would be with these packages alone: their mean growth, and Eq. 4.18 refitted."""
    template, growth, laws = builtin(POOLED).calibration, [], {}
    ln_lives = np.log([each.cycles for package in packages for each in life_of(package).measured])
    for name in SIZES:
        law = template.power_laws("cycling")[name]
        points = [
            [(p.coefficient, p.exponent) for p in package.power_laws("cycling")[name].points] for package in packages
        ]
        means = zip(law.points, np.exp(np.log(points).mean(0)), strict=True)
        pooled = [GrowthPoint(temp_c=point.temp_c, coefficient=a, exponent=b) for point, (a, b) in means]
        growth.append(law.model_copy(update={"points": pooled}))
        exponent, ln_coefficient = np.polyfit(np.log(points)[..., 1].ravel(), ln_lives, 1)
        laws[name] = LifeLaw(coefficient=np.exp(ln_coefficient), exponent=exponent)
    return template.model_copy(
        update={"growth": growth, "strain": None, "life": life_of(template).model_copy(update={"laws": laws})}
    )


def _case(package: Calibration, at: Conditions, cycles: float) -> Case:
    half = life_of(package).swing_c / 2
    sizes = {
        name: float(size_from_damage(growth_at(law, at.temp_c).damage(cycles), 1.0, DAMAGE_POWER[name])[0])
        for name, law in package.power_laws("cycling").items()
        if name in SIZES
    }
    return Case.model_validate(
        {
            "service": {"t_min_c": at.temp_c[0] - half, "t_max_c": at.temp_c[0] + half},
            "baseline": {name: {"value": 1.0, "se": READING_SE} for name in sizes},
            "inspections": [{name: {"value": size, "se": READING_SE * size} for name, size in sizes.items()}],
        }
    )
