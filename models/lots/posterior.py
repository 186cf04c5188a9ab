"""The posterior over a lot's characteristic life and its shape, by quadrature on a grid that closes in on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from models.arrays import FloatArray
from models.lots import samples
from models.lots.samples import Section
from models.lots.scatter import Scatter

SHAPES = (0.25, 80.0)
SHAPE_FREEDOM = 5  # of Student's t: a lot's own failures can overrule the shape that was expected
ROWS = 31
CELLS = 48
PASSES = 6
RESOLVED_MASS = 0.12  # no cell of a grid that is fine enough holds more
TEMPERING = 0.35  # cells follow this power of the density, which gives the tails more than their share
STEP = 0.01  # of the even grid of ln life, on which the prior and the samples are worked out
AGE_STEP = 0.02  # units this close in ln age count as one class, which moves a hazard by well under 1 %
DRAWS = 610  # a Fibonacci number, so that the draws lie on an even lattice
GOLDEN = (np.sqrt(5.0) - 1) / 2
# A lot may hold a unit that was faulty from new. So many of those are expected in each factor of e in age.
ODD_FAILURES = 0.04
LEAST_UNITS = 100  # a smaller lot is no likelier to hold one, unit for unit
ODD_SURVIVOR = 0.003  # the chance that a unit's age is simply wrong, so that one slip of the pen cannot move the life


@dataclass(frozen=True)
class LifePrior:
    """What is known before the lot's own evidence: a mixture over conditions of lognormal lives, and a shape.

    With the chance `unsuited`, the error of the life is instead Student's t, with three degrees of freedom and a
    scale of 1 in its logarithm.
    """

    life: FloatArray
    life_sd: FloatArray
    weight: FloatArray
    unsuited: float
    scatter: Scatter
    shape: float
    shape_sd: float

    def ln_by_condition(self, ln_life: FloatArray) -> FloatArray:
        """The joint log density of each ln life and each condition, which is along a new last axis."""
        error, sd = ln_life[..., None] - np.log(self.life), np.maximum(self.life_sd, 2 * STEP)
        usual = np.log1p(-self.unsuited) - 0.5 * (error / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
        wide = np.log(max(self.unsuited, 1e-300) * 2 / (np.pi * np.sqrt(3))) - 2 * np.log1p(error**2 / 3)
        return np.asarray(np.logaddexp(usual, wide) + np.log(np.maximum(self.weight, 1e-300)))

    def ln_shape_density(self, ln_shape: FloatArray) -> FloatArray:
        """Up to a constant."""
        error = (ln_shape - np.log(self.shape)) / self.shape_sd
        return np.asarray(-(SHAPE_FREEDOM + 1) / 2 * np.log1p(error**2 / SHAPE_FREEDOM))


@dataclass(frozen=True)
class Ages:
    """The `count` of units at each `age`."""

    age: FloatArray
    count: FloatArray

    @classmethod
    def classed(cls, age: FloatArray, count: FloatArray) -> "Ages":
        """With like ages taken together. A unit that is new says nothing, and is left out."""
        kept = (age > 0) & (count > 0)
        ln_age, count = np.log(age[kept]), count[kept]
        group = np.unique(np.round(ln_age / AGE_STEP), return_inverse=True)[1]
        total = np.bincount(group, count).astype(float)
        return cls(np.exp(np.bincount(group, count * ln_age) / total), total)


@dataclass(frozen=True)
class ServiceRecord:
    """The ages at which a lot's units failed, and those that the others have reached."""

    failed: Ages
    survived: Ages

    @property
    def odd_density(self) -> float:
        """The density in ln age of a failure that is not from wear."""
        return ODD_FAILURES / max(float(self.failed.count.sum() + self.survived.count.sum()), LEAST_UNITS)

    def ln_likelihood(self, scatter: Scatter, life: FloatArray, shape: FloatArray) -> FloatArray:
        """For lives and shapes that broadcast against each other."""
        life, shape = life[..., None], shape[..., None]
        failed = np.log(scatter.density(self.failed.age / life, shape) + self.odd_density)
        hazard = scatter.hazard(self.survived.age / life, shape)
        survived = np.log1p((1 - ODD_SURVIVOR) * np.expm1(-hazard))
        return np.asarray(failed @ self.failed.count + survived @ self.survived.count)


NO_RECORD = ServiceRecord(Ages(np.zeros(0), np.zeros(0)), Ages(np.zeros(0), np.zeros(0)))


