"""One-way ANOVA of each feature between seizure and seizure-free epochs."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ictalflow.features.arrays import Floats


def anova(matrix: Floats, labels: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return each column's F statistic and p-value, leaving NaN out.

    A column that is constant, or that lacks a class, gets F = 0 and p = 1.
    """
    groups = matrix[labels], matrix[~labels]
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = [(~np.isnan(group)).sum(axis=0) for group in groups]
        means = [np.nansum(group, axis=0) / size for group, size in zip(groups, sizes, strict=True)]
        within = sum(np.nansum((g - mean) ** 2, 0) for g, mean in zip(groups, means, strict=True))
        freedom = sizes[0] + sizes[1] - 2
        between = (means[0] - means[1]) ** 2 / (1 / sizes[0] + 1 / sizes[1])
        statistic = between * freedom / within
    varies = np.fmax.reduce(matrix, axis=0) > np.fmin.reduce(matrix, axis=0)
    statistic = np.where(varies & (statistic > 0), statistic, 0.0)
    return statistic, fdtrc(1, np.maximum(freedom, 1), statistic)
