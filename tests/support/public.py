"""Reading a whole data set, and looking at what came back."""

from ictalflow.datasets.catalogue import Catalogue
from ictalflow.datasets.settings import ReadingSettings
from ictalflow.datasets.source import open_source


def read_all(module, root):
    settings = ReadingSettings()
    subjects = module.FORMAT.scan(root, settings)
    return Catalogue.merge(module.FORMAT.read(root, subject, settings) for subject in subjects)


def intervals(catalogue, kind="seizure"):
    return {r.recording: catalogue.intervals(r.recording, kind) for r in catalogue.recordings}


def messages(catalogue, severity="note"):
    found = (problem for problem in catalogue.problems if problem.severity == severity)
    return "\n".join(f"{problem.file}: {problem.message}" for problem in found)


def faults(catalogue):
    return messages(catalogue, "invalid") + messages(catalogue, "unreadable")


def samples(recording):
    return open_source(recording).read(recording.channels, 0, recording.n_samples)
