"""Write a subject's 44 spectral features."""

from ictalflow.cli.jobs import running
from ictalflow.signals.store import open_signals
from ictalflow.studies.prediction.extraction import write_features
from ictalflow.studies.prediction.settings import FeatureSettings

with running(globals()) as job:
    settings = FeatureSettings.model_validate(job.params.features)
    write_features(
        job.output[0], open_signals(job.input[0]).values(), job.params.mains_hz, settings
    )
