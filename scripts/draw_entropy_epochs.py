"""Gather the epochs that the entropy study classifies."""

from ictalflow.cli.jobs import running
from ictalflow.documents import write_document
from ictalflow.studies.entropy.epochs import draw_epochs, write_epochs
from ictalflow.studies.entropy.settings import EpochSettings

with running(globals()) as job:
    settings = EpochSettings.model_validate(job.params.settings)
    subjects = list(zip(job.input.segments, job.input.features, strict=True))
    epochs, notes = draw_epochs(subjects, settings, job.params.seed)
    write_epochs(job.output.epochs, epochs, settings)
    write_document(job.output.notes, notes, job.params.settings)
