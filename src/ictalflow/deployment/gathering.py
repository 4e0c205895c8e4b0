"""Choosing a data set's subjects, and bringing their recordings together without the workflow."""

from collections.abc import Sequence
from pathlib import Path

from ictalflow.datasets.catalogue import Catalogue
from ictalflow.datasets.catalogue_store import refuse_problems
from ictalflow.datasets.text import listing
from ictalflow.errors import InputError, suggestion
from ictalflow.planning.dataset import Dataset
from ictalflow.progress import track


def _fetch(dataset: Dataset, subjects: Sequence[str]) -> None:
    """Download what the shared cache lacks of these subjects; of all, if none is named."""
    assert dataset.format.remote is not None
    if not all(Path(dataset.marker(subject)).exists() for subject in subjects or ["all"]):
        dataset.format.remote.fetch(dataset.root, subjects, dataset.settings.download)


def _simulate(dataset: Dataset, subjects: Sequence[str], seed: int) -> None:
    from ictalflow.datasets.simulation.writing import write_description, write_patient

    settings = dataset.cohort.patient_settings()
    for subject in track(subjects, "simulating patients"):
        write_patient(dataset.root / f"sub-{subject}", dataset.number(subject), settings, seed)
    write_description(dataset.root)


def choose_subjects(
    dataset: Dataset, study: str, wanted: Sequence[str], excluded: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return the subjects that are wanted, or else the study's, less the excluded people.

    The second list holds those left out for being an excluded subject under another name.
    A data set that lists its subjects only once it is downloaded is downloaded here.
    """
    if dataset.listed_after_download:
        _fetch(dataset, wanted or dataset.settings.subjects or ())

    def known(option: str, name: str) -> str:
        for spelling in (name, name.removeprefix("sub-")):
            if spelling in dataset.subjects:
                return spelling
        raise InputError(
            f"{option} {name}: '{dataset.name}' has no such subject. "
            f"{suggestion(name, dataset.subjects)}"
        )

    chosen = {known("--subject", name) for name in wanted} or set(dataset.subjects_of(study))
    named, same = {known("--exclude", name) for name in excluded}, dataset.format.same_person
    people = {same.get(subject, subject) for subject in named}
    aliases = {subject for subject in chosen - named if same.get(subject, subject) in people}
    if not (chosen := chosen - named - aliases):
        why = f" {listing(sorted(aliases))} is the same person as one of them." * bool(aliases)
        raise InputError(f"--exclude leaves no subject to train on.{why} Exclude fewer.")
    return [subject for subject in dataset.subjects if subject in chosen], sorted(aliases)


def gather(dataset: Dataset, subjects: Sequence[str], seed: int) -> Catalogue:
    """Download or simulate the subjects if need be, and catalogue them as a run would."""
    if dataset.origin == "simulation":
        _simulate(dataset, subjects, seed)
    elif dataset.origin == "download" and not dataset.listed_after_download:
        _fetch(dataset, subjects)
    catalogue = Catalogue.merge(
        dataset.format.read(dataset.root, subject, dataset.reading)
        for subject in track(subjects, "reading headers")
    )
    refuse_problems(catalogue, skip_unreadable=dataset.reading.skip_unreadable)
    return catalogue
