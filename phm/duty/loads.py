"""Amounts of cycling or storage under a calibration, and the fatigue that they do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.arrays import FloatArray
from phm.calibration import Calibration, CalibrationFile, Everyday
from phm.calibration.alloys import same_alloy
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.schema import Regime
from phm.core.text import percent, span
from phm.duty.conditions import SAME_CYCLE, Conditions
from phm.duty.coverage import unlike_tests
from phm.duty.growth_laws import Joint, Law, growth_law
from phm.duty.life_laws import LifeScale, life_of, life_scale

MAX_UNUSUAL_SHARE = 0.5  # of the fatigue
# The share of life used from which it matters that cycles are unusual: a life half as long would call for a plan.
UNUSUAL_MATTERS_FROM = 0.225


@dataclass(frozen=True)
class Fatigue:
    """A share of the characteristic life for each candidate, and the standard deviation of its logarithm."""

    share: FloatArray
    sd: FloatArray

    @classmethod
    def total(cls, parts: Sequence["Fatigue"]) -> "Fatigue":
        """By Miner's rule. The parts rest on one life law, so their errors add in full."""
        share = sum((part.share for part in parts), np.zeros(1))
        return cls(share, sum((part.share * part.sd for part in parts), np.zeros(1)) / np.maximum(share, 1e-300))


@dataclass(frozen=True)
class Load:
    """An `amount` of cycles or hours, with a row for each candidate and a column for each part.

    The conditions run through those rows one after another.
    """

    calibration: Calibration
    conditions: Conditions
    amount: FloatArray

    @classmethod
    def of_parts(cls, calibration: Calibration, conditions: Conditions, amount: FloatArray) -> "Load":
        """Known parts, such as a log's cycles, with the amount of each."""
        return cls(calibration, conditions, amount[None, :])

    @classmethod
    def of_candidates(cls, calibration: Calibration, conditions: Conditions, amount: float | FloatArray) -> "Load":
        """One part, under each of the conditions that it may have had."""
        return cls(calibration, conditions, (amount * np.ones_like(conditions.temp_c))[:, None])

    @property
    def kind(self) -> Regime:
        """Whether it is cycling or aging."""
        return self.conditions.kind

    @cached_property
    def life(self) -> LifeScale:
        """The characteristic life under each of its cycles alone."""
        return life_scale(self.calibration, self.conditions)

    @cached_property
    def fatigue(self) -> Fatigue:
        """The share of life that its cycles use, by Miner's rule. Storage uses none here."""
        if self.kind == "aging":
            return Fatigue.total([])
        shares = self.amount / self.table(self.life.cycles)
        total = shares.sum(1)
        return Fatigue(total, (shares * self.table(self.life.sd)).sum(1) / np.maximum(total, 1e-300))

    def law(self, name: IndicatorName, joint: Joint) -> Law:
        """An indicator's growth under each of its conditions."""
        key = name, joint.rule, joint.as_built_um.get(name), joint.extra_sd.get(name)
        if key not in self._laws:  # the prior, the posterior and the forecast each ask
            self._laws[key] = growth_law(self.calibration, name, self.conditions, joint)
        return self._laws[key]

    @cached_property
    def _laws(self) -> dict[object, Law]:
        return {}

    def table(self, values: float | FloatArray) -> FloatArray:
        """A value for each of the conditions, laid out as `amount` is."""
        if isinstance(values, np.ndarray) and values.size == self.amount.size:
            return values.reshape(self.amount.shape)
        return np.full(self.amount.shape, values, dtype=float)

    def for_candidates(self, count: int) -> "Load":
        """With its one row repeated, if it does not depend on the candidates."""
        if len(self.amount) == count:
            return self
        index = np.tile(np.arange(self.amount.size), count)
        return Load(self.calibration, self.conditions.take(index), np.tile(self.amount, (count, 1)))

    def moved(self, move: Callable[[FloatArray], FloatArray]) -> "Load":
        """With both ends of each condition at other temperatures. `move` takes and gives a table."""
        low, high = (move(self.table(end)).ravel() for end in (self.conditions.t_min_c, self.conditions.t_max_c))
        swing = np.maximum(high - low, 0.1 * self.conditions.swing_c)  # two ends may both have met a limit
        return replace(self, conditions=replace(self.conditions, temp_c=high - swing / 2, swing_c=swing))

    def untested_shares(self) -> FloatArray:
        """The shares of the fatigue from cycles of an untested temperature, swing and duration, and from any."""
        unlike = unlike_tests(self.calibration, life_of(self.calibration), self.conditions)
        shares = self.amount / self.table(self.life.cycles)
        weights = (shares / shares.sum(1, keepdims=True)).ravel()
        return np.asarray(np.average(np.vstack([unlike, unlike.any(0)]), axis=1, weights=weights))


def note_untested(share: float, notes: Notes) -> None:
    """Warn of the `share` of a log's fatigue that comes from cycles unlike a calibration's own tests."""
    if share > SAME_CYCLE:
        notes.warn("extrapolated", f"{percent(share)} of the damage is from cycles that the calibration did not test.")


def note_unusual(cycles: Sequence[Load], everyday: Everyday, what: str, notes: Notes) -> None:
    """Warn if much of the fatigue comes from cycles that a calibration for hardware in general is not meant for."""
    weights = [float(np.median(load.fatigue.share)) for load in cycles]
    if np.average([load.untested_shares()[-1] for load in cycles], weights=weights) > MAX_UNUSUAL_SHARE:
        swing, hours, temp_c = (span(*ends) for _, ends in everyday)
        notes.warn(
            "extrapolated",
            f"The life law is meant for swings of {swing} K that take {hours} h, between {temp_c.replace('to', 'and')} "
            f"°C. Much of the fatigue in {what} comes from other cycles, so the life may lie outside its interval.",
        )


def covering(chosen: CalibrationFile, regime: Regime, notes: Notes, life: bool = True) -> CalibrationFile:
    """The calibration that has this regime's laws, with a warning for borrowed growth and, if it counts, `life`."""
    found, own = chosen.for_regime(regime), chosen.calibration
    if found is not chosen or any(law.borrowed for key, law in found.calibration.laws(regime).items() if key in SIZES):
        lender = own.fallback if found is chosen else found.calibration.name
        notes.warn(
            "extrapolated",
            f"The calibration {own.name!r} has no {regime} growth tests, so the {regime} laws of {lender} were used.",
        )
    if not life or regime != "cycling":
        return found
    lent = life_of(found.calibration)
    if lent.borrowed or not (found is chosen or same_alloy(own.alloy, found.calibration.alloy)):
        notes.warn(
            "life_borrowed",
            f"The calibration {own.name!r} has no life test of its own. Its life rests on tests of SAC305 ball grid "
            "arrays, and may be off by a factor of three. The equivalent age stands. For a remaining life to act on, "
            "give a life from your own test (`life`), or fit a calibration with one (`--life`).",
        )
    for doubt in lent.doubts:
        notes.warn(doubt.code, f"When {own.name} was fitted: {doubt.message}")
    return found
