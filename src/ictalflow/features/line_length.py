"""Line length, the trivial baseline for seizure detection."""

import numpy as np
from numpy.typing import ArrayLike

from ictalflow.features.arrays import Floats, as_floats


def line_length(x: ArrayLike) -> Floats:
    """Return the mean absolute step from sample to sample. Time is the last axis."""
    steps = np.diff(as_floats(x, "x"))
    return np.abs(steps, out=steps).mean(axis=-1)
