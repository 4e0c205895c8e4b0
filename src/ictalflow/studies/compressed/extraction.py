"""A subject's partial energy differences: with one matrix, and with each of many."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ictalflow.features.arrays import Floats
from ictalflow.features.line_length import line_length
from ictalflow.features.ped import partial_energies
from ictalflow.progress import meter
from ictalflow.seeds import generator
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.compressed.measuring import (
    column,
    matrix,
    measure,
    timed,
    window_batches,
    with_features,
)
from ictalflow.studies.compressed.settings import Sensing


def _energies(y: Floats, phi: Floats, iterations: int) -> Floats:
    return partial_energies(y[:, 0] if y.shape[1] == 1 else y, phi, iterations)


def _variance(y: Floats) -> Floats:
    return y.var(axis=2).mean(axis=1)


def balanced_windows(segments: pd.DataFrame, per_class: int, seed: int) -> pd.DataFrame:
    """Return one subject's first seizure windows, and a draw of as many that touch no seizure."""
    seizure, background = (
        np.flatnonzero(segments["label"] == x) for x in ("seizure", "background")
    )
    count = min(per_class, len(seizure), len(background))
    rng = generator(seed, "compressed windows", *segments["subject"].iloc[:1])
    return segments.iloc[np.sort(np.r_[seizure[:count], rng.choice(background, count, False)])]


def one_matrix_features(
    segments: pd.DataFrame, signals: Mapping[str, Signal], sensing: Sensing, iterations: int
) -> Iterator[pd.DataFrame]:
    """Yield, for every window, what a sensor with the first matrix gives, and the baselines."""
    matrices = {ratio: matrix(sensing, ratio) for ratio in sensing.ratios}
    with meter("partial energy difference", total=len(segments)) as progress:
        for keys, windows in window_batches(segments, signals):
            features = {"line_length": line_length(windows).mean(axis=1)}
            for ratio, phi in matrices.items():
                y = measure(windows, phi)
                energies = _energies(y, phi, iterations)
                features[column("ped", ratio)] = energies[:, -1] - energies[:, 0]
                features[column("variance", ratio)] = _variance(y)
            yield with_features(keys, features)
            progress.update(len(keys))


def many_matrix_features(
    segments: pd.DataFrame,
    signals: Mapping[str, Signal],
    sensing: Sensing,
    *,
    matrices: int,
    iterations: int,
    sweep: Sequence[int],
) -> tuple[list[pd.DataFrame], dict[str, float]]:
    """Return each matrix's feature and variance, and the mean feature for each b.

    The second result is the CPU time that one matrix takes for all windows, by the mean's column.
    """
    counts, tables, seconds = sorted({iterations, *sweep}), [], defaultdict[str, float](float)
    total = len(segments) * len(sensing.ratios) * matrices
    with meter(f"mean over {matrices} matrices", total=total) as progress:
        for keys, windows in window_batches(segments, signals):
            features: dict[str, Floats] = {}
            for ratio in sensing.ratios:
                sums = np.zeros((len(keys), counts[-1]))
                for number in range(matrices):
                    y = measure(windows, phi := matrix(sensing, ratio, number))
                    energies = _energies(y, phi, counts[-1])
                    sums += (gained := energies - energies[:, :1])
                    features[column("ped", ratio, m=number)] = gained[:, iterations - 1]
                    features[column("variance", ratio, m=number)] = _variance(y)
                    progress.update(len(keys))
                for count in counts:
                    name = column("ped_mean", ratio, b=count)
                    features[name] = sums[:, count - 1] / matrices
                    seconds[name] += timed(_energies, y, phi, count)[1]
            tables.append(with_features(keys, features))
    return tables, dict(seconds)
