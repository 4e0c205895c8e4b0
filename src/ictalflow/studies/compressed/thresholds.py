"""The threshold classifier (the paper's section 2.5), tested on folds that it was not set on."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ictalflow.evaluation.metrics import threshold_at_sensitivity


def held_out_thresholds(
    seizure: ArrayLike, scores: ArrayLike, folds: ArrayLike, sensitivity: float
) -> NDArray[np.float64]:
    """Return each window's threshold, set on the seizure windows of the other folds.

    It is NaN where the other folds have none.
    """
    positive, fold_of = np.asarray(seizure, dtype=bool), np.asarray(folds)
    positives, positive_fold = np.asarray(scores)[positive], fold_of[positive]
    names, position = np.unique(fold_of, return_inverse=True)
    training = (positives[positive_fold != name] for name in names)
    by_fold = [threshold_at_sensitivity(t, sensitivity) if len(t) else np.nan for t in training]
    return np.array(by_fold, dtype=np.float64)[position]
