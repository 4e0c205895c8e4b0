"""A user's own method: a feature function, and perhaps an estimator and operation counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ictalflow.energy.workload import Workload, dot_product
from ictalflow.errors import InputError
from ictalflow.features.arrays import Floats
from ictalflow.seeds import derive_seed
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.imputing import filled, training_medians
from ictalflow.studies.benchmark.method import (
    Examples,
    Features,
    Method,
    Model,
    UncountedError,
    most_channels_finite,
)
from ictalflow.studies.benchmark.setup import Extraction, Setup
from ictalflow.studies.benchmark.user_file import GUIDE, blaming, load_user_file


def _call_features(path: str, windows: Floats, rate: float) -> Floats:
    """Return the user's features as windows × channels (or 1) × features."""
    function = load_user_file(path).features
    with blaming(path, "`features`"), np.errstate(all="ignore"):
        values = np.asarray(function(windows, rate), dtype=np.float64)
    count, channels, _ = windows.shape
    if not values.size or values.shape[:1] != (count,) or values.ndim > 3:
        fits = False
    else:
        fits = values.ndim < 3 or values.shape[1] in (1, channels)
    if not fits:
        raise InputError(
            f"{path}: `features` was given {count} windows of {channels} channels, and returned "
            f"an array of shape {values.shape}.\nReturn windows × channels × features, or "
            f"windows × features. {GUIDE}"
        )
    return values if values.ndim == 3 else values.reshape(count, 1, -1)


def _features(signal: Signal, onsets: Floats, extraction: Extraction) -> Iterator[Floats]:
    path, shape = str(extraction.file), None
    for _, windows in signal.windows(onsets, extraction.window_s):
        whole = np.isfinite(windows).all(axis=(1, 2))
        # The function never sees a gap. A batch that is all gaps lends only the result's shape.
        given = windows[whole] if whole.any() else _noise(windows.shape[1:])
        values = _call_features(path, given, signal.sampling_rate)
        if (shape := shape or values.shape[1:]) != values.shape[1:]:
            raise InputError(f"{path}: `features` must return as many values for every window.")
        result = np.full((len(windows), *shape), np.nan)
        result[whole] = values[: whole.sum()]
        yield result


def _noise(shape: tuple[int, ...]) -> Floats:
    return np.random.default_rng(0).normal(0, 20, (1, *shape))


def _estimator(path: str, seed: int) -> Any:
    """Return an unfitted copy of the user's estimator, seeded wherever the user left it open."""
    from sklearn.base import clone
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    given = getattr(load_user_file(path), "estimator", None)
    if given is None:
        regression = LogisticRegression(class_weight="balanced", max_iter=1000)
        return make_pipeline(StandardScaler(), regression)
    is_factory = callable(given) and (isinstance(given, type) or not hasattr(given, "fit"))
    estimator = clone(given() if is_factory else given)
    open_seeds = [
        name
        for name, value in estimator.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    return estimator.set_params(**dict.fromkeys(open_seeds, seed))


def _matrix(path: str, features: Features, medians: Floats) -> Floats:
    if features.shape[1:] != medians.shape:
        raise InputError(
            f"{path}: `features` gives {features[0].size} values for one recording and "
            f"{medians.size} for another.\nIf they are per channel, return windows × channels × "
            f"features, also for one feature. {GUIDE}"
        )
    return filled(features, medians).reshape(len(features), -1)


def _fit(examples: Examples, held_out: Examples | None, setup: Setup) -> Model:
    path, medians = str(setup.extraction.file), training_medians(examples.features)
    with blaming(path, "fitting `estimator`"):
        estimator = _estimator(path, derive_seed(setup.seed, "benchmark estimator"))
        estimator.fit(_matrix(path, examples.features, medians), examples.seizure.astype(int))
    return {"medians": medians, "estimator": estimator}


def _score(model: Model, features: Features, setup: Setup) -> Floats:
    path, estimator = str(setup.extraction.file), model["estimator"]
    matrix = _matrix(path, features, model["medians"])
    with blaming(path, "scoring with `estimator`"):
        if hasattr(estimator, "decision_function"):
            scores = estimator.decision_function(matrix)
        elif hasattr(estimator, "predict_proba"):
            scores = estimator.predict_proba(matrix)[:, 1]
        else:
            scores = estimator.predict(matrix)
        return np.nan_to_num(np.reshape(scores, len(matrix)), nan=np.nan, posinf=1e30, neginf=-1e30)


def _workload(model: Model, setup: Setup, channels: int) -> Workload:
    path = str(setup.extraction.file)
    module = load_user_file(path)
    if not hasattr(module, "operations"):
        raise UncountedError
    with blaming(path, "`operations`"):
        counts = module.operations(channels, setup.extraction.window_samples, model["estimator"])
        work = counts if isinstance(counts, Workload) else Workload(**counts)
    own_classifier = getattr(module, "estimator", None) is not None
    return work if own_classifier else work + dot_product(model["medians"].size)


METHOD = Method(
    names=lambda count: tuple(f"feature_{number}" for number in range(count)),
    features=_features,
    usable=most_channels_finite,
    fit=_fit,
    score=_score,
    workload=_workload,
    tuning="crossed",
)
