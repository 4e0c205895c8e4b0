"""Apply a function of rows to every series of an array, in batches that stay in the cache."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ictalflow.features.arrays import Floats

_BATCH_SAMPLES = 2**16


def map_rows(function: Callable[[Floats], Floats], x: Floats, threads: int = 1) -> Floats:
    """Return `function`'s result for each series along the last axis of `x`.

    `function` takes series × samples and returns one value or one row of values per series. The
    batches do not depend on `threads`, so neither does the result.
    """
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    rows = x.reshape(math.prod(x.shape[:-1]), x.shape[-1])
    # Numba compiles anew for read-only input, so all input is made so.
    rows.flags.writeable = False
    step = max(1, _BATCH_SAMPLES // max(1, rows.shape[1]))
    batches = [rows[start : start + step] for start in range(0, max(1, len(rows)), step)]
    if threads == 1 or len(batches) == 1:
        results = [function(batch) for batch in batches]
    else:
        with ThreadPoolExecutor(threads) as pool:
            results = list(pool.map(function, batches))
    joined = np.concatenate(results)
    return joined.reshape(x.shape[:-1] + joined.shape[1:])[()]
