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
    """Censored life data. In each row, `count` units failed after the age `lower` and by the age `upper`.

    The two ages are equal for a known life. `upper` is infinite for survivors, and `lower` is zero for units that had
    failed by the first look. Counts are above zero.
    """

    lower: FloatArray
    upper: FloatArray
    count: FloatArray

    @classmethod
    def right_censored(cls, age: FloatArray, failed: np.ndarray, count: FloatArray | None = None) -> "Sample":
        """A sample of known lives and survivors: each row failed at its `age`, or was still working then."""
        return cls(age, np.where(failed, age, np.inf), np.ones(len(age)) if count is None else count)

    @cached_property
    def failed(self) -> np.ndarray:
        """True for the rows that failed; false for survivors."""
        return np.asarray(np.isfinite(self.upper))

    @cached_property
    def exact(self) -> np.ndarray:
        """True for the rows whose age at failure is known exactly, not only within an interval."""
        return np.asarray(self.upper <= self.lower * (1 + SAME_AGE))

    @cached_property
    def failures(self) -> float:
        """The number of units that failed."""
        return float(self.count @ self.failed)

    @property
    def units(self) -> float:
        """The number of units on test, failed or not."""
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
        """A sample of the rows that a mask or an array of indices selects."""
        return Sample(self.lower[which], self.upper[which], self.count[which])

    def merged(self) -> "Sample":
        """The same sample with equal rows combined, in order of age."""
        ordered = self.rows(np.lexsort((self.upper, self.lower)))
        same = (ordered.lower[1:] == ordered.lower[:-1]) & (ordered.upper[1:] == ordered.upper[:-1])
        first = np.flatnonzero(np.append(True, ~same))
        return Sample(ordered.lower[first], ordered.upper[first], np.add.reduceat(ordered.count, first))

    def after(self, age: float) -> "Sample":
        """The sample with ages counted from `age`, which must precede every failure.

        Survivors that left the test by then say nothing of later life, and are dropped.
        """
        kept = self.rows(self.failed | (self.lower > age))
        return Sample(np.maximum(kept.lower - age, 0.0), kept.upper - age, kept.count)

    def require_life(self) -> None:
        """Raise `NoEstimateError` unless the data bound life from both above and below."""
        if not self.failures:
            raise NoShapeError("no unit failed, so life has no upper limit")
        if not self.lower.any():
            raise NoEstimateError("every unit had failed by its first inspection, so life has no lower limit")

    def require_scatter(self) -> None:
        """Raise `NoEstimateError` unless the data can settle both the life and the shape.

        If one age fits every row, the likelihood rises without limit as the scatter shrinks to zero.
        """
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
