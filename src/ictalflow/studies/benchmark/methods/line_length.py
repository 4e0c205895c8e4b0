"""The baseline: the logarithm of the channels' mean line length. Only its threshold is learnt."""

from collections.abc import Iterator

import numpy as np

from ictalflow.energy.workload import WORD_BYTES, Workload
from ictalflow.features.arrays import Floats
from ictalflow.features.line_length import line_length
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.method import Features, Method, Model, any_channel_finite
from ictalflow.studies.benchmark.setup import Extraction, Setup

_LEAST_UV = 1e-6


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    for _, windows in signal.windows(onsets, extraction.window_s):
        yield line_length(windows)[..., np.newaxis]


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    mean = features.mean(axis=(1, 2), dtype=np.float64, where=np.isfinite(features))
    return np.log(np.maximum(mean, _LEAST_UV))


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    # Subtract, take the magnitude and add; read and write the last sample and the sum.
    sample = Workload(adds=3, memory_accesses=4, memory_bytes=2 * WORD_BYTES)
    return sample.repeated(setup.extraction.step_samples) * channels + Workload(
        adds=channels - 1, multiplies=1, functions=1
    )


METHOD = Method(
    names=lambda count: ("line_length",),
    features=_features,
    usable=any_channel_finite,
    score=_score,
    workload=_workload,
)
