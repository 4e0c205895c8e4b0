"""Which channels, windows and recordings a detector is trained on."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ictalflow.datasets.catalogue import Recording
from ictalflow.features.arrays import Floats
from ictalflow.seeds import generator
from ictalflow.studies.benchmark.extraction import FeatureSource, onsets_of
from ictalflow.studies.benchmark.method import Examples
from ictalflow.studies.benchmark.setup import Setup

Seizures = Mapping[str, Sequence[tuple[float, float]]]
"""The (onset, end) of each seizure, by recording."""
_LEAST_CHANNEL_SHARE = 0.75


def common_channels(recordings: Sequence[Recording], source: FeatureSource) -> tuple[str, ...]:
    """Return the commonest channels, less up to a quarter if that admits more recordings."""
    seconds = Counter[tuple[str, ...]]()
    for recording in recordings:
        seconds[source.signal(recording).channels] += round(recording.duration)
    commonest, *others = (channels for channels, _ in seconds.most_common())
    kept = commonest
    for channels in others:
        shared = tuple(name for name in kept if name in channels)
        if len(shared) >= _LEAST_CHANNEL_SHARE * len(commonest):
            kept = shared
    return kept


def seen_channels(
    recordings: Sequence[Recording], source: FeatureSource, common: tuple[str, ...]
) -> tuple[str, ...]:
    """Return every channel of the recordings that have the common ones."""
    sets = dict.fromkeys(source.signal(recording).channels for recording in recordings)
    fitting = sorted((own for own in sets if set(common) <= set(own)), key=len, reverse=True)
    return tuple(dict.fromkeys(name for own in fitting for name in own))


def usual_length_s(recordings: Sequence[Recording]) -> float:
    """Return the greatest length such that recordings at least that long hold half the time."""
    lengths = np.sort([recording.duration for recording in recordings])[::-1]
    return float(lengths[np.argmax(2 * lengths.cumsum() >= lengths.sum())])


def seizure_shares(
    onsets: Floats, window_s: float, seizures: Sequence[tuple[float, float]]
) -> Floats:
    """Return the share of each window that lies in a seizure."""
    inside = np.zeros(len(onsets))
    for onset, end in seizures:
        inside += np.maximum(np.minimum(onsets + window_s, end) - np.maximum(onsets, onset), 0)
    return inside / window_s


def _in_turns(owners: NDArray[np.intp], rng: np.random.Generator) -> NDArray[np.intp]:
    """Return a random order in which every owner has a turn before any has another."""
    shuffled = rng.permutation(len(owners))
    grouped = shuffled[np.argsort(owners[shuffled], kind="stable")]
    turn = np.empty(len(owners), np.intp)
    turn[grouped] = np.arange(len(owners)) - owners[grouped].searchsorted(owners[grouped])
    return shuffled[np.argsort(turn[shuffled], kind="stable")]


def patient_numbers(recordings: Sequence[Recording]) -> NDArray[np.intp]:
    """Return a number for each recording's patient."""
    return np.unique([recording.patient for recording in recordings], return_inverse=True)[1]


def draw_examples(
    recordings: Sequence[Recording],
    seizures: Seizures,
    channels: tuple[str, ...],
    source: FeatureSource,
    setup: Setup,
) -> tuple[Examples, NDArray[np.intp]]:
    """Return usable training windows, shared evenly among patients, and each one's recording.

    A seizure window lies at least half in a seizure, and a background window touches none.
    """
    extraction, rng = setup.extraction, generator(setup.seed, "benchmark windows")
    by_recording = [
        seizure_shares(onsets_of(r, extraction), extraction.window_s, seizures[r.recording])
        for r in recordings
    ]
    counts = [len(shares) for shares in by_recording]
    shares, owner = np.concatenate(by_recording), np.repeat(np.arange(len(recordings)), counts)
    patient = patient_numbers(recordings)[owner]

    def draw(of_class: NDArray[np.bool_], most: int) -> NDArray[np.intp]:
        return np.flatnonzero(of_class)[_in_turns(patient[of_class], rng)[:most]]

    positives = draw(shares >= 0.5, setup.training_windows)
    wanted = len(positives) * (setup.background_ratio or setup.training_windows)
    drawn = np.sort(np.r_[positives, draw(shares == 0, int(min(wanted, setup.training_windows)))])
    firsts = np.cumsum([0, *counts])
    features = np.empty((0, 0, 0), np.float32)
    usable, done = np.zeros(len(drawn), bool), 0
    for number in np.unique(owner[drawn]):
        windows = drawn[owner[drawn] == number] - firsts[number]
        for batch in source.picked(recordings[number], channels, windows):
            if not len(features):
                features = np.empty((len(drawn), *batch.shape[1:]), np.float32)
            rows = slice(done, done := done + len(batch))
            features[rows], usable[rows] = batch, source.method.usable(batch)
    examples = Examples(features=features, seizure=shares[drawn] >= 0.5, patient=patient[drawn])
    return examples if usable.all() else examples[usable], owner[drawn][usable]


def tuning_recordings(
    recordings: Sequence[Recording], seizures: Seizures, setup: Setup
) -> NDArray[np.intp]:
    """Return the numbers of recordings that fill `tuning_hours`.

    Patients take turns, and so do each patient's recordings with and without seizures.
    """
    ictal = np.array([bool(seizures[recording.recording]) for recording in recordings])
    rng = generator(setup.seed, "benchmark tuning")
    order = _in_turns(2 * patient_numbers(recordings) + ictal, rng)
    durations = np.array([recording.duration for recording in recordings])[order]
    taken = durations.cumsum() - durations < 3600 * setup.tuning_hours
    taken[ictal[order].argmax()] = True
    return np.sort(order[taken])
