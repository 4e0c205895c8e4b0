"""When seizures happen. Times count recorded seconds: the files laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_ATTEMPTS = 200


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The room for seizures. Each lies in one file, between two periods that are its own."""

    total_s: int
    file_s: int
    before_s: float
    after_s: float

    def latest_onsets(self, durations: Sequence[float]) -> list[float] | None:
        """Return the latest possible onset of each seizure, or None if they do not fit."""
        onsets = []
        end = self.total_s - self.after_s
        for duration in reversed(durations):
            onset = self._back_into_a_file(end - duration, duration)
            if onset < self.before_s or duration > self.file_s:
                return None
            onsets.append(onset)
            end = onset - self.before_s - self.after_s
        return onsets[::-1]

    def draw(self, durations: Sequence[float], rng: np.random.Generator) -> list[float]:
        """Return onsets drawn evenly from all the arrangements that fit."""
        lengths = np.asarray(durations, dtype=float)
        needs = self.before_s + lengths + self.after_s
        packed = np.cumsum(needs) - needs + self.before_s
        slack = max(self.total_s - needs.sum(), 0.0)
        for _ in range(_ATTEMPTS):
            onsets = packed + np.sort(rng.uniform(0, slack, len(lengths)))
            if np.all(onsets % self.file_s + lengths <= self.file_s):
                return onsets.tolist()
        return self._nearest_that_fit(onsets.tolist(), durations)

    def _nearest_that_fit(self, wanted: list[float], durations: Sequence[float]) -> list[float]:
        """Move seizures off the files' ends, where chance alone rarely avoids them all."""
        latest = self.latest_onsets(durations)
        if latest is None:
            raise ValueError("the seizures do not fit in the recorded time")
        onsets = []
        earliest = self.before_s
        for wish, duration, limit in zip(wanted, durations, latest, strict=True):
            onset = self._back_into_a_file(max(wish, earliest), duration)
            if onset < earliest:
                onset = (earliest // self.file_s + 1) * self.file_s
            onsets.append(min(onset, limit))
            earliest = onsets[-1] + duration + self.after_s + self.before_s
        return onsets

    def _back_into_a_file(self, onset: float, duration: float) -> float:
        return min(onset, (onset // self.file_s + 1) * self.file_s - duration)
