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
