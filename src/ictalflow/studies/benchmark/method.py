"""What a detection method provides, and where each one is found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ictalflow.energy.workload import Workload
from ictalflow.errors import InputError
from ictalflow.features.arrays import Floats
from ictalflow.signals.preprocessing import Signal
from ictalflow.studies.benchmark.setup import Extraction, Setup

Features = NDArray[np.float32]
"""Windows × channels × features, or windows × 1 × features if they describe all channels."""
Model = dict[str, Any]
"""A fitted classifier: NumPy arrays by name."""


class UncountedError(Exception):
    """A user's own method gives no operation counts."""


class TrainingError(InputError):
    """These recordings cannot train the method."""


@dataclass(frozen=True, kw_only=True)
class Examples:
    """The windows that a classifier is fitted to."""

    features: Features
    seizure: NDArray[np.bool_]
    patient: NDArray[np.intp]

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Examples":
        return Examples(
            features=self.features[rows], seizure=self.seizure[rows], patient=self.patient[rows]
        )

    @property
    def has_both_classes(self) -> bool:
        return bool(self.seizure.any() and not self.seizure.all())


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way from signal to a score for each window. Higher scores stand for seizures."""

    names: Callable[[int], tuple[str, ...]] | None
    """Names for so many features. None if the features are the samples, which are not stored."""
    features: Callable[[Signal, Floats, Extraction], Iterator[NDArray[Any]]]
    """Yields the features of the windows at the given onsets, in order and in batches. A method
    that has `names` is given every window of a recording, so it may keep state between them."""
    usable: Callable[[Features], NDArray[np.bool_]]
    """Which windows can be scored. Only those reach `fit` and `score`."""
    fit: Callable[[Examples, Examples | None, Setup], Model] = lambda examples, held, setup: {}
    """Takes training windows, and any that `tuning` holds out."""
    score: Callable[[Model, Features, Setup], Floats]
    workload: Callable[[Model, Setup, int], Workload]
    """The work of one step on so many channels, from digitised samples to the score."""
    encoder: Callable[[Setup, int], tuple[Workload, float]] | None = None
    """What the sensor does in a step if the rest is done after the radio, and how many values
    it then sends, each as wide as a sample. None if it sends the samples."""
    tuning: Literal["fitted", "crossed", "held_out"] = "fitted"
    """Which scores the threshold is set on: those of the fitted classifier, of classifiers
    cross-validated within the training data, or of a part that is kept out of the fitting."""


def load_method(extraction: Extraction) -> Method:
    """Import a method. Only then are its libraries loaded."""
    try:
        return import_module(extraction.module_name).METHOD
    except (ModuleNotFoundError, AttributeError) as error:
        if getattr(error, "name", None) not in (extraction.module_name, "METHOD"):
            raise
        raise InputError(f"'{extraction.method}' is not a method. Upgrade ictalflow.") from error


def _finite_share(features: Features) -> Floats:
    return np.mean(np.isfinite(features).all(axis=2), axis=1)


def any_channel_finite(features: Features) -> NDArray[np.bool_]:
    """Return which windows have a channel with all its features."""
    return _finite_share(features) > 0


def most_channels_finite(features: Features) -> NDArray[np.bool_]:
    """Return which windows have all the features of at least half their channels."""
    return _finite_share(features) >= 0.5


def all_finite(features: Features) -> NDArray[np.bool_]:
    """Return which windows lack nothing."""
    return _finite_share(features) == 1
