"""Rows for `metrics.parquet`, with intervals that resample patients."""

from collections.abc import Mapping

import pandas as pd

from ictalflow.evaluation.intervals import Estimate, ratio_interval
from ictalflow.seeds import generator
from ictalflow.studies.results import StudyResult

METHOD = "mexican_hat"
Ratios = Mapping[str, tuple[str, str]]
"""By a metric's name, the columns whose sums are its numerator and its denominator."""


def setting_name(window_s: float, threshold: float | None = None) -> str:
    """Return the `setting` of a metric. Without a threshold, it is chosen or all are used."""
    return f"window_s={window_s:g}" + ("" if threshold is None else f",threshold={threshold:g}")


def add_ratios(
    result: StudyResult,
    protocol: str,
    setting: str,
    rows: pd.DataFrame,
    ratios: Ratios,
    *,
    seed: int,
    each_patient: bool = False,
) -> dict[str, Estimate]:
    """Add and return each ratio over all patients in `rows`, and add each patient's if asked."""
    estimates = {}
    for metric, (part, whole) in ratios.items():
        sums = rows.groupby("patient")[[part, whole]].sum()
        sums = sums[sums[whole] > 0]
        rng = generator(seed, "spikes", "bootstrap")
        estimates[metric] = ratio_interval(sums[part], sums[whole], rng)
        result.add(protocol, METHOD, setting, metric, estimates[metric])
        if each_patient:
            for patient, value in (sums[part] / sums[whole]).items():
                result.add(protocol, METHOD, setting, metric, value, fold=str(patient))
    return estimates


def add_curves(
    result: StudyResult,
    counts: pd.DataFrame,
    ratios: Ratios,
    shown: tuple[float, float],
    seed: int,
) -> dict[str, Estimate]:
    """Add ratios at every window and threshold. Return those at the `shown` one."""
    estimates = {
        key: add_ratios(
            result, "paper", setting_name(*key), rows, ratios, seed=seed, each_patient=key == shown
        )
        for key, rows in counts.groupby(["window_s", "threshold"])
    }
    return estimates[shown]


def percent(estimate: Estimate) -> str:
    """Return a share as in `91% (87 to 95%)`, leaving out an interval that has no width."""
    interval = f" ({100 * estimate.low:.0f} to {estimate.high:.0%})"
    return f"{estimate.value:.0%}{interval if estimate.low < estimate.high else ''}"
