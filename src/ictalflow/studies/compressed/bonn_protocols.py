"""The single-channel protocols: each seizure-free Bonn set against set E."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.evaluation.intervals import Estimate, auc_interval, ratio_interval
from ictalflow.evaluation.metrics import auc
from ictalflow.evaluation.splits import patient_folds
from ictalflow.progress import track
from ictalflow.seeds import generator
from ictalflow.studies.compressed.measuring import column
from ictalflow.studies.compressed.settings import CompressedSettings
from ictalflow.studies.compressed.stored import Family, by_matrix
from ictalflow.studies.compressed.thresholds import held_out_thresholds

Score = tuple[str, str, str, Estimate]
"""Protocol, method, metric and its estimate."""
SCORE_KEYS = ["sets", "samples", "ratio", "b", "protocol", "method", "metric"]


def _pair(family: Family, other: str) -> pd.DataFrame:
    return family.table[family.table["subject"].isin([other, "E"])]


def _auc(rows: pd.DataFrame, scores: Any, seed: int) -> Estimate:
    # The same resamples for every method make their intervals comparable.
    rng = generator(seed, "compressed intervals")
    return auc_interval(rows["label"] == "seizure", scores, rows["patient"], rng)


def _with_one_matrix(rows: pd.DataFrame, ratio: float, seed: int) -> Iterator[Score]:
    seizure = (rows["label"] == "seizure").to_numpy()
    for method in ("ped", "variance"):
        draws = by_matrix(rows, method, ratio)
        yield "strict", method, "auc", _auc(rows, draws, seed)
        areas = pd.Series([auc(seizure, draw) for draw in draws])
        for name, value in (("sd", areas.std()), ("min", areas.min()), ("max", areas.max())):
            yield "strict", method, f"auc_{name}_over_matrices", Estimate(value, n=len(areas))


def strict_predictions(
    rows: pd.DataFrame, name: str, settings: CompressedSettings, seed: int
) -> pd.DataFrame:
    """Return each epoch's score, and a threshold that its recording played no part in."""
    seizure = rows["label"] == "seizure"
    rng = generator(seed, "compressed folds")
    folds = patient_folds(rows["patient"], seizure, settings.single_channel.folds, rng)
    thresholds = held_out_thresholds(seizure, rows[name], folds, settings.sensitivity)
    keys = rows[["subject", "recording", "onset", "label"]]
    return keys.assign(fold=folds, score=rows[name], threshold=thresholds)


def _thresholded(predictions: pd.DataFrame, method: str, seed: int) -> Iterator[Score]:
    tested = predictions.dropna(subset="threshold")
    seizure = tested["label"] == "seizure"
    right = (tested["score"] >= tested["threshold"]) == seizure
    counted = {"sensitivity": seizure, "specificity": ~seizure, "accuracy": seizure | ~seizure}
    for metric, among in counted.items():
        counts = right[among].groupby(tested["recording"][among]).agg(["sum", "size"])
        rng = generator(seed, "compressed intervals")
        yield "strict", method, metric, ratio_interval(counts["sum"], counts["size"], rng)


def _score_pair(
    families: Mapping[str, Family],
    other: str,
    samples: int,
    settings: CompressedSettings,
    seed: int,
) -> Iterator[tuple[Any, ...]]:
    """Yield (ratio, b, protocol, method, metric, estimate). NaN and 0 stand for none."""
    kinds = ("ped", "ped-matrices", "determinant")
    one, many, recovered = (_pair(families[f"{kind}-{samples}"], other) for kind in kinds)
    single = settings.single_channel
    yield np.nan, 0, "paper", "determinant", "auc", _auc(recovered, recovered["determinant"], seed)
    yield np.nan, 0, "strict", "line-length", "auc", _auc(one, one["line_length"], seed)
    for ratio in settings.ratios:
        swept = other == "C" and (samples, ratio) == (single.epoch_samples[0], settings.ratios[0])
        sweep = range(2, single.sweep_iterations + 1) if swept else ()
        for b in sorted({single.iterations, *sweep}):
            mean = many[column("ped_mean", ratio, b=b)]
            yield ratio, b, "paper", "ped", "auc", _auc(many, mean, seed)
        name = column("determinant", ratio)
        done = recovered.dropna(subset=name)
        yield ratio, 0, "paper", "determinant", "auc", _auc(done, done[name], seed)
        scores = list(_with_one_matrix(many, ratio, seed))
        for method in ("ped", "variance"):
            predictions = strict_predictions(one, column(method, ratio), settings, seed)
            scores += _thresholded(predictions, method, seed)
        for score in scores:
            yield ratio, single.iterations * (score[1] == "ped"), *score


def other_sets(families: Mapping[str, Family]) -> list[str]:
    """Return the seizure-free sets that are present."""
    return sorted(set(next(iter(families.values())).table["subject"]) - {"E"})


def score_sets(
    families: Mapping[str, Family], settings: CompressedSettings, seed: int
) -> pd.DataFrame:
    """Return a row of `SCORE_KEYS` and an `estimate` for every score of both protocols."""
    cases = [(s, n) for n in settings.single_channel.epoch_samples for s in other_sets(families)]
    rows = [
        (f"{other}-E", samples, *score)
        for other, samples in track(cases, "score the Bonn sets")
        for score in _score_pair(families, other, samples, settings, seed)
    ]
    return pd.DataFrame(rows, columns=[*SCORE_KEYS, "estimate"])


def bonn_predictions(
    families: Mapping[str, Family], settings: CompressedSettings, seed: int
) -> pd.DataFrame:
    """Return the `strict` decisions on every epoch."""
    parts = [
        strict_predictions(
            _pair(families[f"ped-{samples}"], other), column("ped", ratio), settings, seed
        ).assign(sets=f"{other}-E", samples=samples, ratio=ratio)
        for samples in settings.single_channel.epoch_samples
        for other in other_sets(families)
        for ratio in settings.ratios
    ]
    return pd.concat(parts, ignore_index=True)
