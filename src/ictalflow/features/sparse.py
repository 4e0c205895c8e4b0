"""The product with a sparse sensing matrix Φ, four rows at a time."""

import numpy as np
from numpy.typing import NDArray

from ictalflow.compiled import njit
from ictalflow.features.arrays import Floats
from ictalflow.lanes import (
    LANES,
    deinterleave,
    four_rows,
    interleave,
    load,
    multiply_add,
    read_only,
    spread,
    store,
)

Indices = NDArray[np.uint64]
# With more entries in a column, a dense product is as quick.
_MOST_PER_COLUMN = 6


@njit(cache=True, nogil=True)
def _measure(rows: Floats, edges: Indices, places: Indices, values: Floats, out: Floats) -> None:
    """Row m of Φ has the entries from `edges[m]` to `edges[m + 1]`."""
    (count, samples), measurements = rows.shape, out.shape[1]
    given, result = np.empty((samples, LANES)), np.empty((measurements, LANES))
    for first in range(0, count, LANES):
        interleave(rows.ravel(), four_rows(first, count, samples), given)
        for m in range(measurements):
            total = spread(0.0)
            for entry in range(edges[m], edges[m + 1]):
                total = multiply_add(spread(values[entry]), load(given, places[entry]), total)
            store(result, LANES * m, total)
        deinterleave(result, out.ravel(), four_rows(first, count, measurements))


def measure_rows(rows: Floats, phi: Floats) -> Floats:
    """Return `rows @ phi.T`. A NaN spoils at least the measurements that it is part of."""
    entries, samples = np.flatnonzero(phi != 0), phi.shape[1]
    if rows.shape[1] != samples or len(entries) > _MOST_PER_COLUMN * samples:
        return rows @ phi.T
    edges = entries.searchsorted(samples * np.arange(len(phi) + 1)).astype(np.uint64)
    places, values = (entries % samples * LANES).astype(np.uint64), phi.flat[entries].astype(float)
    out = np.empty((len(rows), len(phi)))
    _measure(read_only(rows.astype(float, copy=False)), edges, places, values, out)
    return out
