"""When seizures happen. Times count recorded seconds: the files laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

# The settings check themselves with this module whenever the workflow is parsed.
if TYPE_CHECKING:
    from numpy.random import Generator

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

    def draw(self, durations: Sequence[float], rng: "Generator") -> list[float]:
        """Return onsets drawn evenly from all the arrangements that fit."""
        needs = (self.before_s + duration + self.after_s for duration in durations)
        *taken, needed = accumulate(needs, initial=0.0)
        for _ in range(_ATTEMPTS):
            delays = sorted(rng.uniform(0, max(self.total_s - needed, 0), len(taken)).tolist())
            onsets = [self.before_s + used + wait for used, wait in zip(taken, delays, strict=True)]
            if onsets == list(map(self._back_into_a_file, onsets, durations)):
                return onsets
        return self._nearest_that_fit(onsets, durations)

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
