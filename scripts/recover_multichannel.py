"""Write the error and the cost of RSMMV recovery."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.storage import write_table
from ictalflow.studies.compressed.recovering import recovery_errors
from ictalflow.studies.compressed.settings import Sensing

with running(globals()) as job:
    sensing, options = job.params.sensing, job.params.options
    errors = recovery_errors(open_signals(job.input[0]), Sensing(**sensing), **options)
    write_table(job.output[0], errors, {**sensing, **options})
