"""The four classifiers, on plain arrays of epochs × features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from ictalflow.features.arrays import Floats
from ictalflow.settings import Effort
from ictalflow.studies.entropy.experiments import Experiment
from ictalflow.studies.entropy.settings import ClassifierSettings


class QuantileBins(TransformerMixin, BaseEstimator):
    """Replace each value by the number of its quantile bin.

    Histogram boosting does this itself, but with class weights scikit-learn sorts each feature
    once for every bin edge, which takes far longer than growing the trees.
    """

    def __init__(self, bins: int) -> None:
        self.bins = bins

    def fit(self, matrix: Floats, labels: Any = None) -> "QuantileBins":
        levels = np.arange(1, self.bins) / self.bins
        self.edges_ = np.quantile(matrix, levels, axis=0, method="midpoint").T.copy()
        return self

    def transform(self, matrix: Floats) -> NDArray[np.intp]:
        return np.column_stack(list(map(np.searchsorted, self.edges_, matrix.T)))


def make_scaler() -> Pipeline:
    """Return a transformer that fills NaN with the training median, then standardises."""
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    return make_pipeline(imputer, StandardScaler())


def make_forest(trees: int, seed: int) -> RandomForestClassifier:
    """Return the paper's random forest: unpruned trees, and classes of equal total weight."""
    return RandomForestClassifier(trees, class_weight="balanced", random_state=seed)


def fit_classifier(
    experiment: Experiment,
    matrix: Floats,
    labels: NDArray[np.bool_],
    settings: ClassifierSettings,
    *,
    effort: Effort,
    seed: int,
) -> Any:
    """Return the experiment's classifier, fitted to features that are scaled and selected."""

    def trees(together: int) -> int:
        return together if experiment.channel is None else settings.channel_trees.at(effort)

    if experiment.classifier == "random_forest":
        model = make_forest(trees(settings.forest_trees.at(effort)), seed)
    elif experiment.classifier == "gradient_boosting":
        bins = settings.boosting_bins.at(effort)
        boosting = HistGradientBoostingClassifier(
            max_iter=trees(settings.boosting_trees.at(effort)),
            max_bins=bins,
            # With the usual 20 epochs a leaf, no tree could split a small training set.
            min_samples_leaf=int(np.clip(len(labels) // 10, 1, 20)),
            early_stopping=False,
            class_weight="balanced",
            random_state=seed,
        )
        model = make_pipeline(QuantileBins(bins), boosting)
    elif experiment.classifier == "svm":
        model = LinearSVC(C=settings.svm_c, class_weight="balanced", dual=False)
    else:
        model = KNeighborsClassifier(min(settings.neighbours, len(labels)))
    return model.fit(matrix, labels)


def seizure_scores(model: Any, matrix: Floats) -> Floats:
    """Return the probability of a seizure, or for the SVM its decision function."""
    if hasattr(model, "predict_proba"):
        return model.predict_proba(matrix)[:, 1]
    return model.decision_function(matrix)
