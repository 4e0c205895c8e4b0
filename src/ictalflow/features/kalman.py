"""A causal second-order Kalman filter for feature series."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from ictalflow.features.arrays import Floats, as_floats


@njit(cache=True)
def _filter(
    values: Floats, starts: NDArray[np.bool_], process: float, state: Floats, smoothed: Floats
) -> None:
    """Fill `smoothed`. Variances are in units of the measurement noise's, and shared by series."""
    level, slope = state[0], state[1]
    level_var = covariance = slope_var = 0.0
    for row in range(len(values)):
        if starts[row]:
            level_var, covariance, slope_var = 1.0, 0.0, 0.0
            for series in range(len(level)):
                level[series], slope[series] = values[row, series], 0.0
        else:
            level_var += 2 * covariance + slope_var + process / 3
            covariance += slope_var + process / 2
            level_gain, slope_gain = level_var / (level_var + 1), covariance / (level_var + 1)
            slope_var += process - slope_gain * covariance
            level_var, covariance = level_gain, slope_gain
            for series in range(len(level)):
                surprise = values[row, series] - level[series] - slope[series]
                level[series] += slope[series] + level_gain * surprise
                slope[series] += slope_gain * surprise
        for series in range(len(level)):
            smoothed[row, series] = level[series]


def kalman_filter(
    values: ArrayLike,
    times_s: ArrayLike,
    *,
    noise_ratio: float = 2**-10,
    restart_gap_s: float = 30.0,
    settle_s: float = 0.0,
    restarts: ArrayLike | None = None,
) -> Floats:
    """Return the filtered level of each column of `values` (windows × series).

    The state is a level and a slope, driven by white-noise acceleration, with one step per row.
    `noise_ratio` is the process noise's SD over the measurement noise's. A row that holds NaN is
    passed over, and gives NaN. The filter starts afresh, at the measured level and no slope, when
    usable rows are over `restart_gap_s` apart and where `restarts` is true; it then gives NaN
    for `settle_s`.
    """
    series, times = as_floats(values, "values"), as_floats(times_s, "times_s", finite=True)
    forced = np.zeros(len(series), bool) if restarts is None else np.asarray(restarts, dtype=bool)
    if series.ndim != 2 or not times.shape == forced.shape == (len(series),):
        raise ValueError("values must be windows × series, with a time and a restart per window")
    if (np.diff(times) <= 0).any():
        raise ValueError("times_s must rise from each window to the next")
    rows = np.flatnonzero(np.isfinite(series).all(axis=1))
    starts = np.diff(times[rows], prepend=-np.inf) > restart_gap_s
    starts |= np.diff(np.cumsum(forced)[rows], prepend=0) > 0
    filtered = np.empty((len(rows), series.shape[1]))
    _filter(series[rows], starts, float(noise_ratio) ** 2, np.empty((2, series.shape[1])), filtered)
    started_s = np.maximum.accumulate(np.where(starts, times[rows], -np.inf))
    smoothed = np.full(series.shape, np.nan)
    smoothed[rows] = filtered
    smoothed[rows[times[rows] - started_s < settle_s]] = np.nan
    return smoothed
