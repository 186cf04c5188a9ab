"""A service as heat and fatigue, whether it was given as one cycle, as storage, as a daily mix or as a log."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from models.arrays import FloatArray
from models.evidence import GrowthBelief
from models.growth import Growth
from models.mixing import Curves, MixedGrowth, summed
from phm.calibration import Calibration, DiffusionLaw
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.schema import UNIT
from phm.core.units import COLDEST_C
from phm.duty.conditions import Conditions
from phm.duty.growth_laws import Joint, Law, why_no_law
from phm.duty.life_laws import LifeScale
from phm.duty.loads import Fatigue, Load
from phm.duty.power_laws import MAX_SD

# In ln damage, for the rule that joins unlike conditions, where two share the growth evenly. A judgement.
JOINING_SD = 0.15
UNLIKE_EXPONENTS = 0.25  # the spread of ln exponent at which that holds in full, as between storage and cycling
# A mix's curve is replaced by its tangent at the damage that was seen, if that lies between these ages in days.
TANGENT_DAYS = (0.1, 40_000.0)
# An error at the hot end fades to nothing at the cold end, but over no less than this. A small swing then moves whole.
MIN_FADE_K = 40.0
MIN_FADED_SWING = 0.1  # of the stated swing


@dataclass(frozen=True)
class Duty:
    """What one unit of age holds: one cycle, one hour of storage, or if `daily`, one day.

    The `spells` make the sizes grow, the `cycles` do the fatigue, and the `storage` uses life by its heat alone.
    They differ for a log, where small cycles ride on large ones and their time must not count twice.
    Every load has a row for each candidate. `revised` takes the place of the calibration's life.
    """

    calibration: Calibration
    spells: list[Load]
    cycles: list[Load]
    storage: list[Load]
    daily: bool = False
    revised: LifeScale | None = None

    @property
    def candidates(self) -> int:
        """How many rows its loads have."""
        return max(len(load.amount) for load in (*self.spells, *self.cycles))

    @property
    def conditions(self) -> Conditions:
        """The one cycle or storage temperature of a duty that is not `daily`."""
        return self.spells[0].conditions

    @property
    def unit(self) -> str:
        """Of its age."""
        return "days" if self.daily else UNIT[self.conditions.kind]

    @property
    def cycles_each(self) -> float:
        """The cycles in a unit of age, large and small."""
        return float(sum(load.amount[0].sum() for load in self.cycles))

    @cached_property
    def ends_c(self) -> tuple[FloatArray, FloatArray]:
        """Each candidate's coldest and hottest temperature."""
        loads = [load.for_candidates(self.candidates) for load in (*self.spells, *self.cycles)]
        low = np.min([load.table(load.conditions.t_min_c).min(1) for load in loads], axis=0)
        return low, np.max([load.table(load.conditions.t_max_c).max(1) for load in loads], axis=0)

    @cached_property
    def life(self) -> LifeScale | None:
        """The age at which cycling alone has used up the characteristic life. None if there is no cycling."""
        if self.revised is not None or not self.cycles:
            return self.revised
        each = Fatigue.total([load.fatigue for load in self.cycles])
        return LifeScale(1 / each.share, each.sd)

    def has_lives_of(self, other: "Duty") -> bool:
        """Whether both wear a joint out at the same pace, in the same unit of age."""
        return bool(
            self.life
            and other.life
            and self.daily == other.daily
            and np.array_equal(self.life.cycles, other.life.cycles)
        )

    def warmed(self, error_k: FloatArray, hottest_c: float) -> "Duty":
        """One candidate for each error of the hot end. No temperature passes `hottest_c`."""
        low, high = (end[:, None] for end in self.ends_c)
        fade = np.maximum(high - low, MIN_FADE_K)
        error = np.minimum(error_k[:, None], hottest_c - high)
        stretch = np.maximum(1 + error / fade, MIN_FADED_SWING)

        def move(temp_c: FloatArray) -> FloatArray:
            return np.asarray(np.maximum(high + error - (high - temp_c) * stretch, COLDEST_C))

        def warm(load: Load) -> Load:
            load = load.for_candidates(len(error_k))
            return load.moved(move) if error_k.any() else load

        moved = {id(load): warm(load) for load in (*self.spells, *self.storage, *self.cycles)}
        spells, cycles, storage = (
            [moved[id(load)] for load in each] for each in (self.spells, self.cycles, self.storage)
        )
        return replace(self, spells=spells, cycles=cycles, storage=storage)

    def why_no_law(self, name: IndicatorName) -> str | None:
        """Why an indicator's growth under this duty cannot be told, if it cannot."""
        loads = self._growing(name)
        return first_reason(loads, name) if loads else "It grows with fatigue, and this service has no cycles."

    def law(self, name: IndicatorName, joint: Joint, seen: float) -> Law:
        """An indicator's growth with age. Where that is no power law, its tangent at the damage that was `seen`."""
        loads = self._growing(name)
        laws = [load.law(name, joint) for load in loads]
        if not self.daily and len(loads) == 1:
            return laws[0]
        return _summed(loads, laws) if _additive(loads, name) else _tangent(loads, laws, seen)

    def storage_growth(self, name: IndicatorName, joint: Joint) -> Growth | Curves | None:
        """What the storage alone would grow with age, for each candidate."""
        if not self.storage:
            return None
        laws = [load.law(name, joint) for load in self.storage]
        if not self.daily:
            return laws[0].growth
        if _additive(self.storage, name):
            return summed(_growth_tables(self.storage, laws))
        return Curves(_mixed(self.storage, laws))

    def _growing(self, name: IndicatorName) -> list[Load]:
        return self.spells if name in SIZES else self.cycles


