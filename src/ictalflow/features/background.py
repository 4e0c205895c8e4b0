"""Causal tracking of what is usual for a series of features."""

import numpy as np

from ictalflow.features.arrays import Floats


class RunningLevel:
    """A running mean that one value can pull by at most `limit` over `memory`.

    It averages its first `memory` values evenly, and then forgets at the rate 1 / `memory`. Each
    element of the arrays is tracked by itself. NaN is stepped over.
    """

    def __init__(self, memory: float, limit: float = np.inf) -> None:
        if not (memory >= 1 and limit > 0):
            raise ValueError(f"memory must be at least 1 and limit above 0, not {memory}, {limit}")
        self._memory, self._limit = memory, limit
        self._level: Floats | float = 0.0
        self._seen: Floats | float = 0.0

    def follow(self, values: Floats) -> tuple[Floats, Floats]:
        """Take the next values, with time as the first axis. Return the level after each.

        The second result counts the values seen. Where that is 0, the level is NaN.
        """
        known = ~np.isnan(values)
        seen = self._seen + known.cumsum(axis=0, dtype=np.float64)
        gains = known / np.clip(seen, 1, self._memory)
        limits = np.where(seen > 1, self._limit, np.inf)
        levels, level = np.where(known, values, 0.0), self._level
        for at, (gain, limit) in enumerate(zip(gains, limits, strict=True)):
            pull = np.maximum(np.minimum(levels[at] - level, limit), -limit)
            levels[at] = level = level + gain * pull
        if len(values):
            self._level, self._seen = level, seen[-1].copy()
        return np.where(seen > 0, levels, np.nan), seen
