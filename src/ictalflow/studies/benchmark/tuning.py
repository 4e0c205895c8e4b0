"""Choosing the smoothing and the threshold on scored training recordings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ictalflow.datasets.catalogue import Recording
from ictalflow.features.arrays import Floats
from ictalflow.studies.benchmark.decisions import cell_edges, smooth
from ictalflow.studies.benchmark.method import TrainingError
from ictalflow.studies.benchmark.setup import Setup
from ictalflow.studies.benchmark.sweep import Sweep, Trace

Scored = tuple[Recording, Floats, Sequence[tuple[float, float]]]
"""A recording, the score of each of its windows, and its seizures."""
_THRESHOLDS = 60


@dataclass(frozen=True)
class Tuning:
    """A choice, and how it did on the recordings that it was made on."""

    windows: int
    threshold: float
    event_f1: float
    sample_f1: float


def _traces(scored: Sequence[Scored], setup: Setup, windows: int) -> list[Trace]:
    return [
        Trace(
            smooth(scores, windows),
            cell_edges(len(scores), recording.duration, setup.extraction, windows),
            seizures,
            recording.duration,
        )
        for recording, scores, seizures in scored
    ]


def tune(scored: Sequence[Scored], setup: Setup) -> Tuning:
    """Return the choice with the highest sum of the F1 scores of events and of time.

    Events alone would reward an alarm that never ends wherever seizures are frequent, as in clips.
    Of equals, the shortest smoothing and the lowest threshold win.
    """
    step_s, choices = setup.extraction.step_s, []
    for windows in sorted({max(1, round(span_s / step_s)) for span_s in setup.smoothing_s}):
        sweep = Sweep(_traces(scored, setup, windows))
        for threshold in sweep.thresholds(_THRESHOLDS):
            found, false, sample_f1 = sweep.counts(threshold)
            event_f1 = 2 * found / max(sweep.seizures + found + false, 1)
            choices.append(Tuning(windows, float(threshold), event_f1, sample_f1))
    if not choices:
        raise TrainingError(
            "No training window could be scored. Check the recordings for flat or missing signal."
        )
    return choices[int(np.argmax([choice.event_f1 + choice.sample_f1 for choice in choices]))]
