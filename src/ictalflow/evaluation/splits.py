"""Folds that never divide a patient."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def patient_folds(
    patients: ArrayLike, labels: ArrayLike, folds: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Return each window's fold. With no more patients than `folds`, each patient is one.

    Patients with a positive window are dealt first, so that folds share them evenly.
    """
    names, owner = np.unique(np.asarray(patients, dtype=str), return_inverse=True)
    has_positive = np.bincount(owner, np.asarray(labels, dtype=bool), len(names)) > 0
    shuffled = rng.permutation(len(names))
    dealt = shuffled[np.argsort(~has_positive[shuffled], kind="stable")]
    return (np.argsort(dealt) % folds)[owner]
