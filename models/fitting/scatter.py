"""The scatter of read-outs about a growth law, split by its source."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import ndtri, stdtrit

from models.arrays import FloatArray

SD_RANGE = (1e-5, 3.0)  # the floor keeps the weights finite for exact data
# The mean and standard deviation of ln (scatter of growth), a judgement. Without this prior, the estimate could fall
# to zero by chance where noise hides that scatter.
GROWTH_SCATTER_PRIOR = (math.log(0.1), 1.0)


@dataclass(frozen=True)
class Scatter:
    """The scatter about a growth law by source, each as the standard deviation of a logarithm.

    `noise` (measurement) and `baseline` (as-built size) act on the size; `unit` and `wobble` act on the growth. `unit`
    and `baseline` stay with a unit through its read-outs. `noise` and `wobble` are new at each read-out.
    """

    noise: float = 0.0
    unit: float = 0.0
    baseline: float = 0.0
    wobble: float = 0.0

    @property
    def growth(self) -> float:
        """The whole standard deviation of ln growth about the law: `unit` and `wobble` together."""
        return float(np.hypot(self.unit, self.wobble))


@dataclass(frozen=True)
class Loadings:
    """How far each row's response moves with ln size and with ln growth, its known error of size, and its unit."""

    size: FloatArray
    growth: FloatArray
    se: FloatArray
    unit: np.ndarray


class Whitener:
    """Turns residuals into independent standard normal ones. Only rows of the same unit are mixed."""

    def __init__(self, scatter: Scatter, loadings: Loadings) -> None:
        self._unit = loadings.unit
        variance = loadings.size**2 * (scatter.noise**2 + loadings.se**2) + (scatter.wobble * loadings.growth) ** 2
        self._sd = np.sqrt(np.maximum(variance, 1e-18))
        self.sd = np.sqrt(self._sd**2 + (scatter.baseline * loadings.size) ** 2 + (scatter.unit * loadings.growth) ** 2)
        self.ln_det = float(2.0 * np.log(self._sd).sum())
        self._steps: list[tuple[FloatArray, FloatArray]] = []
        for shared in (scatter.baseline * loadings.size, scatter.unit * loadings.growth):
            if shared.any():
                # The inverse root of I + v v' is I - c v v', for each unit's part of v.
                v = self(shared[:, None])
                length = np.bincount(loadings.unit, v[:, 0] ** 2)
                root = np.sqrt(1.0 + length)
                self._steps.append((v, v / (root * (root + 1.0))[loadings.unit, None]))
                self.ln_det += float(np.log1p(length).sum())

    def __call__(self, columns: FloatArray) -> FloatArray:
        white = columns / self._sd[:, None]
        for v, scaled in self._steps:
            along = np.stack([np.bincount(self._unit, column) for column in (v * white).T], axis=1)
            white = white - scaled * along[self._unit]
        return np.asarray(white)


def estimate_scatter(
    residual: FloatArray, jacobian: FloatArray, prior: FloatArray, loadings: Loadings, sources: Sequence[str]
) -> Scatter:
    """The scatter from each of the named `sources`, estimated by restricted maximum likelihood.

    The law is linearised by its `jacobian`. `prior` is the Jacobian of the priors' own residuals.
    """
    columns = np.column_stack([jacobian, residual])
    ridge = np.column_stack([prior, np.zeros(len(prior))])

    def scatter_at(ln_sd: FloatArray) -> Scatter:
        return replace(Scatter(), **dict(zip(sources, np.exp(ln_sd).tolist(), strict=True)))

    def deviance(ln_sd: FloatArray) -> float:
        scatter = scatter_at(ln_sd)
        whiten, prior_z = (
            Whitener(scatter, loadings),
            (math.log(scatter.growth) - GROWTH_SCATTER_PRIOR[0]) / GROWTH_SCATTER_PRIOR[1],
        )
        *pivots, misfit = np.abs(np.diag(np.linalg.qr(np.vstack([whiten(columns), ridge]), mode="r")))
        return float(whiten.ln_det + 2.0 * np.log(np.maximum(pivots, 1e-300)).sum() + misfit**2 + prior_z**2)

    # Each source starts at the size that it would need to explain all the scatter alone.
    loading = {"noise": loadings.size, "baseline": loadings.size, "unit": loadings.growth, "wobble": loadings.growth}
    alone = [np.sqrt((residual**2).sum() / max((loading[name] ** 2).sum(), 1e-300)) for name in sources]
    start = np.log(np.clip(np.array(alone) / np.sqrt(len(sources)), *SD_RANGE))
    bounds = Bounds(math.log(SD_RANGE[0]), math.log(SD_RANGE[1]))
    found = minimize(deviance, start, method="SLSQP", bounds=bounds, tol=1e-5)
    return scatter_at(found.x)


def small_sample_factor(freedom: float) -> float:
    """How much wider a 90 % interval is for a scatter that was estimated with this many degrees of freedom."""
    return float(stdtrit(freedom, 0.95) / ndtri(0.95))
