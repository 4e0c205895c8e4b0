"""The matrix determinant feature of Raghu et al. (2019)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ictalflow.features.arrays import Floats, as_floats


def matrix_determinant(x: ArrayLike) -> Floats:
    """Return log10 |det| of an epoch's squared samples, laid row by row in a square.

    Time is the last axis. A singular matrix, as from a flat epoch, gives minus infinity.
    Aghababaei et al. (2021), equations 10 to 12.
    """
    epochs = as_floats(x, "x", finite=True)
    side = math.isqrt(epochs.shape[-1])
    if not side or side**2 != epochs.shape[-1]:
        raise ValueError(f"an epoch of {epochs.shape[-1]} samples does not fill a square")
    squares = np.square(epochs).reshape(*epochs.shape[:-1], side, side)
    return np.linalg.slogdet(squares).logabsdet / math.log(10)
