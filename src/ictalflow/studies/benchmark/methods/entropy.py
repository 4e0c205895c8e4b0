"""The nineteen features of Abou-Abbas et al. for every channel, with their random forest."""

from collections.abc import Iterator

from ictalflow.energy.workload import Workload
from ictalflow.features.arrays import Floats
from ictalflow.features.entropy_settings import FEATURES, EntropyFeatureSettings
from ictalflow.seeds import derive_seed
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.imputing import filled, training_medians
from ictalflow.studies.benchmark.method import (
    Examples,
    Features,
    Method,
    Model,
    most_channels_finite,
)
from ictalflow.studies.benchmark.methods.entropy_counts import feature_workload
from ictalflow.studies.benchmark.setup import Extraction, Setup
from ictalflow.studies.benchmark.trees import forest_arrays, forest_probability, forest_workload


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    # Jobs that read stored features need not load Numba.
    from ictalflow.features.entropy import entropy_features

    settings = EntropyFeatureSettings(**extraction.options)
    for _, windows in signal.windows(onsets, extraction.window_s):
        yield entropy_features(windows, signal.sampling_rate, settings)


def _fit(examples: Examples, held: Examples | None, setup: Setup) -> Model:
    from sklearn.ensemble import RandomForestClassifier

    medians = training_medians(examples.features)
    matrix = filled(examples.features, medians).reshape(len(examples.seizure), -1)
    trees, seed = setup.options["trees"], derive_seed(setup.seed, "benchmark forest")
    forest = RandomForestClassifier(trees, class_weight="balanced", random_state=seed)
    return {"medians": medians, **forest_arrays(forest.fit(matrix, examples.seizure))}


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    return forest_probability(model, filled(features, model["medians"]).reshape(len(features), -1))


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    return feature_workload(setup.extraction, channels) + forest_workload(model)


METHOD = Method(
    names=lambda count: FEATURES,
    features=_features,
    usable=most_channels_finite,
    fit=_fit,
    score=_score,
    workload=_workload,
    tuning="crossed",
)
