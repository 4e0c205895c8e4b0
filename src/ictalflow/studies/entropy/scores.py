"""From the predictions of a protocol's repeats to scores, reading one repeat at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ictalflow.evaluation.intervals import Estimate, auc_interval, bootstrap
from ictalflow.evaluation.metrics import auc
from ictalflow.features.arrays import Floats
from ictalflow.seeds import generator
from ictalflow.studies.entropy.epochs import Epochs
from ictalflow.studies.entropy.experiments import FOREST, HEADLINES, Experiment

MEASURES = ("accuracy", "f1_weighted", "f1", "sensitivity", "specificity")


def measures(counts: Floats) -> dict[str, Floats]:
    """Return `MEASURES` from ... × 4 counts: true and false negatives, false and true positives.

    `f1` is the seizure class's, and `f1_weighted` the mean of both classes', weighted by size.
    """
    rejections, misses, false, hits = np.moveaxis(counts, -1, 0)
    seizures, others, errors = hits + misses, rejections + false, misses + false
    with np.errstate(invalid="ignore", divide="ignore"):
        f1, other_f1 = 2 * hits / (2 * hits + errors), 2 * rejections / (2 * rejections + errors)
        return {
            "accuracy": (hits + rejections) / (seizures + others),
            "f1_weighted": (seizures * f1 + others * other_f1) / (seizures + others),
            "f1": f1,
            "sensitivity": hits / seizures,
            "specificity": rejections / others,
        }


@dataclass
class _Tally:
    by_subject: Floats
    by_patient: Floats
    pooled_aucs: list[float] = field(default_factory=list)
    fold_aucs: list[float] = field(default_factory=list)
    fold_accuracies: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Scores:
    """A protocol's results, averaged over its repeats."""

    estimates: dict[Experiment, dict[str, Estimate]]
    """`auc` of all epochs pooled, and `MEASURES`. Of these, only `HEADLINES` have intervals."""
    fold_aucs: dict[Experiment, Floats]
    """Of every fold and repeat that has both classes."""
    fold_accuracies: dict[Experiment, Floats]
    subjects: pd.DataFrame
    """The forest's auc, sensitivity and specificity, indexed by subject."""
    first: pd.DataFrame
    """The first repeat's predictions."""
    repeats: int


def _count(owner: NDArray[np.intp], outcomes: NDArray[np.intp]) -> Floats:
    counts = np.bincount(4 * owner + outcomes, minlength=4 * (owner.max() + 1))
    return counts.reshape(-1, 4).astype(float)


def score_protocol(
    repeats: Iterable[pd.DataFrame],
    rows: pd.DataFrame,
    experiments: Sequence[Experiment],
    seed: int,
) -> Scores:
    """Score the predictions that each repeat made for the epochs in `rows`."""
    labels = rows["seizure"].to_numpy(bool)
    patient, patients = pd.factorize(rows["patient"])
    subject, subjects = pd.factorize(rows["subject"])
    of_subject = [np.flatnonzero(subject == number) for number in range(len(subjects))]
    tallies = {
        experiment: _Tally(np.zeros((len(subjects), 4)), np.zeros((len(patients), 4)))
        for experiment in experiments
    }
    first, subject_aucs = pd.DataFrame(), []
    for table in repeats:
        first = first if len(first) else table
        folds = list(table.groupby("fold").indices.values())
        for experiment, tally in tallies.items():
            scores = table[experiment.name].to_numpy()
            said = scores > experiment.threshold
            tally.by_patient += _count(patient, 2 * said + labels)
            tally.by_subject += _count(subject, 2 * said + labels)
            tally.pooled_aucs.append(auc(labels, scores))
            tally.fold_aucs += [auc(labels[own], scores[own]) for own in folds]
            tally.fold_accuracies += [np.mean(said[own] == labels[own]) for own in folds]
        scores = table[FOREST.name].to_numpy()
        subject_aucs.append([auc(labels[own], scores[own]) for own in of_subject])

    of_forest = measures(tallies[FOREST].by_subject)
    return Scores(
        estimates={e: _estimates(e, tally, first, seed) for e, tally in tallies.items()},
        fold_aucs={
            e: np.array(tally.fold_aucs)[~np.isnan(tally.fold_aucs)] for e, tally in tallies.items()
        },
        fold_accuracies={e: np.array(tally.fold_accuracies) for e, tally in tallies.items()},
        subjects=pd.DataFrame(
            {
                "auc": np.mean(subject_aucs, axis=0),
                "sensitivity": of_forest["sensitivity"],
                "specificity": of_forest["specificity"],
            },
            index=subjects,
        ),
        first=first,
        repeats=len(subject_aucs),
    )


def _estimates(
    experiment: Experiment, tally: _Tally, first: pd.DataFrame, seed: int
) -> dict[str, Estimate]:
    rng = generator(seed, "entropy", "interval", experiment.name)
    # Repeats redraw folds and not patients, so the first one's interval is moved to their mean.
    one = auc_interval(first["seizure"], first[experiment.name], first["patient"], rng)
    mean = float(np.mean(tally.pooled_aucs))
    low, high = np.clip(np.array([one.low, one.high]) + (mean - one.value), 0, 1).tolist()
    found = {"auc": Estimate(mean, low, high, one.n)}
    for name, value in measures(tally.by_patient.sum(axis=0)).items():
        if experiment in HEADLINES:
            found[name] = _measure_interval(name, tally.by_patient, rng)
        else:
            found[name] = Estimate(float(value), n=one.n)
    return found


def _measure_interval(name: str, counts: Floats, rng: np.random.Generator) -> Estimate:
    return bootstrap(lambda weights: measures(weights @ counts)[name], len(counts), rng)


def baselines(epochs: Epochs, seed: int) -> dict[str, Estimate]:
    """Return what takes no training: the `auc` of total power, the `accuracy` of never alarming."""
    patients, rng = epochs.rows["patient"], generator(seed, "entropy", "interval", "baseline")
    silent = _count(pd.factorize(patients)[0], epochs.labels.astype(np.intp))
    return {
        "auc": auc_interval(epochs.labels, epochs.total_power, patients, rng),
        "accuracy": _measure_interval("accuracy", silent, rng),
    }