@dataclass(frozen=True)
class LotPosterior:
    """Equally likely draws. `ln_evidence` compares with that of other data under the same prior."""

    life: FloatArray
    shape: FloatArray
    ln_evidence: float


def lot_posterior(prior: LifePrior, record: ServiceRecord, sections: Sequence[Section]) -> LotPosterior:
    """The lot's life and shape, given its failures, its survivors and its samples."""
    ages = [*record.failed.age, *record.survived.age.max(initial=1.0, keepdims=True), *(each.age for each in sections)]
    known = np.log([*prior.life, *ages])
    even = np.arange(known.min() - 5.0, known.max() + 8.0, STEP)
    ln_prior = logsumexp(prior.ln_by_condition(even), axis=-1)
    rows = np.log(np.geomspace(*SHAPES, ROWS + 1))
    rows = _refined(rows[None], prior.ln_shape_density(_middles(rows))[None])[0]
    for remaining in reversed(range(PASSES)):
        shape = np.exp(_middles(rows))
        tables = [
            ln_prior + (samples.ln_likelihood(sections, prior.scatter, each, even) if sections else 0.0)
            for each in shape
        ]
        edges, ln_mass = _along_life(even, tables, record, prior.scatter, shape)
        ln_rows = logsumexp(ln_mass, axis=1) + prior.ln_shape_density(np.log(shape))
        total = float(logsumexp(ln_rows + np.log(np.diff(rows))))
        row_mass = np.exp(ln_rows - total) * np.diff(rows)
        if row_mass.max() < 1.5 * RESOLVED_MASS or not remaining:
            break
        rows = _refined(rows[None], ln_rows[None])[0]
    order = np.arange(DRAWS) + 0.5
    row = np.minimum(np.searchsorted(np.cumsum(row_mass), (order * GOLDEN) % 1.0), ROWS - 1)
    below = _cumulative(np.exp(ln_mass - ln_mass.max(1, keepdims=True)))
    ln_life = [np.interp(level, below[index], edges[index]) for level, index in zip(order / DRAWS, row, strict=True)]
    return LotPosterior(np.exp(ln_life), shape[row], total)


def _along_life(
    even: FloatArray, tables: list[FloatArray], record: ServiceRecord, scatter: Scatter, shape: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each shape, the edges of its own cells of ln life, and the logarithm of the mass in each."""
    edges = _refined(np.tile(np.append(even, even[-1] + STEP) - STEP / 2, (len(shape), 1)), np.array(tables), CELLS)
    # Failures may point far away from the prior and the samples, so half of the first cells are spread evenly.
    edges = np.sort(np.hstack([edges[:, ::2], np.tile(np.linspace(even[1], even[-2], CELLS), (len(shape), 1))]))
    for remaining in reversed(range(PASSES)):
        ln_life = _middles(edges)
        ln_density = np.array([np.interp(own, even, table) for own, table in zip(ln_life, tables, strict=True)])
        ln_density += record.ln_likelihood(scatter, np.exp(ln_life), shape[:, None])
        ln_mass = ln_density + np.log(np.maximum(np.diff(edges), 1e-300))
        if (ln_mass.max(1) - logsumexp(ln_mass, axis=1)).max() < np.log(RESOLVED_MASS) or not remaining:
            break
        edges = _refined(edges, ln_density, CELLS)
    return edges, ln_mass


def _refined(edges: FloatArray, ln_density: FloatArray, cells: int = ROWS) -> FloatArray:
    """New edges for each row, which crowd where its density is, and in the cells next to those."""
    weight = np.exp(TEMPERING * (ln_density - ln_density.max(1, keepdims=True)))
    beside = np.pad(weight, ((0, 0), (1, 1)))
    width = np.diff(edges)
    mass = weight * width
    mass = np.maximum(mass, 0.5 * np.maximum(beside[:, :-2], beside[:, 2:]) * np.minimum(width, mass.max(1)[:, None]))
    levels = np.linspace(1e-4, 1 - 1e-4, cells + 1)
    return np.array([np.interp(levels, below, own) for below, own in zip(_cumulative(mass), edges, strict=True)])


def _cumulative(mass: FloatArray) -> FloatArray:
    total = np.cumsum(np.pad(mass, ((0, 0), (1, 0))), axis=1)
    return np.asarray(total / total[:, -1:])


def _middles(edges: FloatArray) -> FloatArray:
    return np.asarray((edges[..., 1:] + edges[..., :-1]) / 2)
