"""From threshold crossings to alarms."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ictalflow.features.arrays import Floats


@njit(cache=True)
def raise_alarms(
    above: NDArray[np.bool_], time_s: Floats, refractory_s: float
) -> NDArray[np.bool_]:
    """Return which crossings (classifiers × windows) sound: each alarm is followed by silence."""
    alarms = np.zeros(above.shape, dtype=np.bool_)
    for row in range(len(above)):
        armed_s = -np.inf
        for window in range(len(time_s)):
            if time_s[window] >= armed_s and above[row, window]:
                alarms[row, window] = True
                armed_s = time_s[window] + refractory_s
    return alarms
