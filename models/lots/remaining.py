"""The cycles left to a lot's survivors, tabulated once so that a million of them can be looked up."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.lots.scatter import LotLife

AGES = 140
FIRST_GUESSES = 24
FEWEST_CYCLES = 1e-9  # of the lot's life


def weibull_paper(risk: FloatArray) -> FloatArray:
    """The scale of probability on which a life's logarithm is nearly straight."""
    return np.asarray(np.log(-np.log1p(-np.clip(risk, 1e-300, 1 - 1e-15))))


@dataclass(frozen=True)
class RiskTable:
    """`ln_cycles[i, j]` is that of the further cycles in which a survivor at `ages[i]` fails with `risks[j]`."""

    ages: FloatArray
    risks: FloatArray
    ln_cycles: FloatArray

    @classmethod
    def of(cls, lot: LotLife, risks: FloatArray) -> "RiskTable":
        """An older unit never gets more cycles than a younger one."""
        low, high = np.quantile(lot.life, [0.02, 0.98])
        young = low * np.geomspace(1e-4, 0.1, AGES // 7, endpoint=False)
        ages = np.concatenate([[0.0], young, np.geomspace(0.1 * low, 3 * high, AGES), high * np.geomspace(4, 1e3, 6)])
        lives, wanted = np.log(lot.life * lot.stretch), weibull_paper(risks)
        first = np.append(
            np.log(FEWEST_CYCLES) + lives.min(), np.linspace(lives.min() - 12, lives.max() + 4, FIRST_GUESSES)
        )
        rows = []
        for age in ages:
            tried, found = first, _risk(lot, age, first)
            closer = np.interp(wanted, found, tried)
            order = np.argsort(tried := np.append(tried, closer))
            found = np.append(found, _risk(lot, age, closer))
            rows.append(np.interp(wanted, np.maximum.accumulate(found[order]), tried[order]))
        return cls(ages, risks, np.minimum.accumulate(rows))

    def cycles(self, age: FloatArray, risk: float) -> FloatArray:
        """The further cycles within which survivors of these ages fail with this probability."""
        place = float(np.interp(weibull_paper(np.array(risk)), weibull_paper(self.risks), np.arange(len(self.risks))))
        left = min(int(place), len(self.risks) - 2)
        column = self.ln_cycles[:, left : left + 2] @ np.array([left + 1 - place, place - left])
        return np.asarray(np.exp(np.interp(age, self.ages, column)))

    def risk(self, age: FloatArray, cycles: FloatArray) -> FloatArray:
        """The probability that survivors of these ages fail within these further cycles: the inverse of `cycles`."""
        rows = np.column_stack([np.exp(np.interp(age, self.ages, column)) for column in self.ln_cycles.T])
        right = np.clip((rows < cycles[:, None]).sum(1), 1, len(self.risks) - 1)
        low, high = (np.log(rows[np.arange(len(age)), each]) for each in (right - 1, right))
        place = (np.log(np.maximum(cycles, 1e-300)) - low) / np.maximum(high - low, 1e-9)
        paper = weibull_paper(self.risks)
        return np.asarray(-np.expm1(-np.exp(np.minimum(paper[right - 1] + place * np.diff(paper)[right - 1], 3.0))))


def _risk(lot: LotLife, age: float, ln_cycles: FloatArray) -> FloatArray:
    return weibull_paper(lot.chance_of_failure(np.array([age]), np.exp(ln_cycles)).mean(-1))


@dataclass(frozen=True)
class KnownLife:
    """One unit whose own joint was read: the chance that its life has `ended` by each of the ascending `ages`."""

    ages: FloatArray
    ended: FloatArray

    def left(self, age: float, risk: float) -> float:
        """The further age within which it fails with this probability, if it still works at `age`."""
        so_far = float(np.interp(age, self.ages, self.ended))
        if so_far > 1 - 1e-6:
            return 0.0
        return max(float(np.exp(np.interp(so_far + risk * (1 - so_far), self.ended, np.log(self.ages)))) - age, 0.0)

    def chance_of_failure(self, age: float, more: FloatArray) -> FloatArray:
        """That it fails within each further age, if it still works at `age`."""
        so_far = float(np.interp(age, self.ages, self.ended))
        if so_far > 1 - 1e-6:
            return (more > 0).astype(float)
        return np.asarray((np.interp(age + more, self.ages, self.ended) - so_far) / (1 - so_far))
