"""Cut a subject's recordings into the entropy study's epochs."""

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.storage import write_table
from ictalflow.studies.entropy.cutting import cut_epochs

with running(globals()) as job:
    epochs = cut_epochs(read_catalogue(job.input[0]), job.params.epoch_s)
    write_table(job.output[0], epochs, {"epoch_s": job.params.epoch_s})
