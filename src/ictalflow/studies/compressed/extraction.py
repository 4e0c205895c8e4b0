"""A subject's partial energy differences: with one matrix, and with each of many."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.evaluation.sampling import draw
from ictalflow.features.arrays import Floats
from ictalflow.features.line_length import line_length
from ictalflow.features.ped import Pursuit
from ictalflow.features.sensing import measure
from ictalflow.progress import meter
from ictalflow.seeds import generator
from ictalflow.studies.compressed.measuring import Rows, Sensing, column, feature_tables, timed
from ictalflow.studies.extraction import Subject


def _gains(y: Floats, pursuit: Pursuit, iterations: int) -> Floats:
    """Return the feature for each b from 1 to `iterations`."""
    energies = pursuit.energies(y[:, 0] if y.shape[1] == 1 else y, iterations)
    return energies - energies[:, :1]


def _from_matrix(y: Floats, phi: Floats, iterations: int) -> Floats:
    return _gains(y, Pursuit(phi), iterations)


def _variance(y: Floats) -> Floats:
    return y.var(axis=2).mean(axis=1)


def balanced_windows(segments: pd.DataFrame, per_class: int, seed: int) -> pd.DataFrame:
    """Return one subject's first seizure windows, and a draw of as many that touch no seizure."""
    background = segments["label"] == "background"
    first = np.flatnonzero(segments["label"] == "seizure")[: min(per_class, background.sum())]
    rng = generator(seed, "compressed windows", *segments["subject"].iloc[:1])
    return segments.iloc[np.union1d(first, draw(background, len(first), rng, stream="choice"))]


def one_matrix_features(subject: Subject, iterations: int, **given: Any) -> Iterator[pd.DataFrame]:
    """Yield, for every window, what a sensor with the first matrix gives, and the baselines."""
    sensing = Sensing(**given)
    matrices = {ratio: sensing.matrix(ratio) for ratio in sensing.ratios}
    pursuits = {ratio: Pursuit(phi) for ratio, phi in matrices.items()}

    def compute(rows: Rows, windows: Floats) -> dict[str, Floats]:
        features = {"line_length": line_length(windows).mean(axis=1)}
        for ratio, phi in matrices.items():
            y = measure(windows, phi)
            features[column("ped", ratio)] = _gains(y, pursuits[ratio], iterations)[:, -1]
            features[column("variance", ratio)] = _variance(y)
        progress.update(len(rows))
        return features

    with meter("partial energy difference", total=len(subject.segments)) as progress:
        yield from feature_tables(subject, subject.segments, compute, batch_values=2**20)


def many_matrix_features(
    subject: Subject,
    *,
    matrices: int,
    iterations: int,
    sweep: Sequence[int],
    per_class: int | None,
    **given: Any,
) -> Iterator[pd.DataFrame]:
    """Yield each matrix's feature and variance, and the mean feature for each b.

    The paper's Algorithm 2 has two readings. `ped_mean` measures the window anew with each matrix.
    `ped_fixed_y_mean` follows it to the letter: y stays the sensor's, and only Φ is drawn again.
    The fact `cpu_seconds` is what one matrix takes for all windows, by the mean's column.
    """
    sensing, segments, counts = Sensing(**given), subject.segments, sorted({iterations, *sweep})
    if per_class:
        segments = balanced_windows(segments, per_class, sensing.seed)
    seconds = subject.facts["cpu_seconds"] = defaultdict(float)

    def compute(rows: Rows, windows: Floats) -> dict[str, Floats]:
        features = {}
        for ratio in sensing.ratios:
            sums, fixed_sums = np.zeros((2, len(rows), counts[-1]))
            following = sensing.matrix(ratio)
            sent, pursuit = measure(windows, following), Pursuit(following)
            for number in range(matrices):
                y = measure(windows, phi := following)
                sums += (gained := _gains(y, pursuit, counts[-1]))
                pursuit = Pursuit(following := sensing.matrix(ratio, number + 1))
                fixed_sums += _gains(sent, pursuit, counts[-1])
                features[column("ped", ratio, m=number)] = gained[:, iterations - 1]
                features[column("variance", ratio, m=number)] = _variance(y)
                progress.update(len(rows))
            for count in counts:
                name = column("ped_mean", ratio, b=count)
                features[name] = sums[:, count - 1] / matrices
                seconds[name] += timed(_from_matrix, y, phi, count)[1]
                name = column("ped_fixed_y_mean", ratio, b=count)
                features[name] = fixed_sums[:, count - 1] / matrices
        return features

    total = len(segments) * len(sensing.ratios) * matrices
    with meter(f"mean over {matrices} matrices", total=total) as progress:
        yield from feature_tables(subject, segments, compute)
