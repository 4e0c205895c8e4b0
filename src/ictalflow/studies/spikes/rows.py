"""Rows for `metrics.parquet`, with intervals that resample patients."""

from collections.abc import Collection, Mapping

import pandas as pd

from ictalflow.evaluation.intervals import Estimate, ratio_intervals
from ictalflow.seeds import generator
from ictalflow.studies.results import StudyResult

METHOD = "mexican_hat"
Ratios = Mapping[str, tuple[str, str]]
"""By a metric's name, the columns whose sums are its numerator and its denominator."""
_ROUNDING = 1e-9


def setting_name(window_s: float, threshold: float | None = None) -> str:
    """Return the `setting` of a metric. Without a threshold, it is chosen or all are used."""
    return f"window_s={window_s:g}" + ("" if threshold is None else f",threshold={threshold:g}")


def _add(
    result: StudyResult,
    protocol: str,
    rows: pd.DataFrame,
    ratios: Ratios,
    itemised: Collection[str],
    seed: int,
) -> dict[str, dict[str, Estimate]]:
    """Add each ratio at each `setting` of `rows`, and each patient's at the `itemised` settings.

    A patient's denominator is the same at every setting, so one set of resamples serves all.
    """
    estimates: dict[str, dict[str, Estimate]] = {name: {} for name in rows.setting.unique()}
    for metric, (part, whole) in ratios.items():
        sums = rows.groupby(["patient", "setting"])[[part, whole]].sum().unstack()
        sums = sums[(sums[whole] > _ROUNDING).all(axis=1)]
        parts, wholes = (sums[column][list(estimates)] for column in (part, whole))
        found = ratio_intervals(parts, wholes, generator(seed, "spikes", "bootstrap"))
        for setting, estimate in zip(estimates, found, strict=True):
            estimates[setting][metric] = estimate
            result.add(protocol, METHOD, setting, metric, estimate)
            if setting in itemised:
                for patient, value in (parts[setting] / wholes[setting]).items():
                    result.add(protocol, METHOD, setting, metric, value, fold=str(patient))
    return estimates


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
    itemised = [setting] if each_patient else []
    return _add(result, protocol, rows.assign(setting=setting), ratios, itemised, seed)[setting]


def add_curves(
    result: StudyResult,
    counts: pd.DataFrame,
    ratios: Ratios,
    shown: tuple[float, float],
    seed: int,
) -> dict[str, Estimate]:
    """Add ratios at every window and threshold. Return those at the `shown` one."""
    rows = counts.assign(setting=list(map(setting_name, counts.window_s, counts.threshold)))
    name = setting_name(*shown)
    return _add(result, "paper", rows, ratios, [name], seed)[name]


def percent(estimate: Estimate) -> str:
    """Return a share as in `91% (87 to 95%)`, leaving out an interval that has no width."""
    interval = f" ({100 * estimate.low:.0f} to {estimate.high:.0%})"
    return f"{estimate.value:.0%}{interval if estimate.low < estimate.high else ''}"
