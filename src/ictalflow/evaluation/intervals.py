"""95% percentile bootstrap intervals that resample patients, never windows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalflow.evaluation.metrics import split_scores

RESAMPLES = 2000
_BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class Estimate:
    """A value with its interval, which is NaN where there are too few patients for one."""

    value: float
    low: float = math.nan
    high: float = math.nan
    n: int = 1
    """How many patients, or other units, the value rests on."""

    def text(self, digits: int = 3) -> str:
        """Return the estimate as in `0.912 (0.871 to 0.950)`."""
        if math.isnan(self.value):
            return "undefined"
        interval = f" ({self.low:.{digits}f} to {self.high:.{digits}f})"
        return f"{self.value:.{digits}f}{'' if math.isnan(self.low) else interval}"


def _weights(patients: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return how often each patient is drawn: once in the first row, then a row a resample."""
    drawn = rng.multinomial(patients, np.full(patients, 1 / patients), RESAMPLES)
    return np.vstack([np.ones(patients), drawn])


def _estimate(values: NDArray[np.float64], patients: int) -> Estimate:
    value, resampled = float(values[0]), values[1:][np.isfinite(values[1:])]
    if patients < 2 or not math.isfinite(value) or not len(resampled):
        return Estimate(value if math.isfinite(value) else math.nan, n=patients)
    low, high = np.quantile(resampled, [0.025, 0.975])
    return Estimate(value, float(low), float(high), patients)


def bootstrap(
    statistic: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    patients: int,
    rng: np.random.Generator,
) -> Estimate:
    """Estimate a statistic of weights (resamples × patients) that say how often each is drawn.

    Resamples in which the statistic is undefined, for lack of one class, are left out.
    """
    if not patients:
        return Estimate(math.nan, n=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return _estimate(statistic(_weights(patients, rng)), patients)


def ratio_interval(parts: ArrayLike, wholes: ArrayLike, rng: np.random.Generator) -> Estimate:
    """Estimate Σ parts / Σ wholes, such as alarms over hours, from one pair for each patient."""
    above, below = np.asarray(parts, dtype=np.float64), np.asarray(wholes, dtype=np.float64)
    return bootstrap(lambda weights: weights @ above / (weights @ below), len(above), rng)


def ratio_intervals(
    parts: ArrayLike, wholes: ArrayLike, rng: np.random.Generator
) -> list[Estimate]:
    """Estimate `ratio_interval` for each column of patients × ratios, from the same resamples."""
    above, below = np.asarray(parts, dtype=np.float64), np.asarray(wholes, dtype=np.float64)
    patients, ratios = above.shape
    if not patients:
        return [Estimate(math.nan, n=0)] * ratios
    weights = _weights(patients, rng)
    with np.errstate(invalid="ignore", divide="ignore"):
        return [_estimate(values, patients) for values in (weights @ above / (weights @ below)).T]


def mean_interval(values: ArrayLike, rng: np.random.Generator) -> Estimate:
    """Estimate the mean of one value for each patient, leaving out those where it is NaN."""
    given = np.asarray(values, dtype=np.float64)
    defined = given[~np.isnan(given)]
    return ratio_interval(defined, np.ones(len(defined)), rng)


def _ordered_pairs(
    positives: NDArray, negatives: NDArray, owners: tuple[NDArray, NDArray], count: int
) -> NDArray[np.float64]:
    """Count, for each two patients, the pairs of one's positive above the other's negative."""
    order = positives.argsort()
    places = [positives[order].searchsorted(negatives, side) for side in ("left", "right")]
    wins, width = np.zeros((count, count)), len(positives) + 1
    # Positives by rank, regrouped by patient, so that each patient's can be summed in one pass.
    regrouped = owners[0][order].argsort(kind="stable")
    winners, starts = np.unique(owners[0][order][regrouped], return_index=True)
    losers, loser_of = np.unique(owners[1], return_inverse=True)
    step = max(1, _BLOCK_VALUES // width)
    for first in range(0, len(losers) if len(positives) else 0, step):
        block = losers[first : first + step]
        own = (loser_of >= first) & (loser_of < first + step)
        cells = np.concatenate([(loser_of[own] - first) * width + place[own] for place in places])
        below = np.bincount(cells, minlength=len(block) * width).reshape(-1, width).cumsum(axis=1)
        wins[np.ix_(winners, block)] = np.add.reduceat(below[:, regrouped], starts, axis=1).T / 2
    return wins


def auc_interval(
    labels: ArrayLike, scores: ArrayLike, patients: ArrayLike, rng: np.random.Generator
) -> Estimate:
    """Estimate the AUC of all windows pooled. `patients` names each window's patient.

    With `scores` as repeats × windows, estimate the mean of the repeats' AUCs.
    """
    names, owner = np.unique(np.asarray(patients, dtype=str), return_inverse=True)
    count, positive = len(names), np.asarray(labels, dtype=bool)
    owners, repeats = (owner[positive], owner[~positive]), np.atleast_2d(scores)
    # These counts give any resample's AUC without another sort.
    wins = sum(_ordered_pairs(*split_scores(labels, row), owners, count) for row in repeats)
    sizes = [np.bincount(of_class, minlength=count) for of_class in owners]

    def area(weights: NDArray[np.float64]) -> NDArray[np.float64]:
        pairs = len(repeats) * (weights @ sizes[0]) * (weights @ sizes[1])
        return (weights @ wins * weights).sum(axis=1) / pairs

    return bootstrap(area, count, rng)
