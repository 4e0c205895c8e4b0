"""SzCORE's event counts at many thresholds. timescoring would take hours over them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ictalflow.features.arrays import Floats
from ictalflow.studies.benchmark.decisions import runs

_BEFORE_S, _AFTER_S, _MERGE_S, _SPLIT_S = 30, 60, 90, 300
# Recordings are laid end to end, too far apart for any tolerance to reach across.
_APART_S = 1000
Spans = tuple[Floats, Floats]


@dataclass(frozen=True)
class Trace:
    """A recording's smoothed scores, the times that divide it among them, and its seizures."""

    smoothed: Floats
    edges: Floats
    seizures: Sequence[tuple[float, float]]
    duration: float


def _as_scored(starts: Floats, ends: Floats) -> Spans:
    """Merge events that are close, then split those that are long."""
    if not len(starts):
        return starts, ends
    apart = starts[1:] - ends[:-1] >= _MERGE_S
    starts, ends = starts[np.r_[True, apart]], ends[np.r_[apart, True]]
    pieces = np.maximum(np.ceil((ends - starts) / _SPLIT_S), 1).astype(np.intp)
    within = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
    starts = starts.repeat(pieces) + _SPLIT_S * within
    return starts, np.minimum(starts + _SPLIT_S, ends.repeat(pieces))


def _touched(spans: Spans, others: Spans) -> np.ndarray:
    """Return which spans overlap one of `others`, whose starts and ends both rise."""
    return others[0].searchsorted(spans[1], "left") > others[1].searchsorted(spans[0], "right")


def _covered_s(spans: Spans, times: Floats) -> Floats:
    """Return how much of `spans`, which do not overlap, lies before each time."""
    if not len(spans[0]):
        return np.zeros(len(times))
    through = np.cumsum(spans[1] - spans[0])
    before = np.r_[0, through[:-1]]
    return np.interp(times, np.c_[spans].ravel(), np.c_[before, through].ravel())


class Sweep:
    """Counts over several recordings together, at any threshold."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        offsets = np.cumsum([0, *(np.ceil(trace.duration) + _APART_S for trace in traces)])
        placed = list(zip(traces, offsets, strict=False))
        self.scores = np.concatenate([[], *(np.r_[trace.smoothed, np.nan] for trace in traces)])
        self._edges = np.concatenate([[], *(trace.edges + at for trace, at in placed)])
        spans = [(onset + at, end + at) for trace, at in placed for onset, end in trace.seizures]
        starts, ends = np.reshape(spans, (-1, 2)).T
        self._seizure_s_before = _covered_s((starts, ends), self._edges)
        self._seizure_s = float((ends - starts).sum())
        starts, ends = _as_scored(starts, ends)
        self._tolerated = (starts - _BEFORE_S, ends + _AFTER_S)
        self.seizures = len(starts)

    def counts(self, threshold: float) -> tuple[int, int, float]:
        """Return the seizures found, the false alarms, and the F1 score of time."""
        first, stop = runs(self.scores > threshold)
        starts, ends = self._edges[first], self._edges[stop]
        shared_s = (self._seizure_s_before[stop] - self._seizure_s_before[first]).sum()
        both_s = self._seizure_s + (ends - starts).sum()
        events = _as_scored(starts, ends)
        found = int(_touched(self._tolerated, events).sum())
        false = int((~_touched(events, self._tolerated)).sum())
        return found, false, float(2 * shared_s / both_s) if both_s else 0.0

    def thresholds(self, count: int) -> Floats:
        """Return rising thresholds between the scores, closest together among the highest."""
        values = np.unique(self.scores[np.isfinite(self.scores)])
        if len(values) < 2:
            return values
        above = np.r_[
            np.geomspace(1, len(values) - 1, count), np.linspace(1, len(values) - 1, count // 2)
        ]
        lowest_above = len(values) - np.unique(above.round().astype(np.intp))[::-1]
        return (values[lowest_above] + values[lowest_above - 1]) / 2
