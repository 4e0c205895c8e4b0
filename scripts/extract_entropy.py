"""Compute a subject's entropy and band-power features."""

from ictalflow.cli.jobs import running
from ictalflow.features.entropy_settings import EntropyFeatureSettings
from ictalflow.signals.store import open_signals
from ictalflow.storage import read_table
from ictalflow.studies.entropy.extraction import write_features

with running(globals()) as job:
    settings = EntropyFeatureSettings.model_validate(job.params.settings)
    segments, signals = read_table(job.input.segments), open_signals(job.input.signals)
    write_features(job.output[0], segments, signals, settings, threads=job.threads)
