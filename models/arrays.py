"""Array types and the quadrature that the models share."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
Floats = float | FloatArray

_nodes, _weights = np.polynomial.hermite_e.hermegauss(9)
NORMAL_NODES: FloatArray = _nodes
"""Gauss-Hermite nodes for an expectation over a standard normal variable."""
NORMAL_WEIGHTS: FloatArray = _weights / _weights.sum()


def weighted_quantile(values: FloatArray, weights: FloatArray, probability: FloatArray) -> FloatArray:
    """Quantiles of a discrete distribution, with each weight centred on its value."""
    order = np.argsort(values, kind="stable")
    share = weights[order] / weights.sum()
    return np.asarray(np.interp(probability, np.cumsum(share) - share / 2, values[order]))


def lognormal_mixture_quantile(
    medians: FloatArray, sds: FloatArray, weights: FloatArray, probability: FloatArray
) -> FloatArray:
    """Quantiles of a weighted mixture of lognormals, whose logarithms have the standard deviations `sds`."""
    from scipy.special import ndtr, ndtri  # slow to load, and few callers of this module need it

    centre, spread = np.log(np.maximum(medians, 1e-300)), np.maximum(sds, 1e-9)
    each = centre + spread * ndtri(probability)[:, None]
    low, high, share = each.min(1), each.max(1), weights / weights.sum()
    while (high - low).max() > 1e-3:  # the mixture's quantile lies between those of its parts
        middle = (low + high) / 2
        under = ndtr((middle[:, None] - centre) / spread) @ share < probability
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    found = np.exp((low + high) / 2)
    return np.asarray(np.where(found > 1e-250, found, 0.0))
