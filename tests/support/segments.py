"""Small arrays and tables for the tests of the attention study."""

import numpy as np
import pandas as pd

from ictalflow.datasets.catalogue import Recording

FOCUS = [1, 4]


def rhythmic_segments(count, seed=0, channels=6, samples=128):
    """Noise of differing strength. Every second segment has a rhythm in the channels of FOCUS."""
    random = np.random.default_rng(seed)
    segments = random.normal(size=(count, channels, samples)) * random.uniform(
        15, 25, (count, 1, 1)
    )
    labels = np.arange(count) % 2 == 1
    for index in np.flatnonzero(labels):
        phase = np.arange(samples) * random.uniform(0.2, 0.5) + random.uniform(0, 6)
        segments[index, FOCUS] += 80 * np.sin(phase)
    return segments.astype(np.float32), labels


def segment_table(counts):
    """One recording for each patient, from {patient: (seizure segments, other segments)}."""
    rows = [
        (patient, patient, f"{patient}_01", 23.0 * index, index < seizure, index < seizure)
        for patient, (seizure, other) in counts.items()
        for index in range(seizure + other)
    ]
    columns = ["subject", "patient", "recording", "onset", "seizure", "paper_seizure"]
    return pd.DataFrame(rows, columns=columns)


def recording(name, channels=("F7-T7",), **fields):
    """An hour's entry in a catalogue, with no file behind it."""
    subject = name.partition("_")[0]
    defaults = {"subject": subject, "patient": subject, "duration": 3600.0, "labelled": True}
    return Recording(
        recording=name,
        path=f"{name}.edf",
        start=None,
        sampling_rate=256.0,
        channels=tuple(channels),
        reader="edf",
        **defaults | fields,
    )
