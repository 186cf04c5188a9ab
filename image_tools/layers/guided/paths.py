"""The likely course of an edge across a band, by the forward-backward algorithm for a hidden Markov chain."""

import numpy as np

from image_tools.basics import FloatArray

MAX_DOUBT = 40.0  # no column alone rules a row out by more than this, in log-likelihood
STEP_POWER = 2.0  # steps have the heavy tails of Student's t, for the cusps between scallops


def likely_paths(scores: FloatArray, step_rows: float) -> FloatArray:
    """The mean row of each path in each column.

    `scores` is paths by rows by columns, in log-likelihood, and `step_rows` is the usual step from one column to the
    next. Where a score says nothing, its path runs straight between the places where it does.
    """
    by_column = np.ascontiguousarray(scores.transpose(2, 0, 1))
    likelihood = np.exp(np.maximum(by_column - by_column.max(2, keepdims=True), -MAX_DOUBT))
    rows = np.arange(scores.shape[1], dtype=float)
    step = (1 + ((rows[:, None] - rows) / step_rows) ** 2) ** -STEP_POWER
    both_ways = np.concatenate([likelihood, likelihood[::-1]], axis=1)
    messages = np.ones_like(both_ways)
    for column in range(1, len(messages)):
        spread = (messages[column - 1] * both_ways[column - 1]) @ step
        np.divide(spread, spread.sum(1, keepdims=True), out=messages[column])
    posterior = likelihood * messages[:, : len(scores)] * messages[::-1, len(scores) :]
    return np.asarray((posterior @ rows / posterior.sum(2)).T)
