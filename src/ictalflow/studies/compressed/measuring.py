"""What the study's jobs share: its sensing matrices, its windows and its columns' names."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ictalflow.features.arrays import Floats
from ictalflow.features.sensing import seeded_matrix
from ictalflow.signals.preprocessing import Signal
from ictalflow.signals.windows import no_feature_rows
from ictalflow.studies.extraction import Subject

_NO_ROWS = no_feature_rows({"patient": "str", "label": "str"})
_BATCHES_PER_FRAME = 64
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Sensing:
    """How windows of one length are measured."""

    samples: int
    ratios: Sequence[float]
    ones_per_column: int
    seed: int

    def matrix(self, ratio: float, number: int = 0) -> Floats:
        """Return one of the study's sensing matrices. Every subject gets the same ones."""
        return seeded_matrix(self.seed, self.samples, ratio, number, self.ones_per_column)


def column(feature: str, ratio: float, **parts: int) -> str:
    """Return a column's name, such as `ped_r0.05_m7` for matrix 7 at ratio 0.05."""
    return "_".join([feature, f"r{ratio:g}", *(f"{key}{value}" for key, value in parts.items())])


def _pieces(segments: pd.DataFrame, signals: Mapping[str, Signal]) -> Iterator[tuple[Rows, Floats]]:
    onsets, lengths_s = segments["onset"].to_numpy(), segments["duration"].to_numpy()
    for recording, rows in segments.groupby("recording", sort=False).indices.items():
        for at, windows in signals[str(recording)].windows(onsets[rows], lengths_s[rows[0]]):
            whole = np.isfinite(windows).all(axis=(1, 2))
            if whole.any():
                yield (rows[at], windows) if whole.all() else (rows[at][whole], windows[whole])


def _joined(pieces: list[tuple[Rows, Floats]]) -> tuple[Rows, Floats]:
    rows, windows = zip(*pieces, strict=True)
    return pieces[0] if len(pieces) == 1 else (np.concatenate(rows), np.concatenate(windows))


def _batches(pieces: Iterable[tuple[Rows, Floats]], values: int) -> Iterator[tuple[Rows, Floats]]:
    """Join small pieces up to so many values, since each matrix has a set-up cost in each batch."""
    held: list[tuple[Rows, Floats]] = []
    for rows, windows in pieces:
        size = sum(piece.size for _, piece in held) + windows.size
        if held and (windows.shape[1:] != held[0][1].shape[1:] or size > values):
            yield _joined(held)
            held = []
        held.append((rows, windows))
    if held:
        yield _joined(held)


def feature_tables(
    subject: Subject,
    segments: pd.DataFrame,
    compute: Callable[[Rows, Floats], Mapping[str, Floats]],
    batch_values: int = 2**22,
) -> Iterator[pd.DataFrame]:
    """Yield a row for each window that holds no NaN.

    `compute` gives the columns for positions in `segments`, and windows × channels × samples.
    """
    subject.facts["windows"] = len(segments)
    yield _NO_ROWS
    names = {
        name: signal.channels[0] if len(signal.channels) == 1 else "all"
        for name, signal in subject.signals.items()
    }
    batches = _batches(_pieces(segments, subject.signals), batch_values)
    computed = ((rows, compute(rows, windows)) for rows, windows in batches)
    while some := list(islice(computed, _BATCHES_PER_FRAME)):
        keys = segments.iloc[np.concatenate([rows for rows, _ in some])]
        keys = keys.assign(channel=keys["recording"].map(names))[_NO_ROWS.columns]
        features = {name: np.concatenate([own[name] for _, own in some]) for name in some[0][1]}
        yield pd.concat([keys, pd.DataFrame(features, index=keys.index)], axis=1)


def timed(function: Callable[..., Floats], *arguments: Any) -> tuple[Floats, float]:
    """Return a call's result and its CPU time in seconds."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start
