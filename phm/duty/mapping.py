"""`phm map`: the hours or cycles of one condition that do the same damage as some of another."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from models.growth import MAX_EXPOSURE
from phm.calibration import CalibrationFile
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.schema import UNIT, Notice, Output, validate
from phm.core.text import about
from phm.duty.conditions import Candidates
from phm.duty.environment import Mission
from phm.duty.equivalence import mapping_sd
from phm.duty.growth_laws import TYPICAL_IMC_UM, Joint
from phm.duty.heat_and_fatigue import Duty
from phm.duty.schedule import Scheduler

CONFIDENCE = 0.9
DISAGREEING_RATIO = 3.0
FIELDS = {"aging": ("temp_c",), "cycling": ("t_min_c", "t_max_c", "cycle_hours", "dwell_hours")}


class Equivalent(Output):
    """`amount` is the published, literal figure. The 90 % interval carries the two laws' uncertainty."""

    amount: float
    low: float
    high: float
    damage: float


class Mapped(Output):
    """The hours or cycles of the `target` that equal the `amount` of the `source`, by each indicator."""

    calibration: str
    source: str
    amount: float
    source_unit: str
    target: str
    unit: str
    indicators: dict[IndicatorName, Equivalent]
    warnings: list[Notice]
    assumptions: list[str]


@dataclass(frozen=True)
class Mapping:
    """A result, with the two conditions that its report draws."""

    result: Mapped
    source: Duty
    target: Duty


def parse_condition(text: str, option: str) -> Mission:
    """`aging:125`, or `cycling:-40:125` followed if need be by the cycle's hours and its hours at the hot end."""
    kind, *numbers = (part.strip() for part in text.lower().replace("ageing", "aging").split(":"))
    names = FIELDS.get(kind, ())
    if not names or not min(len(names), 2) <= len(numbers) <= len(names):
        message = f"{option} {text}: write aging:TEMP or cycling:MIN:MAX[:HOURS[:DWELL]], in °C"
        raise PhmError("invalid_option", message)
    return validate(Mission, {"kind": kind, **dict(zip(names, numbers, strict=False))}, "invalid_option", option)


def map_damage(file: CalibrationFile, source: Mission, amount: float, target: Mission) -> Mapping:
    """How much of the `target` condition causes the same growth as this `amount` of the `source`."""
    if not 0 < amount <= 1e9:
        raise PhmError("invalid_option", f"--amount must be above 0 and at most 1e9, found {amount:g}")
    notes = Notes()
    scheduler = Scheduler(file, notes, needs_life=False)
    sides = [scheduler.duty(given, option, Candidates.over()) for given, option in ((source, "from"), (target, "to"))]
    reasons = {name: [side.why_no_law(name) for side in sides] for name in SIZES}
    shared = [name for name in SIZES if not any(reasons[name])]
    if not shared:
        why = " ".join(dict.fromkeys(f"{name}: {text}" for name, pair in reasons.items() for text in pair if text))
        raise PhmError("not_calibrated", f"no indicator has a law under both conditions. {why}")
    found = {name: _equivalent(name, sides[0], sides[1], amount, source == target) for name in shared}
    amounts = [each.amount for each in found.values()]
    if any(np.any(side.law(name, Joint(), 0.0).belief.absolute) for side in sides for name in shared):
        notes.assume(f"The IMC's damage is that of a layer of {TYPICAL_IMC_UM:g} µm as built.")
    if sides[1].life is not None and max(amounts) > (life := sides[1].life.cycles[0]):
        notes.warn(
            "beyond_life",
            f"The literal figure is past the {about(life)} cycles that a joint lasts there. Equal growth is not equal "
            "fatigue: for the life that this uses, assess a case with that cycle as the service to come (`[mission]`).",
        )
    apart = max(each.low for each in found.values()) > min(each.high for each in found.values())
    if max(amounts) > DISAGREEING_RATIO * min(amounts) and (apart or not file.calibration.by_time):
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


def _equivalent(name: IndicatorName, source: Duty, target: Duty, amount: float, same: bool) -> Equivalent:
    """By equal damage (Mirza, Eq. 6.3 and Tables 4-12, 4-14 and 4-16)."""
    first, second = (side.law(name, Joint(), 0.0) for side in (source, target))
    damage = first.growth.damage(amount)
    mapped, sd = second.growth.exposure(damage)[0], mapping_sd(name, source, target, (first, second), damage)[0]
    factor = 1.0 if same else np.exp(min(NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * sd, 100.0))
    return Equivalent(amount=mapped, low=mapped / factor, high=min(mapped * factor, MAX_EXPOSURE), damage=damage[0])
