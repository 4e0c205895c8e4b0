"""Our own method: nine cheap features on few channels, set against the recent background.

Two small classifiers share the work. One needs no background, and scores a recording's first
minute. The other takes over as the background becomes known. Both pool over whichever channels
are live, with the same weights for each.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ictalflow.energy.workload import Workload, dot_product, real_fft
from ictalflow.features.arrays import Floats
from ictalflow.features.background import RunningLevel
from ictalflow.features.rhythm import EDGES_HZ, NAMES, PEAK_HZ, rhythm_features
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.counting import MULTIPLY_ADD, held, window_buffer
from ictalflow.studies.benchmark.method import Examples, Features, Method, Model, any_channel_finite
from ictalflow.studies.benchmark.methods.frugal_classifiers import (
    balancing_weights,
    fit_focal,
    fit_pooled,
    focal_score,
    pooled_score,
)
from ictalflow.studies.benchmark.setup import Extraction, Setup

_RECENT_S = 6
_BACKGROUND_LIMIT = 1.0
_COLUMNS = (
    *NAMES,
    *(f"recent_{name}" for name in NAMES),
    *(f"background_{name}" for name in NAMES),
    "background_trust",
)


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    step_s, settle_s = extraction.step_s, extraction.options["settle_s"]
    recent = RunningLevel(_RECENT_S / step_s)
    usual = RunningLevel(extraction.options["background_s"] / step_s, _BACKGROUND_LIMIT)
    for _, windows in signal.windows(onsets, extraction.window_s):
        own = rhythm_features(windows, signal.sampling_rate)
        background, seen = usual.follow(own)
        trust = np.clip((seen[..., :1] * step_s / settle_s - 1) / 2, 0, 1)
        yield np.concatenate([own, recent.follow(own)[0], background, trust], axis=2)


@dataclass(frozen=True)
class _Parts:
    """The stored features, with NaN throughout for a channel that is dead in a window."""

    own: Floats
    recent: Floats
    background: Floats
    trust: Floats

    @classmethod
    def of(cls, features: Features) -> "_Parts":
        live = np.isfinite(features).all(axis=2, keepdims=True)
        values = np.where(live, features, np.nan).astype(np.float64)
        return cls(*np.split(values, len(NAMES) * np.arange(1, 4), axis=2))

    def levelled(self, typical: Floats) -> Floats:
        """Return the recent features as if each channel's background were the typical one."""
        return self.recent - self.trust * (self.background - typical)


def _fit(examples: Examples, held_out: Examples | None, setup: Setup) -> Model:
    parts, seizure = _Parts.of(examples.features), examples.seizure
    weights = balancing_weights(seizure, examples.patient)
    typical = np.nanmean(parts.own[~seizure], axis=(0, 1))
    return {
        "typical": typical,
        "pooled": fit_pooled(parts.own, seizure, weights, setup.options["sparsity"]),
        "focal": fit_focal(parts.levelled(typical), seizure, weights, setup.options["ridge"]),
    }


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    parts = _Parts.of(features)
    trust = np.nanmean(parts.trust, axis=(1, 2))
    alone = pooled_score(model["pooled"], parts.own)
    return alone + trust * (focal_score(model["focal"], parts.levelled(model["typical"])) - alone)


def _rhythm_workload(extraction: Extraction) -> Workload:
    """Return the work of one channel's nine features."""
    length, count = extraction.window_samples, len(NAMES)
    in_bands, in_peak = (
        (edges[-1] - edges[0]) * extraction.window_s for edges in (EDGES_HZ, PEAK_HZ)
    )
    # Subtract, sum the magnitude and the square, taper; read the sample and the taper, and write.
    steps = Workload(adds=4, multiplies=2, memory_accesses=3) * length + held(length // 2)
    powers = Workload(adds=2, multiplies=2, memory_accesses=2) * in_bands
    peak = Workload(adds=2, multiplies=1) * in_peak
    ratios_and_logs = Workload(multiplies=2, functions=2 + count, memory_accesses=count)
    return steps + real_fft(length) + powers + peak + ratios_and_logs


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    """Count both classifiers at every step, though one rests after the first minutes."""
    count = len(NAMES)
    # For each feature: two running levels, one with its limit, and the shift between them.
    tracking = (Workload(adds=9, multiplies=3, memory_accesses=8) + held(2)) * count
    each = _rhythm_workload(setup.extraction) + dot_product(count) + Workload(adds=1, functions=1)
    sort = Workload(adds=1, memory_accesses=2) * (channels * (channels - 1) / 2)
    used = int(np.count_nonzero(model["pooled"][:-1]))
    pooled = sort * used + dot_product(used)
    blend = MULTIPLY_ADD + Workload(adds=1, functions=1) + held(count)
    kept = (window_buffer(setup.extraction) + tracking) * channels
    return kept + each.repeated(channels) + pooled + blend


METHOD = Method(
    names=lambda count: _COLUMNS,
    features=_features,
    usable=any_channel_finite,
    fit=_fit,
    score=_score,
    workload=_workload,
    tuning="crossed",
)
