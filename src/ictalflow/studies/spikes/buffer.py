"""The recording buffer: which stretches of time a set of detections keeps."""

import numpy as np
from numpy.typing import ArrayLike

from ictalflow.features.arrays import Floats


def as_spans(spans: ArrayLike) -> Floats:
    """Return (start, end) pairs as an array with two columns, also when there is none."""
    return np.asarray(spans, dtype=np.float64).reshape(-1, 2)


def merge_spans(spans: ArrayLike) -> Floats:
    """Return the union of (start, end) pairs as sorted pairs that do not touch."""
    pairs = as_spans(spans)
    if not len(pairs):
        return pairs
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    reach = np.maximum.accumulate(pairs[:, 1])
    gap = pairs[1:, 0] > reach[:-1]
    return np.column_stack([pairs[np.append(True, gap), 0], reach[np.append(gap, True)]])


def kept_spans(triggers: ArrayLike, window_s: float, duration_s: float) -> Floats:
    """Return what is sent if half a window is kept on each side of every (start, end) trigger.

    Windows that overlap are sent once, and none reaches outside the recording.
    """
    widened = as_spans(triggers) + np.array([-0.5, 0.5]) * window_s
    return merge_spans(np.clip(widened, 0, duration_s))


def bursts(onsets: Floats, gap_s: float) -> Floats:
    """Return the (first, last) of each run of ascending times that are at most `gap_s` apart."""
    if not len(onsets):
        return as_spans([])
    breaks = np.flatnonzero(np.diff(onsets) > gap_s)
    return np.column_stack([onsets[np.append(0, breaks + 1)], onsets[np.append(breaks, -1)]])


def covered_until(spans: Floats, times: Floats) -> Floats:
    """Return the seconds of the sorted, disjoint `spans` that lie before each of `times`."""
    if not len(spans):
        return np.zeros_like(times)
    lengths = spans[:, 1] - spans[:, 0]
    after = np.cumsum(lengths)
    return np.interp(times, spans.ravel(), np.column_stack([after - lengths, after]).ravel())
