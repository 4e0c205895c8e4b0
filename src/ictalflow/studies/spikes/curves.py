"""The paper's protocol: sensitivity against the share of data sent (sections III to V).

`counts` has the rows of `Tally.table` for every recording, with `patient` and `recording`.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from ictalflow.features.arrays import Floats
from ictalflow.studies.spikes.statistics import (
    critical_u,
    mann_whitney_u,
    sensitivity_interval,
    share_sent_interval,
)

SETTING = ["window_s", "threshold"]
SUMS = [
    *("duration_s", "sent_s", "marks", "marks_kept"),
    *("seizures", "seizures_kept", "seizure_s", "seizure_kept_s"),
]


def total_curves(counts: pd.DataFrame) -> pd.DataFrame:
    """Return equation 8, with the share sent of all recordings, and both of the paper's intervals.

    Without marks there are no columns for the sensitivity.
    """
    sums = counts.groupby(SETTING, as_index=False)[SUMS].sum()
    curves = sums[[*SETTING, "duration_s"]].assign(share_sent=sums.sent_s / sums.duration_s)
    curves["share_sent_low"], curves["share_sent_high"] = share_sent_interval(
        curves.share_sent, sums.duration_s, sums.window_s
    )
    if sums.marks.any():
        low, high = sensitivity_interval(sums.marks_kept, sums.marks)
        curves = curves.assign(
            marks=sums.marks,
            marks_kept=sums.marks_kept,
            sensitivity=sums.marks_kept / sums.marks,
            sensitivity_low=low,
            sensitivity_high=high,
        )
    return curves


def record_curves(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the individual results of the recordings with marks, and their overtransmission."""
    marked = counts[counts.marks > 0].reset_index(drop=True)
    return marked[["patient", "recording", *SETTING, "duration_s", "marks"]].assign(
        sensitivity=marked.marks_kept / marked.marks,
        share_sent=marked.sent_s / marked.duration_s,
        overtransmission=(marked.sent_s - marked.ideal_s) / marked.duration_s,
    )


def weighted_curves(records: pd.DataFrame) -> pd.DataFrame:
    """Return equation 9: means over recordings, each weighted by its seconds per mark."""
    weight = records.duration_s / records.marks
    share = weight / weight.groupby([records[name] for name in SETTING]).transform("sum")
    parts = records[SETTING].assign(
        share_sent=records.share_sent * share, sensitivity=records.sensitivity * share
    )
    return parts.groupby(SETTING, as_index=False).sum()


def seizure_curves(counts: pd.DataFrame) -> pd.DataFrame:
    """Return the shares kept of seizures (any part), of seizure time and of all other time."""
    sums = counts.groupby(SETTING, as_index=False)[SUMS].sum()
    other_s = sums.duration_s - sums.seizure_s
    return sums[[*SETTING, "seizures"]].assign(
        share_sent=sums.sent_s / sums.duration_s,
        seizures_kept=sums.seizures_kept / sums.seizures,
        seizure_time_kept=sums.seizure_kept_s / sums.seizure_s,
        other_time_sent=(sums.sent_s - sums.seizure_kept_s) / other_s.where(other_s > 1e-6),
    )


def hull(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return the corners of the points' convex hull in order, with the first again at the end."""
    points = np.unique(np.column_stack([np.asarray(x), np.asarray(y)]), axis=0)
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        # The points lie on one line.
        corners = points[[0, -1]]
    return np.vstack([corners, corners[:1]])


def spread(records: pd.DataFrame, cost: str, window_s: float, threshold: float) -> pd.DataFrame:
    """Return the `record`, `hull` and `contour` points of Figure 7 or 8, against column `cost`.

    Against the share sent, the hull includes sending nothing and sending everything.
    """
    columns = [cost, "sensitivity"]
    points = records[records.window_s == window_s][["recording", *SETTING, *columns]]
    known = [0.0, 1.0] if cost == "share_sent" else []
    limit = hull([*points[cost], *known], [*points.sensitivity, *known])
    parts = [
        points.assign(part="record"),
        pd.DataFrame(limit, columns=columns).assign(part="hull", window_s=window_s),
        points[points.threshold == threshold]
        .sort_values(["sensitivity", cost], ascending=False)
        .assign(part="contour"),
    ]
    return pd.concat(parts, ignore_index=True)


def mann_whitney_table(total: pd.DataFrame, weighted: pd.DataFrame) -> pd.DataFrame:
    """Return Table III: U of each curve's sensitivities against its shares sent."""

    def by_window(curves: pd.DataFrame) -> pd.Series:
        groups = curves.groupby("window_s")[["sensitivity", "share_sent"]]
        return groups.apply(lambda curve: mann_whitney_u(curve.sensitivity, curve.share_sent))

    table = pd.DataFrame({"u_total": by_window(total), "u_weighted": by_window(weighted)})
    return table.reset_index().assign(u_critical=critical_u(total.threshold.nunique()))
