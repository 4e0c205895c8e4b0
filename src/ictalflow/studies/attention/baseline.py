"""The trivial detector that the networks are shown beside: a threshold on line length."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalflow.features.line_length import line_length


def mean_line_length(segments: NDArray[np.floating]) -> NDArray[np.float64]:
    """Return each segment's line length, averaged over its channels."""
    return np.array([line_length(segment).mean() for segment in segments])


def best_threshold(scores: ArrayLike, labels: ArrayLike) -> float:
    """Return the threshold above which calling a seizure gives the best balanced accuracy."""
    values, seizure = np.asarray(scores, dtype=np.float64), np.asarray(labels, dtype=bool)
    levels = np.unique(values)
    cuts = np.append((levels[:-1] + levels[1:]) / 2, levels[-1])
    missed, rejected = (
        np.sort(part).searchsorted(cuts, "right") / len(part)
        for part in (values[seizure], values[~seizure])
    )
    return float(cuts[np.argmax(rejected - missed)])
