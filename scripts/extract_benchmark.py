"""Write one method's features of a subject's labelled recordings."""

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.studies.benchmark.extraction import write_features
from ictalflow.studies.benchmark.setup import Extraction

with running(globals()) as job:
    labelled = [r for r in read_catalogue(job.input[0]).recordings if r.labelled]
    write_features(job.output[0], labelled, Extraction(**job.params.extraction))
