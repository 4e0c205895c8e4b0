"""The data and captions of the study's figures, which `figures` draws."""

from collections.abc import Mapping

import pandas as pd

from ictalflow.evaluation.metrics import auc, roc_points
from ictalflow.studies.entropy.experiments import CLASSIFIERS, ENSEMBLES, FOREST, HEADLINES
from ictalflow.studies.entropy.scores import Scores
from ictalflow.studies.results import Plot


def _curve(predictions: pd.DataFrame, column: str, panel: str, curve: str) -> pd.DataFrame:
    false, true = roc_points(predictions["seizure"], predictions[column], at_most=200)
    area = auc(predictions["seizure"], predictions[column])
    rates = {"false_positive_rate": false, "true_positive_rate": true}
    return pd.DataFrame({"panel": panel, "curve": curve, "auc": area, **rates})


def _fold_curves(scores: Scores) -> pd.DataFrame:
    curves = [
        _curve(own, experiment.name, CLASSIFIERS[experiment.classifier], f"Fold {fold + 1}")
        for experiment in HEADLINES
        if experiment.classifier in ENSEMBLES
        for fold, own in scores.first.groupby("fold")
    ]
    return pd.concat(curves, ignore_index=True)


def _classifier_curves(panels: Mapping[str, Scores]) -> pd.DataFrame:
    curves = [
        _curve(own.first, experiment.name, panel, CLASSIFIERS[experiment.classifier])
        for panel, own in panels.items()
        for experiment in HEADLINES
    ]
    return pd.concat(curves, ignore_index=True)


def _accuracies(panels: Mapping[str, Scores]) -> pd.DataFrame:
    rows = [
        (panel, CLASSIFIERS[experiment.classifier], accuracy)
        for panel, own in panels.items()
        for experiment in HEADLINES
        for accuracy in own.fold_accuracies[experiment]
    ]
    return pd.DataFrame(rows, columns=["panel", "classifier", "accuracy"])


def _channel_aucs(panels: Mapping[str, Scores]) -> pd.DataFrame:
    rows = [
        (panel, experiment.channel, found["auc"].value)
        for panel, own in panels.items()
        for experiment, found in own.estimates.items()
        if experiment.channel and experiment.classifier == FOREST.classifier
    ]
    return pd.DataFrame(rows, columns=["panel", "channel", "auc"])


def study_plots(
    scores: Mapping[str, Scores],
    examples: pd.DataFrame,
    patients: pd.DataFrame,
    *,
    never_alarm: float,
    held_out: str,
) -> list[Plot]:
    """Return the paper's Figures 1 and 3 to 5, the scalp map and the patients' scores.

    `held_out` names what `strict` splits, such as patients.
    """
    titles = {"paper": "paper: folds over epochs", "strict": f"strict: folds over {held_out}"}
    panels = {titles[protocol]: own for protocol, own in scores.items()}
    return [
        Plot(
            name="figure1",
            drawing="draw_examples",
            caption="A seizure epoch and a seizure-free one after preprocessing, on one scale. "
            "Each has the median power among the candidates of its class.",
            data=examples,
            aspect=0.7,
        ),
        Plot(
            name="figure3",
            drawing="draw_fold_curves",
            caption="The ROC curve of each fold in the first repeat of the paper protocol, on all "
            "features, and their mean.",
            data=_fold_curves(scores["paper"]),
        ),
        Plot(
            name="figure4",
            drawing="draw_classifier_curves",
            caption="ROC curves of the four classifiers on all features, pooled over the folds of "
            "the first repeat.",
            data=_classifier_curves(panels),
            lead=True,
        ),
        Plot(
            name="figure5",
            drawing="draw_accuracies",
            caption="Accuracy on all features in each fold and repeat. Boxes show the median and "
            "quartiles; the dashed line is the accuracy of never saying seizure.",
            data=_accuracies(panels),
            options={"never_alarm": never_alarm},
            aspect=0.45,
        ),
        Plot(
            name="scalp",
            drawing="draw_channel_aucs",
            caption="AUC of the random forest on one channel's 19 features. Colour between "
            "electrodes is interpolated, and a bipolar pair lies at its midpoint.",
            data=_channel_aucs(panels),
            aspect=0.5,
        ),
        Plot(
            name="patients",
            drawing="draw_patients",
            caption="The random forest on all features, within each subject. A score is absent "
            "where the subject lacks the epochs that it needs.",
            data=patients,
            aspect=0.7,
        ),
    ]
