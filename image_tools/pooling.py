"""Several fields of one section, pooled into one reading."""

from collections.abc import Sequence

import numpy as np


def pool(values: Sequence[float], errors: Sequence[float]) -> tuple[float, float]:
    """The mean of positive `values` and its standard error, field-to-field scatter included.

    Weights come from relative errors. Absolute ones grow with the size, and would favour fine fields.

    References
    ----------
    R. DerSimonian and N. Laird, Controlled Clinical Trials 7 (1986) 177: the random-effects mean.
    """
    if len(values) == 1:
        return values[0], errors[0]
    size = np.asarray(values, dtype=float)
    variance = np.maximum(np.asarray(errors) / size * size.mean(), 1e-9 * size.mean()) ** 2
    weight = 1.0 / variance
    q = weight @ (size - np.average(size, weights=weight)) ** 2
    others = np.array([np.delete(weight, i).sum() for i in range(len(weight))])
    between = max(0.0, (q - len(size) + 1) * weight.sum() / (weight @ others))
    weight = 1.0 / (variance + between)
    return float(np.average(size, weights=weight)), float(weight.sum() ** -0.5)
