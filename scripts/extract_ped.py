"""Write a subject's partial energy differences with one matrix."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.storage import read_table, write_batches
from ictalflow.studies.compressed.extraction import one_matrix_features
from ictalflow.studies.compressed.measuring import no_rows
from ictalflow.studies.compressed.settings import Sensing

with running(globals()) as job:
    segments, signals = read_table(job.input.segments), open_signals(job.input.signals)
    sensing, iterations = job.params.sensing, job.params.iterations
    batches = one_matrix_features(segments, signals, Sensing(**sensing), iterations)
    stamp = {**sensing, "iterations": iterations, "windows": len(segments)}
    write_batches(job.output[0], batches, stamp, empty=no_rows(segments))
