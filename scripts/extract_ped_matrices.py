"""Write the partial energy differences of the paper's windows with each of many matrices."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.storage import read_table, write_batches
from ictalflow.studies.compressed.extraction import balanced_windows, many_matrix_features
from ictalflow.studies.compressed.measuring import no_rows
from ictalflow.studies.compressed.settings import Sensing

with running(globals()) as job:
    segments, signals = read_table(job.input.segments), open_signals(job.input.signals)
    sensing, options = Sensing(**job.params.sensing), dict(job.params.options)
    if per_class := options.pop("per_class"):
        segments = balanced_windows(segments, per_class, sensing.seed)
    tables, seconds = many_matrix_features(segments, signals, sensing, **options)
    counts = {"windows": len(segments), "cpu_seconds": seconds}
    stamp = {**job.params.sensing, **job.params.options, **counts}
    write_batches(job.output[0], tables, stamp, empty=no_rows(segments))
