"""Amounts of cycling or storage under a calibration, and the fatigue that they do."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import FloatArray
from models.growth import Growth
from phm.assessing.conditions import SAME_CYCLE, Conditions, unlike_tests
from phm.assessing.laws import growth_belief, growth_of, life_of, life_scale
from phm.assessing.notes import Notes
from phm.calibration import Calibration, CalibrationFile
from phm.schema import SIZES, Indicator, Regime
from phm.text import percent


@dataclass(frozen=True)
class Fatigue:
    """A share of the characteristic life, and the standard deviation of its logarithm."""

    share: float
    sd: float

    @classmethod
    def total(cls, parts: Sequence["Fatigue"]) -> "Fatigue":
        """By Miner's rule. The parts rest on one life law, so their errors add in full."""
        share = sum(part.share for part in parts)
        return cls(share, sum(part.share * part.sd for part in parts) / share if share else 0.0)


@dataclass(frozen=True)
class Load:
    """An `amount` of cycles or hours under each of the conditions."""

    calibration: Calibration
    conditions: Conditions
    amount: FloatArray

    @property
    def kind(self) -> Regime:
        return self.conditions.kind

    @cached_property
    def fatigue(self) -> Fatigue:
        if self.kind == "aging" or not self.amount.any():
            return Fatigue(0.0, 0.0)
        life = life_scale(self.calibration, self.conditions)
        shares = self.amount / life.cycles
        return Fatigue(float(shares.sum()), float(np.average(life.sd, weights=shares)))

    def growth(self, name: Indicator) -> Growth:
        return growth_of(self.calibration.laws(self.kind)[name], self.conditions)

    def ln_damage_sd(self, name: Indicator, damage: float) -> FloatArray:
        """The scatter of ln damage about each condition's law, where that reaches `damage`."""
        growth = self.growth(name)
        belief = growth_belief(self.calibration, name, self.conditions)
        return belief.ln_damage_sd(growth.exposure(damage)) * growth.gain(damage)

    def note_untested(self, notes: Notes) -> list[float]:
        """The shares of the fatigue from cycles of an untested mean, swing and duration, and from any of those."""
        unlike = unlike_tests(self.calibration, life_of(self.calibration), self.conditions)
        weights = self.amount / life_scale(self.calibration, self.conditions).cycles
        shares = [float(np.average(each, weights=weights)) for each in (*unlike, unlike.any(0))]
        if shares[-1] > SAME_CYCLE:
            message = f"{percent(shares[-1])} of the damage is from cycles that the calibration did not test."
            notes.warn("extrapolated", message)
        return shares


def covering(chosen: CalibrationFile, regime: Regime, notes: Notes, life: bool = True) -> CalibrationFile:
    """The calibration that has this regime's laws, with a warning for borrowed growth and, if it counts, `life`."""
    found, name = chosen.for_regime(regime), chosen.calibration.name
    if found is not chosen or any(law.borrowed for key, law in found.calibration.laws(regime).items() if key in SIZES):
        lender = chosen.calibration.fallback
        notes.warn("extrapolated", f"{name} has no {regime} growth tests, so the {regime} laws of {lender} were used.")
    if life and regime == "cycling" and life_of(found.calibration).borrowed:
        notes.warn(
            "life_borrowed",
            f"{name} was fitted without a life test, so life is that of SAC305 ball grid arrays, give or take a "
            "factor of three. The equivalent age stands. For a remaining life to act on, fit again with --life.",
        )
    for doubt in life_of(found.calibration).doubts if life and regime == "cycling" else ():
        notes.warn(doubt.code, f"When {name} was fitted: {doubt.message}")
    return found
