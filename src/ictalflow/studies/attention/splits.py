"""Drawing the segments of one experiment, and dividing them for training, validation and test."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ictalflow.evaluation.splits import patient_folds
from ictalflow.seeds import generator

_LEAST_SHARE_KEPT = 0.5


class CannotRun(Exception):
    """The data cannot support an experiment. The message says why."""


@dataclass(frozen=True)
class Split:
    """Rows of the segment table, each with the `label` that its protocol gives it."""

    training: pd.DataFrame
    validation: pd.DataFrame
    test: pd.DataFrame

    def __post_init__(self) -> None:
        for name, part in (("training", self.training), ("validation", self.validation)):
            if part["label"].nunique() < 2:
                raise CannotRun(f"too few seizure or non-seizure segments are left for {name}")


def _draw(rows: pd.DataFrame, count: int, random: np.random.Generator) -> pd.DataFrame:
    return rows.iloc[np.sort(random.permutation(len(rows))[:count])]


def _balance(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Keep all of the rarer class, and draw as many of the other."""
    classes = rows[rows["label"]], rows[~rows["label"]]
    count = min(map(len, classes))
    return pd.concat([_draw(part, count, random) for part in classes]).sort_index()


def _balance_each_patient(rows: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    parts = [_balance(part, random) for _, part in rows.groupby("patient")]
    return pd.concat([rows.iloc[:0], *parts]).sort_index()


def _take_from_each_class(
    rows: pd.DataFrame, count: int, random: np.random.Generator
) -> pd.DataFrame:
    parts = [_draw(rows[rows["label"] == label], count, random) for label in (True, False)]
    return pd.concat(parts).sort_index()


def _per_class(balanced: pd.DataFrame, share: float) -> int:
    return max(1, round(share * len(balanced) / 2))


def mixed_split(
    segments: pd.DataFrame, repeat: int, *, seed: int, validation_share: float, test_share: float
) -> Split:
    """Balance the classes over all patients, and split each class at random (section IV-B)."""
    random = generator(seed, "attention", "mixed", repeat)
    drawn = _balance(segments.assign(label=segments["paper_seizure"]), random)
    test = _take_from_each_class(drawn, _per_class(drawn, test_share), random)
    rest = drawn.drop(test.index)
    validation = _take_from_each_class(rest, _per_class(drawn, validation_share), random)
    return Split(rest.drop(validation.index), validation, test)


def _patients_by_class(segments: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the patients who have a seizure segment, and those who have none."""
    has_seizure = segments.groupby("patient")["seizure"].any()
    return list(has_seizure.index[has_seizure]), list(has_seizure.index[~has_seizure])


def held_out_patients(segments: pd.DataFrame, fold: int, folds: int, seed: int) -> list[str]:
    """Return the test patients of a fold, from 1. Patients with seizures are spread evenly."""
    random = generator(seed, "attention", "folds")
    dealt = patient_folds(segments["patient"], segments["seizure"], folds, random)
    return sorted(set(segments["patient"][dealt == fold - 1]))


def cross_patient_split(
    segments: pd.DataFrame, patients: list[str], *, seed: int, validation_share: float
) -> Split:
    """Test on `patients`; split the others' segments at random for validation (section IV-C).

    Each patient gives as many non-seizure as seizure segments, as the rows of Table IV show.
    """
    random = generator(seed, "attention", "cross_patient", *patients)
    drawn = _balance_each_patient(segments.assign(label=segments["paper_seizure"]), random)
    tested = drawn["patient"].isin(patients)
    if not tested.any():
        raise CannotRun("no test patient has both seizure and non-seizure segments")
    rest = drawn[~tested]
    if rest.empty:
        raise CannotRun("no other patient has both seizure and non-seizure segments to train on")
    validation = _take_from_each_class(rest, _per_class(rest, validation_share), random)
    return Split(rest.drop(validation.index), validation, drawn[tested])


def strict_split(
    segments: pd.DataFrame,
    patients: list[str],
    *,
    seed: int,
    validation_share: float,
    most_background: int,
) -> Split:
    """Test on `patients` without balancing them, and validate on further held-out patients."""
    random = generator(seed, "attention", "strict", *patients)
    rows = segments.assign(label=segments["seizure"])
    tested = rows["patient"].isin(patients)
    rest = rows[~tested]
    with_seizures, without = _patients_by_class(rest)
    if len(with_seizures) < 2:
        raise CannotRun(
            "training and validation each need a patient with seizures, besides those tested"
        )
    validating = [
        *random.permutation(with_seizures)[: max(1, round(validation_share * len(with_seizures)))],
        *random.permutation(without)[: round(validation_share * len(without))],
    ]

    def balanced(part: pd.DataFrame) -> pd.DataFrame:
        # Where most patients have one class only, as Bonn's clips do, balancing each of them
        # would leave little or nothing, so the pool is balanced.
        within = _balance_each_patient(part, random)
        in_pool = 2 * min(part["label"].sum(), (~part["label"]).sum())
        return within if len(within) >= _LEAST_SHARE_KEPT * in_pool else _balance(part, random)

    in_validation = rest["patient"].isin(validating)
    training, validation = balanced(rest[~in_validation]), balanced(rest[in_validation])
    background = rows[tested & ~rows["label"]].groupby("patient")
    test = [
        rows[tested & rows["label"]],
        *(_draw(p, most_background, random) for _, p in background),
    ]
    return Split(training, validation, pd.concat(test).sort_index())
