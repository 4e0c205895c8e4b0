"""Write the matrix determinants of one Bonn set."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.storage import read_table, write_batches
from ictalflow.studies.compressed.measuring import no_rows
from ictalflow.studies.compressed.recovering import determinant_features
from ictalflow.studies.compressed.settings import Sensing

with running(globals()) as job:
    segments, signals = read_table(job.input.segments), open_signals(job.input.signals)
    sensing, options = job.params.sensing, job.params.options
    tables, seconds = determinant_features(segments, signals, Sensing(**sensing), **options)
    stamp = {**sensing, **options, "windows": len(segments), "cpu_seconds": seconds}
    write_batches(job.output[0], tables, stamp, empty=no_rows(segments))
