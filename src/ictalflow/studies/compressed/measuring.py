"""What the study's jobs share: its sensing matrices, its windows and its columns' names."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.features.arrays import Floats
from ictalflow.features.sensing import measurement_count, sensing_matrix
from ictalflow.seeds import generator
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.compressed.settings import Sensing

KEYS = ["subject", "recording", "onset", "channel", "patient", "label"]
_BATCH_VALUES = 2**22


def matrix(sensing: Sensing, ratio: float, number: int = 0) -> Floats:
    """Return one of the study's sensing matrices. Every subject gets the same ones."""
    rng = generator(sensing.seed, "sensing matrix", sensing.samples, ratio, number)
    rows = measurement_count(sensing.samples, ratio)
    return sensing_matrix(rows, sensing.samples, rng, sensing.ones_per_column)


def measure(windows: Floats, phi: Floats) -> Floats:
    """Return Φx for windows × channels × samples."""
    return (windows.reshape(-1, phi.shape[1]) @ phi.T).reshape(*windows.shape[:-1], len(phi))


def column(feature: str, ratio: float, **parts: int) -> str:
    """Return a column's name, such as `ped_r0.05_m7` for matrix 7 at ratio 0.05."""
    return "_".join([feature, f"r{ratio:g}", *(f"{key}{value}" for key, value in parts.items())])


def _pieces(
    segments: pd.DataFrame, signals: Mapping[str, Signal]
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    for recording, rows in segments.groupby("recording", sort=False):
        signal = signals[str(recording)]
        channel = signal.channels[0] if len(signal.channels) == 1 else "all"
        for at, windows in signal.windows(rows["onset"], rows["duration"].iloc[0]):
            whole = np.isfinite(windows).all(axis=(1, 2))
            keys = rows.iloc[at].assign(channel=channel)[KEYS]
            yield (keys, windows) if whole.all() else (keys[whole], windows[whole])


def window_batches(
    segments: pd.DataFrame, signals: Mapping[str, Signal]
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """Yield key columns and windows × channels × samples, without windows that hold a NaN.

    Small pieces are joined, since each matrix has a set-up cost in each batch.
    """
    keys: list[pd.DataFrame] = []
    held: list[Floats] = []
    for rows, windows in _pieces(segments, signals):
        size = sum(piece.size for piece in held) + windows.size
        if held and (windows.shape[1:] != held[0].shape[1:] or size > _BATCH_VALUES):
            yield pd.concat(keys), np.concatenate(held)
            keys, held = [], []
        if len(rows):
            keys.append(rows)
            held.append(windows)
    if held:
        yield pd.concat(keys), np.concatenate(held)


def with_features(keys: pd.DataFrame, features: Mapping[str, Any]) -> pd.DataFrame:
    """Return the key columns followed by the features."""
    return pd.concat([keys, pd.DataFrame(features, index=keys.index)], axis=1)


def no_rows(segments: pd.DataFrame) -> pd.DataFrame:
    """Return the table of a subject without a usable window."""
    return segments.iloc[:0].assign(channel="all")[KEYS]


def timed(function: Callable[..., Floats], *arguments: Any) -> tuple[Floats, float]:
    """Return a call's result and its CPU time in seconds."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start
