"""Cut a subject's epochs, and compute their entropy and band-power features."""

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.features.entropy_settings import EntropyFeatureSettings
from ictalflow.signals.store import open_signals
from ictalflow.storage import write_table
from ictalflow.studies.entropy.cutting import cut_epochs
from ictalflow.studies.entropy.extraction import write_features

with running(globals()) as job:
    settings = EntropyFeatureSettings.model_validate(job.params.settings)
    segments = cut_epochs(read_catalogue(job.input.catalogue), job.params.epoch_s)
    signals = open_signals(job.input.signals)
    write_features(job.output.features, segments, signals, settings, threads=job.threads)
    write_table(job.output.segments, segments, {"epoch_s": job.params.epoch_s})
