"""Known spells before the present service: the damage that they left, and the life that they used."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import FloatArray
from models.growth import Growth
from models.mixing import advance
from phm.core.indicator_names import IndicatorName
from phm.duty.growth_laws import Joint, Law
from phm.duty.heat_and_fatigue import JOINING_SD
from phm.duty.loads import Fatigue, Load
from phm.duty.power_laws import MAX_SD


@dataclass(frozen=True)
class EarlierSpells:
    """The spells, oldest first. Each is one known load."""

    stages: list[Load]

    @property
    def storage(self) -> list[Load]:
        """The spells that were storage."""
        return [stage for stage in self.stages if stage.kind == "aging"]

    @property
    def fatigue(self) -> Fatigue:
        """The share of life that their cycles used."""
        return Fatigue.total([stage.fatigue for stage in self.stages])

    def stored(self, name: IndicatorName, joint: Joint) -> float:
        """The damage that the storage alone would have left."""
        return EarlierSpells(self.storage).damage(name, joint)[0]

    def damage(self, name: IndicatorName, joint: Joint) -> tuple[float, float]:
        """The damage at the start of the present service, and the standard deviation of its logarithm."""
        damage = sd = 0.0
        for stage in self.stages:
            law = stage.law(name, joint)
            after = float(advance(law.growth, damage, stage.amount[0])[0])
            sd = float(_joined(_carried(law.growth, damage, after), sd, law.ln_damage_sd(after))[0])
            damage = after
        return damage, sd

    def continued(self, law: Law, name: IndicatorName, joint: Joint, seen: float) -> Law:
        """The present service's law, going on from the earlier damage. `seen` is the damage now."""
        if not self.stages:
            return law
        (damage, sd), growth, belief = self.damage(name, joint), law.growth, law.belief
        head_start = growth.exposure(damage)
        reference = np.maximum(growth.exposure(seen), head_start + belief.reference)
        there = np.maximum(growth.damage(reference), damage)
        carried = _carried(growth, damage, np.maximum(seen, advance(growth, damage, 1.0)))
        own_sd = belief.ln_damage_sd(np.maximum(reference - head_start, belief.reference))
        continued = replace(
            belief,
            reference=reference,
            ln_damage=np.log(np.expm1(growth.order * np.log1p(there))),
            level_sd=np.minimum(_joined(carried, sd / growth.gain(damage), own_sd), MAX_SD),
            exponent_sd=belief.exponent_sd * (1 - carried),
            head_start=head_start,
        )
        return replace(law, belief=continued)


def _carried(growth: Growth, before: float, after: float | FloatArray) -> FloatArray:
    """The share of a relative error in the damage `before` that is still in the damage `after`."""
    return np.asarray(growth.exposure(before) / np.maximum(growth.exposure(after), 1e-300))


def _joined(carried: FloatArray, earlier_sd: float | FloatArray, own_sd: FloatArray) -> FloatArray:
    """One unit goes through both spells, so their errors add in full."""
    rule = 2 * JOINING_SD * np.sqrt(np.maximum(carried * (1 - carried), 0.0))
    return np.asarray(np.hypot(carried * earlier_sd + (1 - carried) * np.minimum(own_sd, MAX_SD), rule))
