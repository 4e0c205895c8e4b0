"""One repeat of a protocol: every experiment, cross-validated on the same folds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.pipeline import make_pipeline

from ictalflow.progress import track
from ictalflow.seeds import derive_seed, generator
from ictalflow.settings import Effort
from ictalflow.studies.entropy.anova import anova
from ictalflow.studies.entropy.classifiers import fit_classifier, make_scaler, seizure_scores
from ictalflow.studies.entropy.epochs import Epochs
from ictalflow.studies.entropy.experiments import FOREST, Experiment, all_experiments
from ictalflow.studies.entropy.folds import draw_folds, why_no_folds
from ictalflow.studies.entropy.settings import ClassifierSettings

ALARM_COLUMNS = ["subject", "patient", "false_alarms", "background_epochs"]


@dataclass(frozen=True)
class Repeat:
    """What a cross-validation gave."""

    predictions: pd.DataFrame
    """The epochs' rows, with `fold` and a column of held-out scores for each experiment."""
    forests: dict[int, Any]
    """Under `strict`, the scaler and forest on all features that were fitted without each fold."""


def cross_validate(
    epochs: Epochs,
    protocol: str,
    repeat: int,
    settings: ClassifierSettings,
    *,
    effort: Effort,
    seed: int,
    experiments: Sequence[Experiment] | None = None,
) -> Repeat:
    """Score each epoch with classifiers, scaling and selection that were fitted on other folds.

    Where the epochs allow no such folds, the repeat is empty.
    """
    if why_no_folds(protocol, epochs.rows):
        return Repeat(epochs.rows.iloc[:0].assign(fold=0), {})
    identity = ("entropy", protocol, repeat)
    rng = generator(seed, *identity, "folds")
    folds = draw_folds(protocol, epochs.rows, settings.folds.at(effort), rng)
    chosen = experiments or all_experiments(epochs.channels)
    scores = {experiment.name: np.empty(len(folds), np.float32) for experiment in chosen}
    matrix, labels, forests = epochs.matrix, epochs.labels, {}
    for fold in track(np.unique(folds).tolist(), f"entropy, {protocol} repeat {repeat}"):
        held_out = folds == fold
        # Scaling and ANOVA treat each column alone, so one fit serves every experiment.
        scaler = make_scaler()
        train, known = scaler.fit_transform(matrix[~held_out]), labels[~held_out]
        test = scaler.transform(matrix[held_out])
        _, p_values = anova(train, known)
        for experiment in chosen:
            columns = experiment.columns(epochs.channels)
            if experiment.selection:
                columns = _select(columns, p_values[columns], settings.selection_p)
            own_seed = derive_seed(seed, *identity, fold, experiment.name)
            # The scaler has refused infinity and filled NaN, and each tree would check again.
            with config_context(assume_finite=True, skip_parameter_validation=True):
                model = fit_classifier(
                    experiment, train[:, columns], known, settings, effort=effort, seed=own_seed
                )
                scores[experiment.name][held_out] = seizure_scores(model, test[:, columns])
            if protocol == "strict" and experiment == FOREST:
                forests[fold] = make_pipeline(scaler, model)
    table = pd.DataFrame({"fold": folds, **scores}, index=epochs.rows.index)
    return Repeat(pd.concat([epochs.rows, table], axis=1), forests)


def _select(columns: NDArray[np.intp], p_values: NDArray, limit: float) -> NDArray[np.intp]:
    passed = columns[p_values <= limit]
    return passed if len(passed) else columns[[p_values.argmin()]]


def count_false_alarms(repeat: Repeat, batches: Iterable[Epochs], epoch_s: float) -> pd.DataFrame:
    """Count each patient's false alarms over all seizure-free epochs, drawn or not.

    An alarm is an unbroken run of epochs that the forest calls a seizure. `batches` come in the
    order of time within a recording, and each patient meets the forest that has not seen them.
    """
    fold_of = dict(zip(repeat.predictions["patient"], repeat.predictions["fold"], strict=True))
    folds = sorted(repeat.forests)
    counts = []
    last_flagged = ("", 0.0)
    for batch in batches if folds else ():
        matrix = batch.matrix
        for (subject, patient), own in batch.rows[~batch.labels].groupby(
            ["subject", "patient"], sort=False
        ):
            # No forest has seen a patient of whom no epoch was drawn.
            fold = fold_of.setdefault(patient, folds[len(fold_of) % len(folds)])
            flagged = seizure_scores(repeat.forests[fold], matrix[own.index]) > FOREST.threshold
            alarms = 0
            for recording, onset in own.loc[flagged, ["recording", "onset"]].to_numpy():
                alarms += recording != last_flagged[0] or onset - last_flagged[1] > 1.5 * epoch_s
                last_flagged = (recording, onset)
            counts.append((subject, patient, alarms, len(own)))
    table = pd.DataFrame(counts, columns=ALARM_COLUMNS)
    return table.groupby(["subject", "patient"], sort=False, as_index=False).sum()
