"""Two tests of whether a predictor warned of more seizures than luck would."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ictalflow.features.arrays import Floats
from ictalflow.studies.prediction.alarms import raise_alarms
from ictalflow.studies.prediction.scoring import Outcome
from ictalflow.studies.prediction.timeline import Indices, Mask, Timeline


def random_hit_chance(rate_per_s: float, span_s: float, refractory_s: float) -> float:
    """Return the chance that random alarms at a mean rate put one in a given span.

    The alarms keep the same silence as the predictor's, and are Poisson otherwise.
    """
    silent_share = min(1.0, rate_per_s * refractory_s)
    if span_s <= refractory_s or silent_share == 1:
        return min(1.0, rate_per_s * span_s)
    armed_rate = rate_per_s / (1 - silent_share)
    return 1 - (1 - silent_share) * math.exp(-armed_rate * (span_s - refractory_s))


def shifted_hit_chance(above: Mask, span: int) -> float:
    """Return the share of all circular shifts of a span of windows that hold a crossing."""
    crossings = np.flatnonzero(above)
    if not len(crossings):
        return 0.0
    to_next = np.diff(crossings, append=crossings[0] + len(above))
    return float(np.minimum(to_next, span).sum() / len(above))


def hit_chances(
    outcome: Outcome, timeline: Timeline, folds: Indices, refractory_s: float
) -> tuple[Floats, Floats]:
    """Return each tested seizure's chance of a warning: from random alarms, and if shifted.

    A seizure is shifted within its own fold, because each fold has a predictor of its own.
    Crossings count as warnings there even where silence hid them, which errs toward chance.
    """
    watched = timeline.monitored & np.isfinite(outcome.decisions)
    rate_per_s = outcome.alarms.sum() / max(3600 * timeline.hours(watched), timeline.step_s)
    random, shifted = [], []
    for seizure in outcome.seizures:
        own = watched & timeline.preictal & (timeline.next_seizure == seizure)
        span = int(own.sum())
        random.append(random_hit_chance(rate_per_s, span * timeline.step_s, refractory_s))
        fold = own | (watched & timeline.interictal & (folds == seizure))
        shifted.append(shifted_hit_chance(outcome.decisions[fold] > 0, span))
    return np.array(random), np.array(shifted)


def p_value(chances: Iterable[float], hits: int) -> float:
    """Return the chance of at least `hits` successes in independent trials with these chances."""
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return min(1.0, float(counts[hits:].sum()))


def p_value_if_perfect(
    outcome: Outcome, timeline: Timeline, folds: Indices, refractory_s: float
) -> float:
    """Return the p-value of a predictor that is right in every window: the data's own limit."""
    decisions = np.where(np.isfinite(outcome.decisions), timeline.preictal - 0.5, np.nan)
    alarms = raise_alarms((decisions > 0)[None], timeline.time_s, refractory_s)[0]
    perfect = replace(outcome, decisions=decisions, alarms=alarms)
    tests = hit_chances(perfect, timeline, folds, refractory_s)
    return max(p_value(chances, int((chances > 0).sum())) for chances in tests)
