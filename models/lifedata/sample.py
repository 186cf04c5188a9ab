"""A life test's outcome, and the ways in which it can fail to settle a distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import FloatArray

SAME_AGE = 1e-9  # an interval this narrow, relative to its age, is one instant


class NoEstimateError(ValueError):
    """The data have no finite estimate."""


class NoShapeError(NoEstimateError):
    """The data have no estimate of their scatter, but would have one of life if the scatter were given."""


@dataclass(frozen=True)
class Sample:
    """`count` units failed after `lower` and by `upper`, in each row.

    The two are equal for a known life. `upper` is infinite for survivors, and `lower` is zero for units that had
    failed by the first look. Counts are above zero.
    """

    lower: FloatArray
    upper: FloatArray
    count: FloatArray

    @classmethod
    def right_censored(cls, age: FloatArray, failed: np.ndarray, count: FloatArray | None = None) -> "Sample":
        return cls(age, np.where(failed, age, np.inf), np.ones(len(age)) if count is None else count)

    @cached_property
    def failed(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.upper))

    @cached_property
    def exact(self) -> np.ndarray:
        return np.asarray(self.upper <= self.lower * (1 + SAME_AGE))

    @cached_property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def inspected(self) -> bool:
        """Whether some failures are known only to within an interval."""
        return bool((self.failed & ~self.exact).any())

    @property
    def oldest(self) -> float:
        """The greatest age at which anything was seen."""
        return float(np.where(self.failed, self.upper, self.lower).max())

    def rows(self, which: np.ndarray) -> "Sample":
        return Sample(self.lower[which], self.upper[which], self.count[which])

    def merged(self) -> "Sample":
        """With equal rows as one, in order of age."""
        ordered = self.rows(np.lexsort((self.upper, self.lower)))
        same = (ordered.lower[1:] == ordered.lower[:-1]) & (ordered.upper[1:] == ordered.upper[:-1])
        first = np.flatnonzero(np.append(True, ~same))
        return Sample(ordered.lower[first], ordered.upper[first], np.add.reduceat(ordered.count, first))

    def after(self, age: float) -> "Sample":
        """Ages counted from one that precedes every failure. Survivors that left before it tell nothing."""
        kept = self.rows(self.failed | (self.lower > age))
        return Sample(np.maximum(kept.lower - age, 0.0), kept.upper - age, kept.count)

    def require_life(self) -> None:
        if not self.failures:
            raise NoShapeError("no unit failed, so life has no upper limit")
        if not self.lower.any():
            raise NoEstimateError("every unit had failed by its first inspection, so life has no lower limit")

    def require_scatter(self) -> None:
        """If one age fits every row, the likelihood rises for ever as the scatter shrinks to it."""
        self.require_life()
        first = self.upper.min()
        if self.lower.max() > first * (1 + SAME_AGE):
            return
        if self.inspected:
            cause = f"all failures could have come at one age ({first:g}), and no unit is known to have outlived it"
        elif self.failures == 1:
            cause = f"the only failure (at {first:g}) came last, with no unit outliving it"
        else:
            cause = f"all failures are equal ({first:g}), with no unit outliving them"
        raise NoShapeError(f"{cause}, so the shape has no finite estimate")
