"""The benchmark's tables of accuracy and of what training chose."""

from collections.abc import Mapping
from statistics import median
from typing import get_args

import pandas as pd

from ictalflow.studies.benchmark.scoring import EVENT_METRICS, Scores
from ictalflow.studies.benchmark.settings import Design
from ictalflow.studies.benchmark.stored import MethodRun

_ON_CLIPS = ("auc", "mean_patient_auc", "epoch_sensitivity", "epoch_specificity")
_ON_CONTINUOUS = (*EVENT_METRICS, "sample_f1", "auc", "mean_patient_auc")


def accuracy_table(scores: Mapping[str, Scores], headline: str) -> pd.DataFrame:
    """Return a row for each method: the headline metric with its interval, then the others."""
    others = [m for m in (_ON_CONTINUOUS if headline == "f1" else _ON_CLIPS) if m != headline]
    rows = [
        {
            "method": name,
            headline: own.overall[headline].value,
            "ci_low": own.overall[headline].low,
            "ci_high": own.overall[headline].high,
            **{metric: own.overall[metric].value for metric in others},
        }
        for name, own in scores.items()
    ]
    return pd.DataFrame(rows)


def detectors_table(runs: Mapping[str, MethodRun]) -> pd.DataFrame:
    """Return the windows, channels, smoothing and threshold of each method under each design."""
    rows = []
    for design in get_args(Design):
        for name, run in runs.items():
            extraction = run.setup.extraction
            if folds := run.fitted(design):
                row = {
                    "design": design,
                    "method": name,
                    "folds": len(folds),
                    "channels": median(len(fold["channels"]) for fold in folds),
                    "sampling_rate": extraction.sampling_rate,
                    "window_s": extraction.window_s,
                    "step_s": extraction.step_s,
                    "smoothing_windows": median(fold["smoothing_windows"] for fold in folds),
                    "threshold": median(fold["threshold"] for fold in folds),
                }
                rows.append(row)
    return pd.DataFrame(rows)
