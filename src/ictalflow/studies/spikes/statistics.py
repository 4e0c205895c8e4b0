"""The paper's confidence intervals (section III-D) and its test against chance (section V-A)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaincinv

from ictalflow.features.arrays import Floats

_TAIL = 0.025


def sensitivity_interval(kept: ArrayLike, marks: ArrayLike) -> tuple[Floats, Floats]:
    """Return the exact binomial (Clopper-Pearson) 95% interval of `kept` out of `marks`."""
    hits = np.asarray(kept, dtype=np.float64)
    misses = np.asarray(marks) - hits
    low = np.where(hits > 0, betaincinv(hits, misses + 1, _TAIL), 0.0)
    high = np.where(misses > 0, betaincinv(hits + 1, misses, 1 - _TAIL), 1.0)
    return low, high


def share_sent_interval(
    share: ArrayLike, duration_s: ArrayLike, window_s: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the exact Poisson 95% interval of the share sent.

    As in the paper, what is sent is taken to be independent windows that never overlap.
    """
    capacity = np.asarray(duration_s) / np.asarray(window_s)
    windows = np.asarray(share) * capacity
    low = np.where(windows > 0, gammaincinv(windows, _TAIL), 0.0)
    return low / capacity, np.minimum(gammaincinv(windows + 1, 1 - _TAIL) / capacity, 1.0)


def mann_whitney_u(sensitivities: ArrayLike, shares_sent: ArrayLike) -> float:
    """Return the pairs in which a share sent exceeds a sensitivity, with ties as halves.

    It is low for a curve above chance, and high for one below.
    """
    difference = np.subtract.outer(np.asarray(shares_sent), np.asarray(sensitivities))
    return float((difference > 0).sum() + (difference == 0).sum() / 2)


def critical_u(n: int) -> int:
    """Return the highest U that is significant at 0.05, two-tailed, for two sets of `n`.

    It is -1 where the sets are too small for any U to be.
    """
    # The orderings with each U are the coefficients of the Gaussian binomial (2n choose n).
    orderings = np.zeros(n * n + 1, dtype=object)
    orderings[0] = 1
    for k in range(1, n + 1):
        orderings[n + k :] = orderings[n + k :] - orderings[: -(n + k)]
        for start in range(k):
            orderings[start::k] = np.cumsum(orderings[start::k])
    return int((np.cumsum(orderings) / math.comb(2 * n, n) <= _TAIL).sum()) - 1
