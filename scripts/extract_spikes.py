"""Write the spike detector's scores for one subject, and which channels it watched."""

import pandas as pd

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.features.spike_settings import DetectorSettings
from ictalflow.storage import write_batches, write_table
from ictalflow.studies.spikes.detection import empty_score_table, score_recordings

with running(globals()) as job:
    detection = job.params.detection
    coverage: list[dict[str, object]] = []
    scores = score_recordings(
        read_catalogue(job.input[0]).recordings,
        detection["channels"],
        DetectorSettings(**detection["detector"]),
        detection["floor"],
        coverage,
    )
    write_batches(job.output.scores, scores, detection, empty=empty_score_table())
    write_table(job.output.coverage, pd.DataFrame(coverage), detection)
