"""The paper's Tables 1 and 3 to 7 on the data at hand, and ours on protocols and patients."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ictalflow.datasets.catalogue import Catalogue
from ictalflow.features.entropy_settings import FEATURES
from ictalflow.studies.entropy.anova import anova
from ictalflow.studies.entropy.epochs import Epochs
from ictalflow.studies.entropy.experiments import Experiment
from ictalflow.studies.entropy.scores import Scores

# As TUSZ and BIDS name a session.
_SESSION = re.compile(r"_s\d+(?=_t\d+)|ses-[A-Za-z0-9]+")


def cohort_counts(catalogue: Catalogue) -> dict[str, float]:
    """Return the entries of Table 1. Sessions are NaN unless every file's name gives one."""
    recordings = catalogue.recordings
    seizures: dict[str, list[float]] = {item.recording: [] for item in recordings}
    for name in {event.recording for event in catalogue.events} & set(seizures):
        seizures[name] = [end - onset for onset, end in catalogue.intervals(name)]
    # A file with pauses is several recordings, named `file#1`, `file#2` and so on.
    file_of = {item.recording: re.sub(r"#\d+$", "", item.recording) for item in recordings}
    with_seizure = {file_of[name] for name, lengths in seizures.items() if lengths}
    labelled = {file_of[item.recording] for item in recordings if item.labelled}
    found = [(item.subject, _SESSION.search(item.recording)) for item in recordings]
    sessions = {(subject, match[0]) for subject, match in found if match}
    return {
        "Total patients": len({item.patient for item in recordings}),
        "Patients with seizure": len({r.patient for r in recordings if seizures[r.recording]}),
        "Sessions": len(sessions) if all(match for _, match in found) else math.nan,
        "Files": len(set(file_of.values())),
        "Seizure files": len(with_seizure),
        "Seizure-free files": len(labelled - with_seizure),
        "Total duration in hours": sum(item.duration for item in recordings) / 3600,
        "Seizure hours": sum(map(sum, seizures.values())) / 3600,
    }


def univariate_table(epochs: Epochs) -> pd.DataFrame:
    """Return Tables 3 and 4: each feature in the channel where the classes differ most.

    Means and SDs are of the feature scaled to run from 0 to 1 over all epochs.
    """
    statistics, p_values = (
        part.reshape(len(epochs.channels), -1) for part in anova(epochs.matrix, epochs.labels)
    )
    rows = []
    for index, feature in enumerate(FEATURES):
        # On a large corpus several p-values underflow to 0, and F then decides.
        channel = np.lexsort((-statistics[:, index], p_values[:, index]))[0]
        values = pd.Series(epochs.values[:, channel, index])
        scaled = (values - values.min()) / (values.max() - values.min() or 1)
        free, seizure = scaled[~epochs.labels], scaled[epochs.labels]
        rows.append(
            {
                "feature": feature,
                "channel": epochs.channels[channel],
                "seizure_free_mean": free.mean(),
                "seizure_free_sd": free.std(),
                "seizure_mean": seizure.mean(),
                "seizure_sd": seizure.std(),
                "f_statistic": statistics[channel, index],
                "p_value": p_values[channel, index],
            }
        )
    return pd.DataFrame(rows)


def performance_table(
    scores: Mapping[str, Scores], experiments: Sequence[Experiment]
) -> pd.DataFrame:
    """Return a row for each protocol and experiment, as in Tables 5 to 7. Scores run to 1."""
    rows = []
    for protocol, own in scores.items():
        for experiment in experiments:
            found, folds = own.estimates[experiment], pd.Series(own.fold_aucs[experiment])
            on_all = experiment.channel is None
            rows.append(
                {
                    "protocol": protocol,
                    "features" if on_all else "channel": experiment.channel or experiment.features,
                    "classifier": experiment.classifier,
                    "auc": found["auc"].value,
                    "auc_low": found["auc"].low,
                    "auc_high": found["auc"].high,
                    "fold_auc_mean": folds.mean(),
                    "fold_auc_sd": folds.std(),
                    **{name: found[name].value for name in ("f1_weighted", "f1", "accuracy")},
                }
            )
    return pd.DataFrame(rows)


def gap_table(scores: Mapping[str, Scores], experiments: Sequence[Experiment]) -> pd.DataFrame:
    """Return what each experiment loses when the test patients are unseen."""
    rows = []
    for experiment in experiments:
        row: dict[str, str | float] = {"classifier": experiment.classifier}
        for metric in ("auc", "f1", "accuracy"):
            paper, strict = (scores[p].estimates[experiment][metric].value for p in scores)
            row |= {f"{metric}_paper": paper, f"{metric}_strict": strict}
            row[f"{metric}_gap"] = paper - strict
        rows.append(row)
    return pd.DataFrame(rows)


def patient_table(
    epochs: Epochs, scores: Mapping[str, Scores], alarms: pd.DataFrame | None
) -> pd.DataFrame:
    """Return the forest's scores within each subject. `alarms` has false_alarms and hours."""
    seizure = epochs.rows.groupby("subject", sort=False)["seizure"]
    parts = [seizure.size().rename("epochs"), seizure.sum().rename("seizure_epochs")]
    parts += [own.subjects.add_suffix(f"_{protocol}") for protocol, own in scores.items()]
    if alarms is not None:
        totals = alarms.groupby("subject", sort=False)[["false_alarms", "hours"]].sum()
        rate = totals["false_alarms"] / totals["hours"]
        parts.append(rate.rename("false_alarms_per_hour_strict"))
    table = pd.concat(parts, axis=1).sort_index().rename_axis("subject").reset_index()
    counts = ["epochs", "seizure_epochs"]
    table[counts] = table[counts].fillna(0).astype(int)
    return table
