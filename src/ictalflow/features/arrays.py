"""The check that every public feature function makes of its input."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def as_floats(values: ArrayLike, name: str, *, finite: bool = False) -> Floats:
    """Return `values` as a C-ordered float64 array with at least one axis, copying only if needed.

    The result may share memory with `values` and may be read-only.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim == 0:
        raise ValueError(f"{name} must be an array, not a single number")
    floats = np.ascontiguousarray(array, dtype=np.float64)
    if finite and not np.isfinite(floats).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return floats
