"""The multichannel protocols: a score per subject, and a threshold set on the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.evaluation.metrics import auc, confusion_scores, share
from ictalflow.studies.compressed.measuring import column
from ictalflow.studies.compressed.settings import CompressedSettings
from ictalflow.studies.compressed.stored import by_matrix
from ictalflow.studies.compressed.thresholds import held_out_thresholds

THRESHOLD_METRICS = ("sensitivity", "specificity", "accuracy")
SCORE_KEYS = ["protocol", "method", "ratio", "fold"]
_LONGEST_ALARM_S = 300


def decide(table: pd.DataFrame, name: str, by: str, sensitivity: float) -> pd.DataFrame:
    """Return each window's score, and a threshold set without its subject or patient (`by`)."""
    folds = pd.factorize(table[by])[0]
    thresholds = held_out_thresholds(table["label"] == "seizure", table[name], folds, sensitivity)
    keys = table[["subject", "recording", "onset", "label"]]
    return keys.assign(fold=table[by], score=table[name], threshold=thresholds)


def _false_alarms_per_hour(rows: pd.DataFrame, step_s: float) -> float:
    """Count runs of positive background windows, per hour of background.

    As in SzCORE, a run counts once for every five minutes, so that always firing is not free.
    """
    background = rows[rows["label"] == "background"]
    raised = background[background["score"] >= background["threshold"]]
    same_recording = raised["recording"] == raised["recording"].shift()
    follows = same_recording & (raised["onset"].diff() < 1.5 * step_s)
    runs_s = (~follows).cumsum().value_counts() * step_s
    return share(np.ceil(runs_s / _LONGEST_ALARM_S).sum(), len(background) * step_s / 3600)


def score_folds(decisions: pd.DataFrame, step_s: float | None) -> Iterator[dict[str, Any]]:
    """Yield each fold's scores, with false alarms if windows follow each other by `step_s`."""
    for fold, rows in decisions.groupby("fold", sort=False):
        clear = rows[rows["label"] != "mixed"]
        seizure = clear["label"] == "seizure"
        scores = {"fold": fold, "windows": len(clear), "auc": auc(seizure, clear["score"])}
        if rows["threshold"].notna().all():
            confusion = confusion_scores(seizure, clear["score"] >= clear["threshold"])
            scores |= {metric: confusion[metric] for metric in THRESHOLD_METRICS}
            if step_s:
                scores["false_alarms_per_hour"] = _false_alarms_per_hour(rows, step_s)
        yield scores


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """Return the windows of recordings in which seizures were looked for."""
    return table[table["label"] != "unlabelled"]


def score_patients(
    every: pd.DataFrame, balanced: pd.DataFrame, settings: CompressedSettings
) -> pd.DataFrame:
    """Return `SCORE_KEYS` and a column per metric, from all windows and from the paper's draw."""
    multi, rows, every = settings.multichannel, [], labelled(every)
    cases = [("strict", "line-length", np.nan, "line_length")]
    for ratio in settings.ratios:
        cases.append(("paper", "ped", ratio, column("ped_mean", ratio, b=multi.iterations)))
        cases += [
            ("strict", method, ratio, column(method, ratio)) for method in ("ped", "variance")
        ]
    for protocol, method, ratio, name in cases:
        if protocol == "paper":
            found = score_folds(decide(balanced, name, "subject", settings.sensitivity), None)
        else:
            found = score_folds(decide(every, name, "patient", settings.sensitivity), multi.step_s)
        rows += [{"protocol": protocol, "method": method, "ratio": ratio, **row} for row in found]
    return pd.DataFrame(rows)


def training_auc(balanced: pd.DataFrame, name: str) -> float:
    """Return the pooled AUC of the subjects that a threshold is set on, averaged over folds."""
    seizure, scores = (balanced["label"] == "seizure").to_numpy(), balanced[name].to_numpy()
    owner, subjects = pd.factorize(balanced["subject"])
    areas = [auc(seizure[owner != left], scores[owner != left]) for left in range(len(subjects))]
    return float(np.mean(areas))


def auc_by_matrix(balanced: pd.DataFrame, ratio: float) -> pd.Series:
    """Return the mean AUC per subject that each matrix gives alone, on the paper's windows."""
    areas = [
        [auc(rows["label"] == "seizure", draw) for draw in by_matrix(rows, "ped", ratio)]
        for _, rows in balanced.groupby("subject")
    ]
    return pd.DataFrame(areas).mean()
