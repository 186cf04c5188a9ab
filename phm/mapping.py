"""`phm map`: the hours or cycles of one condition that do the same damage as some of another."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from models.arrays import FloatArray
from models.growth import MAX_EXPOSURE, Growth
from phm.assessing.conditions import Conditions, resolve
from phm.assessing.laws import growth_belief, growth_of, life_scale, why_not
from phm.assessing.loads import covering
from phm.assessing.notes import Notes
from phm.calibration import Calibration, CalibrationFile
from phm.environment import Environment
from phm.errors import PhmError
from phm.schema import SIZES, UNIT, Indicator, Notice, Output, validate
from phm.text import about

CONFIDENCE = 0.9
DISAGREEING_RATIO = 3.0
FIELDS = {"aging": ("temp_c",), "cycling": ("t_min_c", "t_max_c", "cycle_hours")}


class Equivalent(Output):
    """`amount` is the published, literal figure. The 90 % interval carries the two laws' uncertainty."""

    amount: float
    low: float
    high: float
    damage: float


class Mapped(Output):
    calibration: str
    source: str
    amount: float
    source_unit: str
    target: str
    unit: str
    indicators: dict[Indicator, Equivalent]
    warnings: list[Notice]
    assumptions: list[str]


@dataclass(frozen=True)
class Side:
    given: Environment
    calibration: Calibration
    conditions: Conditions

    def growth(self, name: Indicator) -> Growth:
        return growth_of(self.calibration.laws(self.given.kind)[name], self.conditions)

    def law_variance(self, name: Indicator, damage: FloatArray) -> float:
        """Of ln damage. One unit is under both conditions, so its own growth factor cancels."""
        law, growth = self.calibration.laws(self.given.kind)[name], self.growth(name)
        sd = growth_belief(self.calibration, name, self.conditions).ln_damage_sd(growth.exposure(damage))
        return float(((sd**2 - (law.widening * law.unit_sd) ** 2) * growth.gain(damage) ** 2)[0])


@dataclass(frozen=True)
class Mapping:
    result: Mapped
    source: Side
    target: Side


def parse_condition(text: str, option: str) -> Environment:
    """`aging:125`, or `cycling:-40:125` with the cycle's hours as an optional fourth part."""
    kind, *numbers = (part.strip() for part in text.lower().replace("ageing", "aging").split(":"))
    names = FIELDS.get(kind, ())
    if not names or not min(len(names), 2) <= len(numbers) <= len(names):
        message = f"{option} {text}: write aging:TEMP or cycling:MIN:MAX[:HOURS], in °C"
        raise PhmError("invalid_option", message)
    return validate(Environment, {"kind": kind, **dict(zip(names, numbers, strict=False))}, "invalid_option", option)


def map_damage(file: CalibrationFile, source: Environment, amount: float, target: Environment) -> Mapping:
    if not 0 < amount <= 1e9:
        raise PhmError("invalid_option", f"--amount must be above 0 and at most 1e9, found {amount:g}")
    notes, sides = Notes(), []
    for given, option in ((source, "from"), (target, "to")):
        calibration = covering(file, given.kind, notes, life=False).calibration
        sides.append(Side(given, calibration, resolve(given, calibration, option, notes)))
    reasons = {name: [why_not(side.calibration, name, side.conditions) for side in sides] for name in SIZES}
    shared = [name for name in SIZES if not any(reasons[name])]
    if not shared:
        why = " ".join(dict.fromkeys(text for pair in reasons.values() for text in pair if text))
        raise PhmError("not_calibrated", f"no indicator has a law under both conditions. {why}")
    found = {name: _equivalent(name, sides[0], sides[1], amount) for name in shared}
    amounts = [each.amount for each in found.values()]
    if target.kind == "cycling" and max(amounts) > (
        life := life_scale(sides[1].calibration, sides[1].conditions).cycles[0]
    ):
        notes.warn(
            "beyond_life",
            f"The literal figure is past the {about(life)} cycles that a joint lasts there. Equal growth is not equal "
            "fatigue: for the life that this uses, assess a case with that cycle as its [mission].",
        )
    if max(amounts) > DISAGREEING_RATIO * min(amounts):
        notes.warn("indicators_disagree", "The indicators give very different amounts, so neither stands for both.")
    result = Mapped(
        calibration=file.calibration.name,
        source=source.describe(),
        amount=amount,
        source_unit=UNIT[source.kind],
        target=target.describe(),
        unit=UNIT[target.kind],
        indicators=found,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
    )
    return Mapping(result, *sides)


def _equivalent(name: Indicator, source: Side, target: Side, amount: float) -> Equivalent:
    """By equal damage (Mirza, Eq. 6.3 and Tables 4-12, 4-14 and 4-16)."""
    damage, end = source.growth(name).damage(amount), target.growth(name)
    mapped, variance = end.exposure(damage), source.law_variance(name, damage) + target.law_variance(name, damage)
    slope = float((end.exponent * end.gain(damage))[0])
    ln_factor = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * np.sqrt(max(variance, 0.0)) / slope
    factor = 1.0 if source.given == target.given else np.exp(min(ln_factor, 100.0))
    return Equivalent(
        amount=mapped[0], low=mapped[0] / factor, high=min(mapped[0] * factor, MAX_EXPOSURE), damage=damage[0]
    )
