"""The paper's two comparisons, which recover the whole signal first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ictalflow.features.arrays import Floats
from ictalflow.features.determinant import matrix_determinant
from ictalflow.features.recovery import recover_bsbl, recover_row_sparse
from ictalflow.features.sensing import measure
from ictalflow.progress import meter, track
from ictalflow.signals.preprocessing import Signal
from ictalflow.signals.windows import window_onsets
from ictalflow.studies.compressed.measuring import Rows, Sensing, column, feature_tables, timed
from ictalflow.studies.extraction import Subject

_EPOCHS_PER_STEP = 50


def determinant_features(
    subject: Subject, *, recordings: int, block: int, iterations: int, **given: Any
) -> Iterator[pd.DataFrame]:
    """Yield the determinant of each epoch, as recorded and after BSBL-BO.

    Only the first `recordings` are recovered; the others get NaN.
    """
    sensing, segments = Sensing(**given), subject.segments
    recovered = segments["recording"].isin(segments["recording"].unique()[:recordings]).to_numpy()
    seconds = subject.facts["cpu_seconds"] = defaultdict(float)

    def after_recovery(y: Floats, phi: Floats) -> Floats:
        return matrix_determinant(recover_bsbl(y, phi, block, iterations))[:, 0]

    def compute(own: Rows, windows: Floats) -> dict[str, Floats]:
        features = {"determinant": matrix_determinant(windows)[:, 0]}
        rows = np.flatnonzero(recovered[own])
        for ratio in sensing.ratios:
            name, phi = column("determinant", ratio), sensing.matrix(ratio)
            features[name] = np.full(len(own), np.nan)
            for start in range(0, len(rows), _EPOCHS_PER_STEP):
                at = rows[start : start + _EPOCHS_PER_STEP]
                features[name][at], took = timed(after_recovery, measure(windows[at], phi), phi)
                seconds[name] += took
                progress.update(len(at))
        return features

    total = int(recovered.sum()) * len(sensing.ratios)
    with meter("BSBL-BO recovery", total=total) as progress:
        yield from feature_tables(subject, segments, compute)


def _first_windows(signals: Mapping[str, Signal], samples: int, duration_s: float) -> list[Floats]:
    found: list[Floats] = []
    for signal in signals.values():
        length_s = samples / signal.sampling_rate
        wanted = max(1, int(duration_s / length_s)) - len(found)
        onsets = window_onsets(signal.recording.duration, length_s)[:wanted]
        for _, windows in signal.windows(onsets, length_s):
            found += [window for window in windows if np.isfinite(window).all() and window.any()]
    return found


def recovery_errors(
    signals: Mapping[str, Signal],
    *,
    duration_s: float,
    penalty: float,
    iterations: int,
    **given: Any,
) -> pd.DataFrame:
    """Recover a subject's first windows by RSMMV. NMSE is a window's ‖X − X̂‖² / ‖X‖², averaged."""
    sensing = Sensing(**given)
    windows, rows = _first_windows(signals, sensing.samples, duration_s), []
    for ratio in sensing.ratios if windows else ():
        phi, errors, seconds = sensing.matrix(ratio), [], 0.0
        for window in track(windows, f"RSMMV recovery at ratio {ratio:g}"):
            y = measure(window[np.newaxis], phi)
            recovered, took = timed(recover_row_sparse, y, phi, penalty, iterations)
            errors.append(np.square(recovered[0] - window).sum() / np.square(window).sum())
            seconds += took
        rows.append((ratio, np.mean(errors), seconds, len(windows)))
    return pd.DataFrame(rows, columns=["ratio", "nmse", "cpu_seconds", "windows"])
