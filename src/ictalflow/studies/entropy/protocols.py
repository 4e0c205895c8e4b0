"""The experiments of Tables 5 to 7, and one repeat of a protocol that cross-validates them all."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import fdtrc
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from ictalflow.datasets.catalogue import Catalogue
from ictalflow.evaluation.events import Counts, Tally, count_alarms
from ictalflow.evaluation.splits import patient_folds, split, stratified_folds
from ictalflow.features.arrays import Floats
from ictalflow.features.entropy_settings import COMPLEXITY, FEATURES, POWER
from ictalflow.progress import track
from ictalflow.seeds import derive_seed, generator
from ictalflow.settings import Effort
from ictalflow.storage import concat_tables
from ictalflow.studies.entropy.epochs import Epochs, why_no_folds
from ictalflow.studies.entropy.settings import ClassifierSettings

PROTOCOLS = ("paper", "strict")
CLASSIFIERS = {
    "random_forest": "Random forest",
    "gradient_boosting": "Gradient boosting",
    "svm": "Linear SVM",
    "knn": "k-NN",
}
ENSEMBLES = ("random_forest", "gradient_boosting")
FEATURE_SETS = {"complexity": COMPLEXITY, "power": POWER, "both": FEATURES}
_PLACE = ["subject", "patient", "recording"]
_EVENT, _SAMPLE = ([f"{kind}_{f.name}" for f in fields(Counts)] for kind in ("event", "sample"))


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


def anova(matrix: Floats, labels: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Return each column's F statistic and p-value, leaving NaN out.

    A column that is constant, or that lacks a class, gets F = 0 and p = 1.
    """
    groups = matrix[labels], matrix[~labels]
    with np.errstate(invalid="ignore", divide="ignore"):
        sizes = [(~np.isnan(group)).sum(axis=0) for group in groups]
        means = [np.nansum(group, axis=0) / size for group, size in zip(groups, sizes, strict=True)]
        within = sum(np.nansum((g - mean) ** 2, 0) for g, mean in zip(groups, means, strict=True))
        freedom = sizes[0] + sizes[1] - 2
        between = (means[0] - means[1]) ** 2 / (1 / sizes[0] + 1 / sizes[1])
        statistic = between * freedom / within
    varies = np.fmax.reduce(matrix, axis=0) > np.fmin.reduce(matrix, axis=0)
    statistic = np.where(varies & (statistic > 0), statistic, 0.0)
    return statistic, fdtrc(1, np.maximum(freedom, 1), statistic)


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
        count = trees(settings.forest_trees.at(effort))
        model = RandomForestClassifier(count, class_weight="balanced", random_state=seed)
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
        # At the default tolerance, rounding in the features can move a decision value by 0.1.
        converged: dict[str, Any] = {"dual": False, "tol": 1e-8, "max_iter": 10_000}
        model = LinearSVC(C=settings.svm_c, class_weight="balanced", **converged)
    else:
        model = KNeighborsClassifier(min(settings.neighbours, len(labels)))
    return model.fit(matrix, labels)


def seizure_scores(model: Any, matrix: Floats) -> Floats:
    """Return the probability of a seizure, or for the SVM its decision function."""
    if hasattr(model, "predict_proba"):
        return model.predict_proba(matrix)[:, 1]
    return model.decision_function(matrix)


