"""What a protocol's alarms were worth, and whether luck would have done as well."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ictalflow.evaluation.metrics import share
from ictalflow.features.arrays import Floats
from ictalflow.progress import track
from ictalflow.studies.prediction.predictor import Predictor, raise_alarms
from ictalflow.studies.prediction.settings import SIGNIFICANCE_LEVEL, PredictionSettings
from ictalflow.studies.prediction.timeline import Indices, Mask, Timeline, clustered_leads
from ictalflow.studies.prediction.training import Patient

_SUCCESS_BELOW_PER_H = 0.2


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A protocol's decisions and alarms along the timeline."""

    decisions: Floats
    """NaN where none was made."""
    alarms: Mask
    seizures: Indices
    """The lead seizures that were tested."""
    horizon_s: float
    """An alarm is true if the next onset follows in less than this."""
    min_warning_s: float = 0
    """A true alarm that comes later than this before the onset is no prediction."""
    hours: float
    """What false alarms are divided by."""
    predictors: tuple[Predictor | None, ...] = ()
    """For each tested seizure, the predictor that it was held out from, if one could be fitted."""

    def timely(self, timeline: Timeline) -> Mask:
        """Return the windows in which an alarm would predict a seizure."""
        return (timeline.to_onset_s >= self.min_warning_s) & (timeline.to_onset_s < self.horizon_s)


Protocol = Callable[[Patient, PredictionSettings], tuple[Forecast, Indices]]
"""Trains and tests from the start. Returns the forecast, and each window's fold."""


def horizons_s(forecast: Forecast, timeline: Timeline) -> Floats:
    """Return how early each tested seizure's first timely alarm came; NaN if it had none."""
    true = forecast.alarms & forecast.timely(timeline)
    earliest = np.full(len(timeline.seizures), np.nan)
    np.fmax.at(earliest, timeline.next_seizure[true], timeline.to_onset_s[true])
    return earliest[forecast.seizures]


def time_in_warning(forecast: Forecast, timeline: Timeline) -> float:
    """Return the share of monitored time that follows an alarm by less than the horizon."""
    last_alarm_s = np.maximum.accumulate(np.where(forecast.alarms, timeline.time_s, -np.inf))
    watched = timeline.monitored & np.isfinite(forecast.decisions)
    warned = watched & (timeline.time_s - last_alarm_s < forecast.horizon_s)
    return share(warned.sum(), watched.sum())


def score(forecast: Forecast, timeline: Timeline) -> dict[str, float]:
    """Return the paper's measures, and the time in warning."""
    horizons = horizons_s(forecast, timeline)
    warned = horizons[~np.isnan(horizons)]
    false_alarms = int((forecast.alarms & (timeline.to_onset_s >= forecast.horizon_s)).sum())
    rate = share(false_alarms, forecast.hours)
    return {
        "seizures": len(horizons),
        "predicted": len(warned),
        "sensitivity": share(len(warned), len(horizons)),
        "false_alarms": false_alarms,
        "hours": forecast.hours,
        "false_alarms_per_hour": rate,
        "max_horizon_min": warned.max() / 60 if len(warned) else math.nan,
        "min_horizon_min": warned.min() / 60 if len(warned) else math.nan,
        "successful": float(len(warned) == len(horizons) and rate < _SUCCESS_BELOW_PER_H),
        "time_in_warning": time_in_warning(forecast, timeline),
    }


def random_hit_chances(forecast: Forecast, timeline: Timeline) -> Floats:
    """Return each tested seizure's chance of a prediction by random alarms.

    The alarms are Poisson, at the rate that gives the forecast's time in warning: a horizon then
    holds none with the chance 1 - time in warning, and its timely part with a power of that. A
    preictal period cut short is no safer, since a high feature sounds as soon as it is watched.
    """
    timely = timeline.monitored & np.isfinite(forecast.decisions) & forecast.timely(timeline)
    unwarned = 1 - time_in_warning(forecast, timeline)
    chance = 1 - unwarned ** (1 - forecast.min_warning_s / forecast.horizon_s)
    return np.where(np.isin(forecast.seizures, timeline.next_seizure[timely]), chance, 0.0)


def p_value(chances: Iterable[float], hits: int) -> float:
    """Return the chance of at least `hits` successes in independent trials with these chances."""
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return min(1.0, float(counts[hits:].sum()))


