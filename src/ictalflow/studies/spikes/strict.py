"""The strict protocol: a threshold chosen on other patients, and a test that shifts the marks.

`patients` has a row for each patient, window and threshold, with the sums of their recordings
and `shifted_kept`: an array of the marks recorded after each shift.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ictalflow.features.arrays import Floats


def by_patient(rows: pd.DataFrame) -> pd.DataFrame:
    """Add up the rows that share a patient, window and threshold."""
    groups = rows.groupby(["patient", "window_s", "threshold"])
    sums = groups[["duration_s", "sent_s", "marks", "marks_kept"]].sum().reset_index()
    shifted = np.zeros((len(sums), len(rows.shifted_kept.iloc[0])), dtype=np.int32)
    for group, kept in zip(groups.ngroup(), rows.shifted_kept, strict=True):
        shifted[group] += kept
    return sums.assign(shifted_kept=list(shifted))


def choose_threshold(kept: pd.Series, marks: int, target: float) -> float:
    """Return the highest threshold in the index that records `target`, or else the lowest."""
    enough = kept.index[kept / marks >= target]
    return float(enough.max() if len(enough) else kept.index.min())


def held_out(patients: pd.DataFrame, target: float, fallback: float) -> pd.DataFrame:
    """Return each patient's row, for each window, at the threshold chosen on the other patients.

    Where no other patient has a mark, the threshold is `fallback` and `tuned` is false.
    """
    chosen = []
    for _, window in patients.groupby("window_s"):
        everyone = window.groupby("threshold")[["marks", "marks_kept"]].sum()
        for _, own in window.groupby("patient"):
            others = everyone - own.set_index("threshold")[["marks", "marks_kept"]]
            marks = int(others.marks.iloc[0])
            threshold = choose_threshold(others.marks_kept, marks, target) if marks else fallback
            chosen.append(own[own.threshold == threshold].assign(tuned=marks > 0))
    rows = pd.concat(chosen, ignore_index=True)
    return rows.assign(chance_kept=rows.shifted_kept.map(np.mean)).drop(columns="shifted_kept")


def curve_area(share_sent: Floats, sensitivity: NDArray[np.floating]) -> Floats:
    """Return the area under curves from (0, 0) to (1, 1). Rows go from low to high threshold."""
    x = np.concatenate([[0.0], share_sent[::-1], [1.0]])
    ends = np.ones_like(sensitivity[:1])
    return np.trapezoid(np.concatenate([0 * ends, sensitivity[::-1], ends]), x, axis=0)


def shift_test(patients: pd.DataFrame) -> pd.DataFrame:
    """Compare the area under each window's curve with the areas that shifted marks give.

    A shift keeps the clustering of both marks and detections, and the share that each recording
    sends. The p-value is one-sided, and counts the real marks as one of the shifts.
    """
    rows = []
    for window_s, window in patients.groupby("window_s"):
        groups = window.groupby("threshold")
        sums = groups[["duration_s", "sent_s", "marks", "marks_kept"]].sum()
        shifted = np.array([np.sum(list(kept), axis=0) for _, kept in groups.shifted_kept])
        areas = curve_area(
            (sums.sent_s / sums.duration_s).to_numpy(),
            np.column_stack([sums.marks_kept, shifted]) / sums.marks.iloc[0],
        )
        low, high = np.quantile(areas[1:], [0.025, 0.975])
        rows.append(
            {
                "window_s": window_s,
                "area": areas[0],
                "chance_area": areas[1:].mean(),
                "chance_area_low": low,
                "chance_area_high": high,
                "shifts": len(areas) - 1,
                "p_value": np.mean(areas >= areas[0] - 1e-12),
            }
        )
    return pd.DataFrame(rows)
