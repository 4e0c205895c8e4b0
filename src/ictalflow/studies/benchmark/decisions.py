"""From a score for each window to events: a moving mean, then a threshold."""

import numpy as np
from numpy.typing import NDArray

from ictalflow.features.arrays import Floats
from ictalflow.studies.benchmark.setup import Extraction


def smooth(scores: Floats, windows: int) -> Floats:
    """Return the mean of each score and those before it, `windows` in all.

    A NaN stays NaN and is left out of the later means. The first means take what there is.
    """
    if windows == 1 or not len(scores):
        return scores
    known = ~np.isnan(scores)
    sums, counts = (
        np.convolve(values, np.ones(windows))[: len(scores)]
        for values in (np.where(known, scores, 0), known)
    )
    return np.where(known, sums / np.maximum(counts, 1), np.nan)


def cell_edges(count: int, duration_s: float, extraction: Extraction, windows: int) -> Floats:
    """Return the `count` + 1 times that divide a recording among its smoothed scores.

    A score stands for the middle of the signal that it rests on. The first and the last reach to
    the recording's ends.
    """
    last = np.arange(count)
    middles = (last + np.maximum(last - windows + 1, 0)) / 2 * extraction.step_s
    between = (middles[1:] + middles[:-1] + extraction.window_s) / 2
    return np.r_[0, between, duration_s][: count + 1]


def runs(above: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the first index of each run of True, and the index after its last."""
    changes = np.flatnonzero(np.diff(above, prepend=False, append=False))
    return changes[::2], changes[1::2]
