"""Service of one kind, or a daily mix of kinds: how the indicators grow under it, and how it wears."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import FloatArray, Floats
from models.evidence import GrowthBelief
from models.growth import Growth
from models.mixing import Curve, MixedGrowth, advance
from phm.assessing.conditions import Conditions
from phm.assessing.laws import MAX_SD, LifeScale, growth_belief, growth_of, life_scale, why_not
from phm.assessing.loads import Fatigue, Load
from phm.assessing.storage import Conversion
from phm.calibration import Calibration
from phm.schema import SIZES, Indicator

# In ln damage, for the rule that joins unlike conditions, where two share the growth evenly. A judgement.
JOINING_SD = 0.15
UNLIKE_EXPONENTS = 0.25  # the spread of ln exponent at which that holds in full, as between storage and cycling
# A mix's curve is replaced by its tangent at the damage that was seen, if that lies between these ages in days.
TANGENT_DAYS = (0.1, 40_000.0)
HORIZON_DAYS = np.geomspace(1e-3, 1e12, 300)


@dataclass(frozen=True)
class Law:
    """An indicator's growth under a duty. The belief is on the damage in the growth's own order."""

    growth: Growth
    belief: GrowthBelief


@dataclass(frozen=True)
class Steady:
    """One cycle or one storage temperature. Exposure is in cycles or hours.

    `revised` takes the place of the calibration's life, and `weight` favours some candidate conditions.
    """

    calibration: Calibration
    conditions: Conditions
    revised: LifeScale | None = None
    weight: Floats = 1.0

    @property
    def known(self) -> bool:
        return self.conditions.known

    @property
    def stores(self) -> bool:
        return self.conditions.kind == "aging"

    def why_not(self, name: Indicator) -> str | None:
        return why_not(self.calibration, name, self.conditions)

    def law(self, name: Indicator, seen: float) -> Law:
        return Law(self._growth(name), growth_belief(self.calibration, name, self.conditions))

    def storable(self) -> list[Indicator]:
        """The indicators whose growth in this duty's storage is known."""
        return [name for name in SIZES if not self.stores or self.why_not(name) is None]

    def storage(self, name: Indicator, condition: np.ndarray) -> Curve | None:
        return self._growth(name).take(condition) if self.stores else None

    @cached_property
    def life(self) -> LifeScale | None:
        """The exposure that cycling alone takes to use up the characteristic life."""
        return None if self.stores else self.revised or life_scale(self.calibration, self.conditions)

    def _growth(self, name: Indicator) -> Growth:
        return growth_of(self.calibration.laws(self.conditions.kind)[name], self.conditions)


@dataclass(frozen=True)
class Mixed:
    """A day's `cycles`, which wear, and its `spells` of cycling and storage, which grow. Exposure is in days.

    The two differ for a log, where small cycles ride on large ones and their time must not count twice.
    """

    calibration: Calibration
    cycles: list[Load]
    spells: list[Load]
    revised: LifeScale | None = None
    known = True
    weight = 1.0

    @property
    def stores(self) -> bool:
        return any(load.kind == "aging" for load in self.spells)

    @property
    def cycles_per_day(self) -> float:
        return float(sum(load.amount.sum() for load in self.cycles))

    def why_not(self, name: Indicator) -> str | None:
        return first_reason(self.spells, name)

    def law(self, name: Indicator, seen: float) -> Law:
        curve = MixedGrowth([(load.growth(name), load.amount) for load in self.spells])
        days = float(np.clip(curve.exposure(seen), *TANGENT_DAYS))
        tangent, damage = curve.tangent(days), float(curve.damage(days))
        shares = curve.shares(damage)
        sd = np.minimum(np.concatenate([load.ln_damage_sd(name, damage) for load in self.spells]), MAX_SD)
        beliefs = [growth_belief(load.calibration, name, load.conditions) for load in self.spells]
        ln_exponent = np.log(np.concatenate([each.exponent for each in beliefs]))
        unlike = float(np.sqrt(shares @ (ln_exponent - shares @ ln_exponent) ** 2))
        belief = GrowthBelief(
            reference=days,
            ln_damage=np.log([damage]),
            exponent=tangent.exponent,
            level_sd=np.hypot([shares @ sd], JOINING_SD * min(unlike / UNLIKE_EXPONENTS, 1.0)),
            exponent_sd=float(shares @ np.concatenate([each.exponent_sd for each in beliefs])),
            shared=np.array([shares @ np.concatenate([each.shared for each in beliefs])]),
        )
        return Law(tangent, belief)

    def storable(self) -> list[Indicator]:
        return storable(self.spells)

    def storage(self, name: Indicator, condition: np.ndarray | None = None) -> Curve | None:
        parts = [(load.growth(name), load.amount) for load in self.spells if load.kind == "aging"]
        return MixedGrowth(parts) if parts else None

    @cached_property
    def life(self) -> LifeScale | None:
        if self.revised is not None:
            return self.revised
        daily = Fatigue.total([load.fatigue for load in self.cycles])
        return LifeScale(np.array([1 / daily.share]), np.array([daily.sd])) if daily.share else None

    def days_for(self, share: float, name: Indicator, stored: float) -> tuple[float, float]:
        """The days that use this further share of life, and the standard deviation of their logarithm.

        Storage counts by the indicator `name`, which storage so far has brought to the damage `stored`.
        """
        life, curve = self.life or LifeScale(np.array([np.inf]), np.zeros(1)), self.storage(name)
        if curve is None:
            return share * life.cycles[0], life.sd[0]
        conversion = Conversion(self.calibration)
        by_storage = conversion.share(name, advance(curve, stored, HORIZON_DAYS)) - conversion.share(name, stored)
        used: FloatArray = np.maximum(HORIZON_DAYS / life.cycles + by_storage, 1e-300)
        days = float(np.exp(np.interp(np.log(share), np.log(used), np.log(HORIZON_DAYS))))
        worn = min(days / life.cycles[0] / share, 1.0)
        return days, worn * life.sd[0] + (1 - worn) * conversion.sd


Duty = Steady | Mixed


def first_reason(loads: list[Load], name: Indicator) -> str | None:
    return next(filter(None, (why_not(load.calibration, name, load.conditions) for load in loads)), None)


def storable(loads: list[Load]) -> list[Indicator]:
    stored = [load for load in loads if load.kind == "aging"]
    return [name for name in SIZES if first_reason(stored, name) is None]
