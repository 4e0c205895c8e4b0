"""The folds of the two protocols, and when a set of epochs allows none."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ictalflow.evaluation.splits import patient_folds

PROTOCOLS = ("paper", "strict")


def why_no_folds(protocol: str, rows: pd.DataFrame) -> str | None:
    """Return what the protocol needs for each training set to have both classes, or None."""
    for seizure, kind in ((True, "seizure"), (False, "seizure-free")):
        own = rows[rows["seizure"] == seizure]
        if len(own) < 2:
            return f"needs at least 2 usable {kind} epochs, and has {len(own)}"
        if protocol == "strict" and own["patient"].nunique() < 2:
            return f"needs {kind} epochs from at least 2 patients, and all are from one"
    return None


def draw_folds(
    protocol: str, rows: pd.DataFrame, folds: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Return each epoch's fold. Whichever fold is held out, the rest has both classes.

    `paper` deals epochs, so that each fold has the same share of seizures. `strict` deals patients.
    """
    if reason := why_no_folds(protocol, rows):
        raise ValueError(f"the {protocol} protocol {reason}")
    labels = rows["seizure"].to_numpy(bool)
    if protocol == "paper":
        shuffled = rng.permutation(len(labels))
        dealt = shuffled[np.argsort(labels[shuffled], kind="stable")]
        return np.argsort(dealt) % min(folds, labels.sum(), (~labels).sum())
    names, owner = np.unique(rows["patient"].to_numpy(str), return_inverse=True)
    drawn = patient_folds(names[owner], labels, folds, rng)
    # Patients with seizures are spread evenly, but the few with other epochs may land together.
    if len(np.unique(drawn[~labels])) < 2:
        moved = owner == owner[~labels][0]
        drawn[moved] = drawn.max() + 1
    return drawn