def draw_folds(
    protocol: str, rows: pd.DataFrame, folds: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Return each epoch's fold. Whichever fold is held out, the rest has both classes.

    `paper` deals epochs, so that each fold has the same share of seizures. `strict` deals patients.
    """
    if reason := why_no_folds(protocol, rows):
        raise ValueError(f"the {protocol} protocol {reason}")
    labels = rows["seizure"].to_numpy(bool)
    if protocol == "paper":
        return stratified_folds(labels, min(folds, labels.sum(), (~labels).sum()), rng)
    patients = rows["patient"].to_numpy(str)
    drawn = patient_folds(patients, labels, folds, rng)
    # Patients with seizures are spread evenly, but the few with other epochs may land together.
    if len(np.unique(drawn[~labels])) < 2:
        drawn[patients == patients[~labels][0]] = drawn.max() + 1
    return drawn


@dataclass(frozen=True)
class Repeat:
    """What a cross-validation gave."""

    predictions: pd.DataFrame
    """The epochs' rows, with `fold` and a column of held-out scores for each experiment."""
    forests: dict[int, Any]
    """Under `strict`, the scaler and forest on all features that were fitted without each fold."""


def cross_validate(
    epochs: Epochs,
    protocol: str,
    repeat: int,
    settings: ClassifierSettings,
    *,
    effort: Effort,
    seed: int,
    experiments: Sequence[Experiment] | None = None,
) -> Repeat:
    """Score each epoch with classifiers, scaling and selection that were fitted on other folds.

    Where the epochs allow no such folds, the repeat is empty.
    """
    if why_no_folds(protocol, epochs.rows):
        return Repeat(epochs.rows.iloc[:0].assign(fold=0), {})
    identity = ("entropy", protocol, repeat)
    rng = generator(seed, *identity, "folds")
    folds = draw_folds(protocol, epochs.rows, settings.folds.at(effort), rng)
    chosen = experiments or all_experiments(epochs.channels)
    scores = {experiment.name: np.empty(len(folds), np.float32) for experiment in chosen}
    matrix, labels, forests = epochs.matrix, epochs.labels, {}
    for training, held_out in track(list(split(folds)), f"entropy, {protocol} repeat {repeat}"):
        fold = int(folds[held_out[0]])
        # Scaling and ANOVA treat each column alone, so one fit serves every experiment.
        scaler = make_scaler()
        train, known = scaler.fit_transform(matrix[training]), labels[training]
        test = scaler.transform(matrix[held_out])
        _, p_values = anova(train, known)
        for experiment in chosen:
            columns = experiment.columns(epochs.channels)
            if experiment.selection:
                columns = _select(columns, p_values[columns], settings.selection_p)
            own_seed = derive_seed(seed, *identity, fold, experiment.name)
            # The scaler has refused infinity and filled NaN, and each tree would check again.
            with config_context(assume_finite=True, skip_parameter_validation=True):
                model = fit_classifier(
                    experiment, train[:, columns], known, settings, effort=effort, seed=own_seed
                )
                scores[experiment.name][held_out] = seizure_scores(model, test[:, columns])
            if protocol == "strict" and experiment == FOREST:
                forests[fold] = make_pipeline(scaler, model)
    table = pd.DataFrame({"fold": folds, **scores}, index=epochs.rows.index)
    return Repeat(pd.concat([epochs.rows, table], axis=1), forests)


def _select(columns: NDArray[np.intp], p_values: NDArray, limit: float) -> NDArray[np.intp]:
    passed = columns[p_values <= limit]
    return passed if len(passed) else columns[[p_values.argmin()]]


def count_false_alarms(
    repeat: Repeat, batches: Iterable[Epochs], epoch_s: float, catalogue: Catalogue
) -> pd.DataFrame:
    """Run the forest that has not seen a patient over all their epochs, drawn or not.

    Return each recording's `false_alarms`, `background_epochs`, and counts for `stored_tallies`.
    """
    fold_of = dict(zip(repeat.predictions["patient"], repeat.predictions["fold"], strict=True))
    folds, parts = sorted(repeat.forests), []
    for batch in batches if folds else ():
        for patient, own in batch.rows.groupby("patient", sort=False):
            # No forest has seen a patient of whom no epoch was drawn.
            fold = fold_of.setdefault(patient, folds[len(fold_of) % len(folds)])
            scores = seizure_scores(repeat.forests[fold], batch.matrix[own.index])
            parts.append(own.assign(flagged=scores > FOREST.threshold))
    rows = []
    if parts:
        epochs = concat_tables(parts)
        tallies = count_alarms(epochs, epoch_s, catalogue)
        for place, own in epochs.groupby(_PLACE, sort=False)["seizure"]:
            tally = tallies[place[-1]]
            counts = (*astuple(tally.event), *astuple(tally.sample))
            rows.append((*place, tally.event.false, (~own).sum(), *counts))
    return pd.DataFrame(
        rows, columns=[*_PLACE, "false_alarms", "background_epochs", *_EVENT, *_SAMPLE]
    )


def stored_tallies(alarms: pd.DataFrame, by: str) -> dict[str, Tally]:
    """Add up `count_false_alarms` for each subject or patient, as the mean of the repeats."""
    means = alarms.groupby(_PLACE)[[*_EVENT, *_SAMPLE]].mean()
    return {
        str(name): Tally(Counts(*row[_EVENT]), Counts(*row[_SAMPLE]))
        for name, row in means.groupby(by).sum().iterrows()
    }