def first_reason(loads: Sequence[Load], name: IndicatorName) -> str | None:
    """Why an indicator's growth under one of these loads cannot be told, if that is so of any."""
    return next(filter(None, (why_no_law(load.calibration, name, load.conditions) for load in loads)), None)


def _additive(loads: Sequence[Load], name: IndicatorName) -> bool:
    """Whether one diffusion law holds throughout, so that the loads' equivalent hours simply add."""
    first, *rest = (load.calibration.laws(load.kind)[name] for load in loads)
    return isinstance(first, DiffusionLaw) and all(law is first for law in rest)


def _growth_tables(loads: Sequence[Load], laws: Sequence[Law]) -> list[tuple[Growth, FloatArray]]:
    return [
        (Growth(load.table(law.growth.coefficient), load.table(law.growth.exponent), law.growth.order), load.amount)
        for load, law in zip(loads, laws, strict=True)
    ]


def _belief_table(loads: Sequence[Load], laws: Sequence[Law]) -> GrowthBelief:
    """The parts' beliefs side by side, with a row for each candidate."""
    pairs = list(zip(loads, laws, strict=True))
    return GrowthBelief(
        *(
            np.hstack([load.table(getattr(law.belief, each.name)) for load, law in pairs])
            for each in fields(GrowthBelief)
        )
    )


def _summed(loads: Sequence[Load], laws: Sequence[Law]) -> Law:
    growth, parts = summed(_growth_tables(loads, laws)), _belief_table(loads, laws)
    pace = np.hstack([load.amount for load in loads]) / parts.reference
    total = pace.sum(1)
    sd, exponent_sd, shared, absolute = (
        (pace * each).sum(1) / total for each in (parts.level_sd, parts.exponent_sd, parts.shared, parts.absolute)
    )
    belief = GrowthBelief(1 / total, parts.ln_damage[:, 0], growth.exponent, sd, exponent_sd, shared, absolute=absolute)
    return Law(growth, belief, np.ones_like(total))


def _mixed(loads: Sequence[Load], laws: Sequence[Law]) -> list[MixedGrowth]:
    tables = _growth_tables(loads, laws)
    return [
        MixedGrowth([(growth.take(np.array(row)), amount[row]) for growth, amount in tables])
        for row in range(len(loads[0].amount))
    ]


def _tangent(loads: Sequence[Load], laws: Sequence[Law], seen: float) -> Law:
    curves, parts = _mixed(loads, laws), _belief_table(loads, laws)
    days = np.array([np.clip(curve.exposure(seen), *TANGENT_DAYS) for curve in curves])
    exponent = np.concatenate([curve.tangent(each).exponent for curve, each in zip(curves, days, strict=True)])
    damage = Curves(curves).damage(days)
    shares = np.array([curve.shares(each) for curve, each in zip(curves, damage, strict=True)])

    def mean(values: float | FloatArray) -> FloatArray:
        return np.asarray((shares * values).sum(1))

    def across(values: Sequence[FloatArray]) -> FloatArray:
        return np.hstack([load.table(each) for load, each in zip(loads, values, strict=True)])

    reached = [np.repeat(damage, load.amount.shape[1]) for load in loads]
    sd = np.minimum(across([law.ln_damage_sd(each) for law, each in zip(laws, reached, strict=True)]), MAX_SD)
    ln_exponent = np.log(parts.exponent)
    unlike = np.sqrt(mean((ln_exponent - mean(ln_exponent)[:, None]) ** 2))
    belief = GrowthBelief(
        reference=days,
        ln_damage=np.log(damage),
        exponent=exponent,
        level_sd=np.hypot(mean(sd), JOINING_SD * np.minimum(unlike / UNLIKE_EXPONENTS, 1.0)),
        exponent_sd=mean(parts.exponent_sd),
        shared=mean(parts.shared),
        absolute=mean(parts.absolute),
    )
    return Law(Growth(belief.coefficient, exponent), belief, mean(across([law.by_diffusion for law in laws])))
