"""Features of a channel that has a gap, for classifiers that need every channel."""

import warnings

import numpy as np

from ictalflow.features.arrays import Floats
from ictalflow.studies.benchmark.method import Features


def training_medians(features: Features) -> Floats:
    """Return channels × features. A channel that is never there takes the median of all."""
    known = np.where(np.isfinite(features), features, np.nan).astype(np.float64)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        own, overall = np.nanmedian(known, axis=0), np.nanmedian(known, axis=(0, 1))
    return np.where(np.isnan(own), overall, own)


def filled(features: Features, medians: Floats) -> Floats:
    """Return the features, with the training median wherever one is missing."""
    return np.where(np.isfinite(features), features, medians)
