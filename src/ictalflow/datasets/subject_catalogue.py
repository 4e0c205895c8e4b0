"""One subject's catalogue, from signal files and their sources of labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ictalflow.datasets.catalogue import Catalogue, Problem
from ictalflow.datasets.cataloguing import (
    catalogue_described,
    describe_file,
    recordings_of,
    unreadable,
)
from ictalflow.datasets.discovery import Found
from ictalflow.datasets.entries import Entries, Entry, read_events_file
from ictalflow.datasets.file_events import embedded_entries, merged_marks, not_understood
from ictalflow.datasets.marks import place_events
from ictalflow.datasets.settings import ReadingSettings
from ictalflow.datasets.signal_file import SignalFile
from ictalflow.errors import InputError

_UNLABELLED = (
    "it has no labels, so it is unlabelled, not seizure-free. If it was reviewed and has no "
    "seizure, label it `bckg`, or set `unlisted_files: seizure_free` in the config."
)
_UNLISTED = (
    "the sheet labels this patient and has no row for this file, so it is taken as seizure-free. "
    "If it was not reviewed, set `unlisted_files: unlabelled` in the config."
)


@dataclass(frozen=True)
class Item:
    """A signal file to catalogue, with the name of its recording and its rows of the sheet."""

    found: Found
    name: str
    rows: Sequence[Entry] = ()
    not_eeg: Sequence[str] = ()
    """Labels of channels that a sidecar says are not EEG."""


@dataclass(frozen=True)
class _Opened:
    item: Item
    file: SignalFile | None
    catalogue: Catalogue
    sources: dict[str, Sequence[Entry]]
    """The sources of labels that this file has, the one that counts for most first."""


def _open(item: Item, subject: str, settings: ReadingSettings) -> _Opened:
    path, wanted = item.found.path, settings.label_sources
    sources: dict[str, Sequence[Entry]] = {"sheet": item.rows} if item.rows else {}
    events = Entries()
    if item.found.events and "events" in wanted:
        events = read_events_file(item.found.events, settings)
        if not events.problems:
            sources["events"] = events.rows
    if item.not_eeg:
        renames = dict.fromkeys(item.not_eeg) | settings.rename_channels
        settings = settings.model_copy(update={"rename_channels": renames})
    file: SignalFile | None
    try:
        file = describe_file(path, settings, annotations="recording" in wanted)
        recordings = recordings_of(file, path, subject=subject, name=item.name)
        catalogue = catalogue_described(file, path, recordings)
        if file.annotations:
            sources["recording"] = embedded_entries(file, path, settings)
    except (InputError, OSError) as error:
        file, catalogue = None, unreadable(path, error)
    catalogue = replace(catalogue, problems=catalogue.problems + events.problems)
    return _Opened(item, file, catalogue, {n: sources[n] for n in wanted if n in sources})


def _understood(entries: Sequence[Entry]) -> bool:
    return any(entry.meaning and entry.meaning.kind != "ignore" for entry in entries)


def _is_labelled(opened: _Opened, in_use: set[str]) -> bool:
    """Whether someone looked at this file, given the sources understood for its patient."""
    if any(map(_understood, opened.sources.values())):
        return True
    if "events" in opened.sources and ("events" in in_use or not opened.sources["events"]):
        return True
    return "sheet" in opened.sources and "sheet" in in_use


def catalogue_subject(
    items: Sequence[Item], subject: str, settings: ReadingSettings, *, spikes_marked: bool = False
) -> Catalogue:
    """Catalogue a subject's files with their events. `spikes_marked` is the data set's word."""
    files = [_open(item, subject, settings) for item in items]
    parts = {part for f in files if f.file for part in f.file.continued_in}
    files = [f for f in files if not parts or f.item.found.path.resolve() not in parts]
    in_use = {name for f in files for name, entries in f.sources.items() if _understood(entries)}
    entries = [entry for f in files for source in f.sources.values() for entry in source]
    if settings.spikes_marked is not None:
        spikes_marked = settings.spikes_marked
    elif any(entry.meaning and entry.meaning.kind == "spike" for entry in entries):
        spikes_marked = True

    catalogues = []
    for opened in files:
        marks, problems = merged_marks(list(opened.sources.values()), opened.file)
        labelled = _is_labelled(opened, in_use) or settings.unlisted_files == "seizure_free"
        if not labelled and opened.file and settings.unlisted_files == "auto":
            labelled = "sheet" in in_use
            note = _UNLISTED if labelled else _UNLABELLED
            problems.append(Problem(str(opened.item.found.path), note))
        recordings = tuple(
            replace(recording, labelled=labelled, spikes_marked=labelled and spikes_marked)
            for recording in opened.catalogue.recordings
        )
        catalogue = Catalogue(recordings, (), (*opened.catalogue.problems, *problems))
        catalogues.append(place_events(catalogue, marks, subject=subject, name=opened.item.name))
    return Catalogue.merge([*catalogues, Catalogue(problems=tuple(not_understood(entries)))])


def catalogue_strays(rows: Sequence[Entry], subject: str, *, with_events: bool) -> Catalogue:
    """Refuse the sheet's rows that fit no one file, and list their events under the name given."""
    parts = [Catalogue(problems=tuple(row.problem(row.fault) for row in rows))]
    for row in rows if with_events else ():
        marks, _ = merged_marks([[row]], None)
        listed = place_events(
            Catalogue(), marks, subject=subject, name=row.file.removesuffix(".edf")
        )
        parts.append(Catalogue(events=listed.events))
    return Catalogue.merge(parts)
