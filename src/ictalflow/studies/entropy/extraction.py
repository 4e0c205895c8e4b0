"""A subject's table of features: a row for each epoch and channel."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ictalflow.atomic import PathLike
from ictalflow.features.entropy import entropy_features
from ictalflow.features.entropy_settings import FEATURES, EntropyFeatureSettings
from ictalflow.progress import track
from ictalflow.signals.preprocessing import Signal
from ictalflow.storage import write_batches

_TYPES = {"subject": "str", "recording": "str", "onset": "float64", "channel": "str"}


def write_features(
    path: PathLike,
    segments: pd.DataFrame,
    signals: Mapping[str, Signal],
    settings: EntropyFeatureSettings,
    *,
    threads: int = 1,
) -> None:
    """Store the features of every segment, labelled or not, holding one chunk at a time."""

    def batches() -> Iterator[pd.DataFrame]:
        recordings = segments.groupby("recording", sort=False)
        for name, own in track(recordings, f"features {path}", recordings.ngroups):
            signal = signals[name]
            for part, windows in signal.windows(own["onset"], own["duration"].iloc[0]):
                values = entropy_features(windows, signal.sampling_rate, settings, threads=threads)
                keys = own.iloc[part][["subject", "recording", "onset"]]
                table = keys.merge(pd.DataFrame({"channel": signal.channels}), how="cross")
                table[list(FEATURES)] = values.reshape(-1, len(FEATURES))
                yield table.astype(_TYPES)

    empty = pd.DataFrame(columns=[*_TYPES, *FEATURES], dtype=np.float64).astype(_TYPES)
    write_batches(path, batches(), settings.model_dump(mode="json"), empty=empty)
