"""EEG as half-waves: the swings from one extremum to the next, without the ripples on them."""

import numpy as np
from numpy.typing import ArrayLike

from ictalflow.compiled import njit
from ictalflow.features.arrays import Floats, as_floats

RIPPLE_S = 0.025


@njit(cache=True, nogil=True)
def _extrema(x: Floats, ripple_samples: float, places: np.ndarray) -> int:
    """Put both ends, and the extrema that bound half-waves, in `places`. Return their number."""
    places[0], turns, direction = 0, 1, 0
    # Turns are found first and without a branch, since the processor cannot predict them.
    for at in range(len(x) - 1):
        step = x[at + 1] - x[at]
        if not np.isfinite(step):
            return 0
        sign = (step > 0) - (step < 0)
        places[np.uint64(turns)] = at
        turns += sign * direction < 0
        direction = sign if sign else direction
    places[turns], count = len(x) - 1, 1
    for turn in range(1, turns + 1):
        places[count] = at = places[turn]
        count += 1
        while count >= 4 and places[count - 2] - places[count - 3] < ripple_samples:
            before = abs(x[places[count - 3]] - x[places[count - 4]])
            ripple = abs(x[places[count - 2]] - x[places[count - 3]])
            after = abs(x[at] - x[places[count - 2]])
            if ripple > min(before, after) or 2 * ripple >= max(before, after):
                break
            count -= 2
            places[count - 1] = at
    return count


@njit(cache=True, nogil=True)
def _measure(rows: Floats, sampling_rate: float) -> Floats:
    measures, places = np.full((len(rows), 3), np.nan), np.empty(rows.shape[1] + 1, np.int64)
    for row, x in enumerate(rows):
        waves = _extrema(x, RIPPLE_S * sampling_rate, places) - 3
        if waves < 1:
            continue
        amplitudes, squares, total = 0.0, 0, places[waves + 1] - places[1]
        for wave in range(1, waves + 1):
            amplitudes += abs(x[places[wave + 1]] - x[places[wave]])
            squares += (places[wave + 1] - places[wave]) ** 2
        measures[row, 0] = amplitudes / waves
        measures[row, 1] = total / waves / sampling_rate
        measures[row, 2] = np.sqrt(waves * squares - total**2) / total
    return measures


def half_wave_measures(x: ArrayLike, sampling_rate: float) -> Floats:
    """Return the half-waves' mean amplitude, mean duration in s, and SD over mean of durations.

    Time is the last axis, and the three take its place. A swing is a ripple, and joins its two
    neighbours into one, if it lasts under 25 ms, exceeds neither, and is under half the larger.
    The unfinished swings at both ends do not count. With no half-wave or a missing sample, all
    three are NaN.
    """
    x = as_floats(x, "x")
    return _measure(x.reshape(-1, x.shape[-1]), float(sampling_rate)).reshape(*x.shape[:-1], 3)
