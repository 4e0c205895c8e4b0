"""What a protocol's alarms were worth."""

import math
from dataclasses import dataclass

import numpy as np

from ictalflow.evaluation.metrics import share
from ictalflow.features.arrays import Floats
from ictalflow.studies.prediction.predictor import Predictor
from ictalflow.studies.prediction.timeline import Indices, Mask, Timeline

_SUCCESS_BELOW_PER_H = 0.2


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """A protocol's decisions and alarms along the timeline."""

    decisions: Floats
    """NaN where none was made."""
    alarms: Mask
    seizures: Indices
    """The lead seizures that were tested."""
    horizon_s: float
    """An alarm is true if the next onset follows in less than this."""
    hours: float
    """What false alarms are divided by."""
    predictors: tuple[Predictor | None, ...] = ()
    """For each tested seizure, the predictor that it was held out from, if one could be fitted."""


def horizons_s(outcome: Outcome, timeline: Timeline) -> Floats:
    """Return how early each tested seizure's first true alarm came; NaN if it had none."""
    true = outcome.alarms & (timeline.to_onset_s < outcome.horizon_s)
    earliest = np.full(len(timeline.seizures), np.nan)
    np.fmax.at(earliest, timeline.next_seizure[true], timeline.to_onset_s[true])
    return earliest[outcome.seizures]


def time_in_warning(outcome: Outcome, timeline: Timeline) -> float:
    """Return the share of monitored time that follows an alarm by less than the horizon."""
    last_alarm_s = np.maximum.accumulate(np.where(outcome.alarms, timeline.time_s, -np.inf))
    watched = timeline.monitored & np.isfinite(outcome.decisions)
    warned = watched & (timeline.time_s - last_alarm_s < outcome.horizon_s)
    return share(warned.sum(), watched.sum())


def score(outcome: Outcome, timeline: Timeline) -> dict[str, float]:
    """Return the paper's measures, and the time in warning."""
    horizons = horizons_s(outcome, timeline)
    warned = horizons[~np.isnan(horizons)]
    false_alarms = int((outcome.alarms & (timeline.to_onset_s >= outcome.horizon_s)).sum())
    rate = share(false_alarms, outcome.hours)
    return {
        "seizures": len(horizons),
        "predicted": len(warned),
        "sensitivity": share(len(warned), len(horizons)),
        "false_alarms": false_alarms,
        "hours": outcome.hours,
        "false_alarms_per_hour": rate,
        "max_horizon_min": warned.max() / 60 if len(warned) else math.nan,
        "min_horizon_min": warned.min() / 60 if len(warned) else math.nan,
        "successful": float(len(warned) == len(horizons) and rate < _SUCCESS_BELOW_PER_H),
        "time_in_warning": time_in_warning(outcome, timeline),
    }
