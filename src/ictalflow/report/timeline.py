"""Where a subject's recordings and seizures go on a strip of the report."""

from dataclasses import dataclass
from datetime import timedelta

from ictalflow.datasets.catalogue import Catalogue

_BREAK_SHARE = 0.004
_CONTIGUOUS = timedelta(seconds=1)


@dataclass(frozen=True)
class Bar:
    """A stretch of the strip, in percent of its width."""

    left: float
    width: float
    kind: str
    title: str


def timeline_bars(catalogue: Catalogue, longest_s: float) -> list[Bar]:
    """Lay recordings end to end, in time order where all are dated, with a break at each gap.

    Gaps are not to scale, since sessions may lie years apart. `longest_s` fills the strip.
    """
    recordings = list(catalogue.recordings)
    if all(recording.start for recording in recordings):
        recordings.sort(key=lambda recording: str(recording.start))
    break_share = min(_BREAK_SHARE, 0.1 / max(len(recordings), 1))
    scale = 90 / longest_s
    bars, seizures, left, last_end = [], [], 0.0, None
    for recording in recordings:
        start = recording.start
        if left and not (start and last_end and abs(start - last_end) <= _CONTIGUOUS):
            left += 100 * break_share
        kind = "recorded" if recording.labelled else "unlabelled"
        bars.append(Bar(left, recording.duration * scale, kind, recording.recording))
        for onset, end in catalogue.intervals(recording.recording):
            title = f"{recording.recording}: seizure from {onset:g} s to {end:g} s"
            width = max((end - onset) * scale, 0.25)
            seizures.append(Bar(left + onset * scale, width, "seizure", title))
        left += recording.duration * scale
        last_end = start and start + timedelta(seconds=recording.duration)
    return bars + seizures
