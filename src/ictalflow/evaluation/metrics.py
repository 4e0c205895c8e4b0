"""Scores of a binary detector. A score that the data leaves undefined is NaN."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def share(part: float, whole: float) -> float:
    """Return part / whole, or NaN where there is no whole."""
    return float(part / whole) if whole else math.nan


def split_scores(labels: ArrayLike, scores: ArrayLike) -> tuple[NDArray, NDArray]:
    """Return the scores of the positives and of the negatives."""
    positive, values = np.asarray(labels, dtype=bool), np.asarray(scores, dtype=np.float64)
    if np.isnan(values).any():
        raise ValueError("a score is NaN")
    return values[positive], values[~positive]


def auc(labels: ArrayLike, scores: ArrayLike) -> float:
    """Return the area under the ROC curve: the chance that a positive outscores a negative.

    A tie counts as half.
    """
    positives, negatives = split_scores(labels, scores)
    ordered = np.sort(negatives)
    wins = sum(ordered.searchsorted(positives, side).sum() for side in ("left", "right")) / 2
    return share(wins, len(positives) * len(negatives))


def roc_points(labels: ArrayLike, scores: ArrayLike, at_most: int = 400) -> tuple[NDArray, NDArray]:
    """Return false and true positive rates from (0, 0) to (1, 1), thinned for drawing."""
    classes = [np.sort(values) for values in split_scores(labels, scores)]
    levels = np.linspace(0, 1, at_most // 2)
    cuts = [np.quantile(values, levels, method="nearest") for values in classes]
    thresholds = np.unique(np.concatenate(cuts))[::-1]
    true, false = (np.r_[0, 1 - v.searchsorted(thresholds) / len(v)] for v in classes)
    return false, true


def confusion_scores(labels: ArrayLike, predicted: ArrayLike) -> dict[str, float]:
    """Return sensitivity, specificity, precision, accuracy and the positive class's F1."""
    truth, said = np.asarray(labels, dtype=bool), np.asarray(predicted, dtype=bool)
    hits, rejections = int((truth & said).sum()), int((~truth & ~said).sum())
    positives, alarms = int(truth.sum()), int(said.sum())
    return {
        "sensitivity": share(hits, positives),
        "specificity": share(rejections, truth.size - positives),
        "precision": share(hits, alarms),
        "accuracy": share(hits + rejections, truth.size),
        "f1": share(2 * hits, positives + alarms),
    }


def threshold_at_sensitivity(positive_scores: ArrayLike, sensitivity: float) -> float:
    """Return the highest threshold that at least this share of the positives reaches."""
    descending = np.sort(np.asarray(positive_scores, dtype=np.float64))[::-1]
    needed = math.ceil(round(sensitivity * len(descending), 9))
    return float(descending[max(needed, 1) - 1])
