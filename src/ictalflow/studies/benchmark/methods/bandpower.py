"""Zhang and Parhi's 44 spectral features of every channel, with a linear SVM, used to detect."""

from collections.abc import Iterator

import numpy as np

from ictalflow.energy.workload import Workload, dot_product, real_fft
from ictalflow.features.arrays import Floats
from ictalflow.features.band_power import BANDS_HZ, MIXING, N_SUMS, band_bins, log_band_sums
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.counting import window_buffer
from ictalflow.studies.benchmark.imputing import filled, training_medians
from ictalflow.studies.benchmark.method import (
    Examples,
    Features,
    Method,
    Model,
    most_channels_finite,
)
from ictalflow.studies.benchmark.setup import Extraction, Setup

_FLAT_UV = 1e-6


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    mains_hz, window_s = extraction.options["mains_hz"], extraction.window_s
    for _, windows in signal.windows(onsets, window_s):
        # As one long series, the windows go through the FFT many at a time.
        series = windows.ravel()
        sums = log_band_sums(
            series, signal.sampling_rate, mains_hz, window_s=window_s, step_s=window_s
        ).reshape(*windows.shape[:2], N_SUMS)
        sums[np.ptp(windows, axis=2) <= _FLAT_UV] = np.nan
        yield sums


def _nine_axes(sums: Floats) -> Floats:
    """Return the 9 × 9 map under which an SVM on one channel's sums equals one on its 44 features.

    The standardised features are the sums times a 9 × 44 matrix USVᵀ, and V changes no length.
    """
    spread = (sums @ MIXING.T).std(axis=0)
    left, sizes, _ = np.linalg.svd(MIXING.T / np.where(spread > 1e-9, spread, np.inf))
    return left * sizes


def _fit(examples: Examples, held: Examples | None, setup: Setup) -> Model:
    from sklearn.svm import LinearSVC

    medians = training_medians(examples.features)
    sums = filled(examples.features, medians)
    mean, axes = sums.mean(axis=0), np.array([_nine_axes(own) for own in sums.swapaxes(0, 1)])
    inputs = ((sums - mean).swapaxes(0, 1) @ axes).swapaxes(0, 1).reshape(len(sums), -1)
    svm = LinearSVC(C=setup.options["cost"], class_weight="balanced", dual=False)
    svm.fit(inputs, examples.seizure)
    weights = np.einsum("cij,cj->ci", axes, svm.coef_.reshape(mean.shape))
    return {"medians": medians, "weights": weights, "bias": svm.intercept_ - (weights * mean).sum()}


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    return (filled(features, model["medians"]) * model["weights"]).sum(axis=(1, 2)) + model["bias"]


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    extraction = setup.extraction
    length = extraction.window_samples
    bins = band_bins(length, extraction.sampling_rate, extraction.options["mains_hz"])
    squared = int(bins.any(axis=1).sum())
    copy = Workload(memory_accesses=2 * length)
    sums = Workload(
        adds=squared + float(bins.sum()),
        multiplies=2 * squared,
        functions=N_SUMS,
        memory_accesses=2 * squared,
    )
    spectra = (copy + real_fft(length) + sums).repeated(channels)
    return window_buffer(extraction) * channels + spectra + dot_product(model["weights"].size)


METHOD = Method(
    names=lambda count: tuple(f"log_{band}" for band in (*BANDS_HZ, "total")),
    features=_features,
    usable=most_channels_finite,
    fit=_fit,
    score=_score,
    workload=_workload,
    tuning="crossed",
)
