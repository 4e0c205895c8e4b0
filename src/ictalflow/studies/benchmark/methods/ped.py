"""The partial energy difference of compressed samples. Only its threshold is learnt."""

from collections.abc import Iterator

import numpy as np

from ictalflow.energy.workload import Workload
from ictalflow.features.arrays import Floats
from ictalflow.features.ped import partial_energy_difference
from ictalflow.features.sensing import measurement_count
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.counting import MULTIPLY_ADD, held
from ictalflow.studies.benchmark.method import Features, Method, Model, all_finite
from ictalflow.studies.benchmark.setup import Extraction, Setup
from ictalflow.studies.compressed.measuring import matrix, measure
from ictalflow.studies.compressed.settings import Sensing

_ONES_PER_COLUMN = 2


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    options = extraction.options
    sensing = Sensing(
        samples=extraction.window_samples,
        ratios=(options["ratio"],),
        ones_per_column=_ONES_PER_COLUMN,
        seed=options["seed"],
    )
    phi = matrix(sensing, options["ratio"])
    for _, windows in signal.windows(onsets, extraction.window_s):
        y = measure(windows, phi)
        whole = np.isfinite(y).all(axis=2)
        # A row of zeros changes neither the atoms nor the energy, so this leaves the channel out.
        y[~whole] = 0
        energy = partial_energy_difference(y, phi, options["iterations"])
        channels = whole.sum(axis=1)
        yield (energy / np.where(channels, channels, np.nan))[:, np.newaxis, np.newaxis]


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    # Like a logarithm, but defined for the rare difference that is not positive.
    return np.arcsinh(features[:, 0, 0], dtype=np.float64)


def _sizes(extraction: Extraction) -> tuple[int, int]:
    samples = extraction.window_samples
    return measurement_count(samples, extraction.options["ratio"]), samples


def _encoder(setup: Setup, channels: int) -> tuple[Workload, float]:
    rows, samples = _sizes(setup.extraction)
    # For each one in Φ: read its row's number, then read, add to and write that measurement.
    sensing = Workload(adds=1, memory_accesses=3).repeated(_ONES_PER_COLUMN * samples)
    open_windows = np.ceil(setup.extraction.window_s / setup.extraction.step_s)
    work = (sensing + held(rows * float(open_windows))) * channels + held(samples)
    return work, rows * channels


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    """Count SOMP with the atoms stored, and their correlations updated rather than made anew."""
    rows, samples = _sizes(setup.extraction)
    iterations = min(setup.extraction.options["iterations"], rows)
    correlate = channels * samples * (rows + 1)
    update = (iterations - 1) * samples * (rows + 2 * channels)
    fit = sum(2 * k * rows + channels * (rows + 2 * k) for k in range(1, iterations + 1))
    search = Workload(adds=samples, memory_accesses=samples, functions=1).repeated(iterations)
    stored = held((rows + channels + 1) * samples + iterations * (rows + channels))
    pursuit = MULTIPLY_ADD * (correlate + update + fit) + search + stored
    return _encoder(setup, channels)[0] + pursuit + Workload(functions=1)


METHOD = Method(
    names=lambda count: ("ped",),
    features=_features,
    usable=all_finite,
    score=_score,
    workload=_workload,
    encoder=_encoder,
)
