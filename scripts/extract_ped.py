"""Write a subject's partial energy differences."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.storage import read_table, write_batches
from ictalflow.studies.compressed.extraction import (
    balanced_windows,
    many_matrix_features,
    one_matrix_features,
)
from ictalflow.studies.compressed.measuring import no_rows
from ictalflow.studies.compressed.settings import Sensing

with running(globals()) as job:
    segments, signals = read_table(job.input.segments), open_signals(job.input.signals)
    sensing, options = Sensing(**job.params.sensing), dict(job.params.options)
    stamp = {**job.params.sensing, **options, "windows": len(segments)}
    batches = one_matrix_features(segments, signals, sensing, options["iterations"])
    write_batches(job.output.one, batches, stamp, empty=no_rows(segments))

    if per_class := options.pop("per_class"):
        segments = balanced_windows(segments, per_class, sensing.seed)
    tables, seconds = many_matrix_features(segments, signals, sensing, **options)
    stamp |= {"windows": len(segments), "cpu_seconds": seconds}
    write_batches(job.output.many, tables, stamp, empty=no_rows(segments))
