"""A stretch of the timeline to which sources add their signal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ictalflow.datasets.simulation.electrodes import distance_cm

Array = NDArray[np.floating]

BLOCK_S = 64
"""Random draws belong to blocks of the timeline, not to files, so adjoining files join up. What
starts in a block ends before the next block does."""


class Canvas:
    """Channels x samples in microvolts. What falls outside it is dropped."""

    def __init__(self, channels: Sequence[str], rate: int, start_s: int, duration_s: int) -> None:
        self.channels = channels
        self.rate = rate
        self.start_s = start_s
        self.end_s = start_s + duration_s
        self.data = np.zeros((len(channels), duration_s * rate), np.float32)

    def blocks(self) -> range:
        """Return the numbers of the blocks whose sources can reach this stretch."""
        return range(self.start_s // BLOCK_S - 1, (self.end_s - 1) // BLOCK_S + 1)

    def times(self, duration_s: float) -> Array:
        """Return the sample times of a wave of this length, from zero."""
        return np.arange(round(duration_s * self.rate)) / self.rate

    def distances_cm(self, electrode: str) -> Array:
        """Return each channel's distance from an electrode's position."""
        return np.array([distance_cm(electrode, name) for name in self.channels])

    def field(self, electrode: str, width_cm: float) -> Array:
        """Return a Gaussian field with a peak of 1 under an electrode, as a column."""
        return np.exp(-0.5 * (self.distances_cm(electrode)[:, None] / width_cm) ** 2)

    def add(self, onset_s: float, signal: Array) -> None:
        """Add channels x samples that begin at this time on the timeline."""
        first = round(onset_s * self.rate) - self.start_s * self.rate
        low, high = max(first, 0), min(first + signal.shape[1], self.data.shape[1])
        if low < high:
            self.data[:, low:high] += signal[:, low - first : high - first]
