"""Cut a subject's recordings into segments, with the paper's label and the plain one."""

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.storage import write_table
from ictalflow.studies.attention.segments import cut_segments

with running(globals()) as job:
    segments = cut_segments(read_catalogue(job.input[0]), job.params.segment_s)
    write_table(job.output[0], segments, {"segment_s": job.params.segment_s})
