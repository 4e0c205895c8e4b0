"""The experiments of Tables 5 to 7: a classifier on a set of features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ictalflow.features.entropy_settings import COMPLEXITY, FEATURES, POWER

CLASSIFIERS = {
    "random_forest": "Random forest",
    "gradient_boosting": "Gradient boosting",
    "svm": "Linear SVM",
    "knn": "k-NN",
}
ENSEMBLES = ("random_forest", "gradient_boosting")
FEATURE_SETS = {"complexity": COMPLEXITY, "power": POWER, "both": FEATURES}


@dataclass(frozen=True)
class Experiment:
    """A classifier, the features that it is offered, and whether ANOVA selects among them."""

    classifier: str
    features: str = "both"
    selection: bool = False
    channel: str | None = None
    """None for all channels together."""

    @property
    def setting(self) -> str:
        """Its name in the `setting` column of the metrics."""
        if self.channel is not None:
            return f"channel={self.channel}"
        return f"features={self.features}" + (",selection=anova" if self.selection else "")

    @property
    def name(self) -> str:
        """Its column in a table of predictions."""
        return f"{self.classifier}/{self.setting}"

    @property
    def threshold(self) -> float:
        """A score above this says seizure."""
        return 0.0 if self.classifier == "svm" else 0.5

    def columns(self, channels: Sequence[str]) -> NDArray[np.intp]:
        """Return its columns in a matrix that has one channel's features after another's."""
        wanted = [self.channel in (None, name) for name in channels]
        return np.flatnonzero(np.outer(wanted, np.isin(FEATURES, FEATURE_SETS[self.features])))


FOREST = Experiment("random_forest")
HEADLINES = tuple(Experiment(classifier) for classifier in CLASSIFIERS)


def all_experiments(channels: Sequence[str]) -> list[Experiment]:
    """Return the paper's experiments for these channels, in the order of its tables."""
    together = [
        Experiment(classifier, features, selection)
        for selection in (False, True)
        for features in FEATURE_SETS
        for classifier in CLASSIFIERS
    ]
    return together + [Experiment(name, channel=one) for one in channels for name in ENSEMBLES]