def p_value_if_perfect(
    forecast: Forecast, timeline: Timeline, refractory_s: float, surrogates: int
) -> float:
    """Return the least p-value of a predictor that is right in every window."""
    right = timeline.preictal & np.isfinite(forecast.decisions)
    perfect = replace(forecast, alarms=raise_alarms(right[None], timeline.time_s, refractory_s)[0])
    chances = random_hit_chances(perfect, timeline)
    return max(p_value(chances, int((chances > 0).sum())), 1 / (surrogates + 1))


def sequential_p_value(as_good: Iterable[bool], most: int) -> float:
    """Return a Monte Carlo p-value, from whether each of up to `most` surrogates did as well.

    Drawing stops once so many did that p cannot be significant. Their share of the draws is then
    a valid p-value (Besag and Clifford 1991, Sequential Monte Carlo p-values).
    """
    enough, count = max(1, math.ceil(SIGNIFICANCE_LEVEL * (most + 1)) - 1), 0
    for drawn, matched in enumerate(islice(as_good, most), 1):
        count += matched
        if count == enough:
            return count / drawn
    return (count + 1) / (most + 1)


def shift_seizures(patient: Patient, turns: float) -> Patient:
    """Move every seizure around the monitored time, taken as a circle, by part of a turn.

    The features move instead, which keeps the labels, the clusters and the folds. The EEG of the
    seizures themselves stays with them, so it never passes for interictal time.
    """
    rows = np.flatnonzero(patient.timeline.monitored)
    source = np.arange(len(patient.sums))
    source[rows] = np.roll(rows, round(turns * len(rows)))
    return replace(patient, sums=patient.sums[source])


def surrogate_test(
    forecast: Forecast,
    patient: Patient,
    train_and_test: Callable[[Patient], Forecast],
    most: int,
    rng: np.random.Generator,
) -> tuple[float, list[Indices]]:
    """Test sensitivity less time in warning against shifted seizures, training anew on each shift.

    Return the p-value, and the seizures that each surrogate predicted. The shifts are evenly
    spaced and taken in random order. With the true times they form a group, so that if the EEG is
    stationary and ignores the seizures, the true times are as likely as any shift to score best.
    """
    timeline, predicted = patient.timeline, []

    def hits(each: Forecast) -> Indices:
        return each.seizures[~np.isnan(horizons_s(each, timeline))]

    def skill(each: Forecast) -> float:
        sensitivity = share(len(hits(each)), len(each.seizures))
        return float(np.nan_to_num(sensitivity - time_in_warning(each, timeline)))

    def as_good(shift: int) -> bool:
        surrogate = train_and_test(shift_seizures(patient, (shift + 1) / (most + 1)))
        predicted.append(hits(surrogate))
        return skill(surrogate) >= skill(forecast)

    shifts = track(rng.permutation(most), "surrogates, until the test is decided")
    return sequential_p_value(map(as_good, shifts), most), predicted


def score_against_chance(
    forecast: Forecast,
    patient: Patient,
    run: Protocol,
    settings: PredictionSettings,
    surrogates: int,
    rng: np.random.Generator,
) -> tuple[dict[str, float], dict[str, Floats]]:
    """Return a leak-free forecast's measures with both tests, and each seizure's two chances."""
    timeline, refractory_s = patient.timeline, settings.periods.refractory_s
    scores, random = score(forecast, timeline), random_hit_chances(forecast, timeline)
    p_random = p_value(random, int(scores["predicted"]))
    p_shifted, predicted = surrogate_test(
        forecast, patient, lambda shifted: run(shifted, settings)[0], surrogates, rng
    )
    unmuted = raise_alarms((forecast.decisions > 0)[None], timeline.time_s, refractory_s)[0]
    fitted = [predictor for predictor in forecast.predictors if predictor]
    scores |= {
        "chance_sensitivity": share(random.sum(), len(random)),
        "clustered_seizures": clustered_leads(timeline, settings.periods),
        "p_value": max(p_random, p_shifted),
        "p_value_random": p_random,
        "p_value_shifted": p_shifted,
        "p_value_if_perfect": p_value_if_perfect(forecast, timeline, refractory_s, surrogates),
        "surrogates": len(predicted),
        "unmuted_false_alarms_per_hour": share(
            (unmuted & (timeline.to_onset_s >= forecast.horizon_s)).sum(),
            timeline.hours(np.isfinite(forecast.decisions)),
        ),
        "electrodes": share(sum(len(predictor.channels) for predictor in fitted), len(fitted)),
        "features": share(sum(len(predictor.terms) for predictor in fitted), len(fitted)),
    }
    shifted = np.mean([np.isin(forecast.seizures, hits) for hits in predicted], axis=0)
    return scores, {"random_chance": random, "shifted_chance": shifted}
