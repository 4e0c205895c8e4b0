"""Train and test one network on one split."""

import gc
from pathlib import Path

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.storage import read_tables
from ictalflow.studies.attention.devices import claim_device
from ictalflow.studies.attention.outcomes import write_outcome
from ictalflow.studies.attention.plan import Experiment
from ictalflow.studies.attention.running import epoch_reporter, run_experiment

# PyTorch's import leaves objects that every full collection, the one at exit too, would visit.
gc.freeze()

with running(globals()) as job:
    experiment = Experiment.model_validate(job.params.experiment)
    device = claim_device(job.threads, dict(job.resources.items()))
    outcome, classifier = run_experiment(
        experiment,
        read_catalogue(job.input.catalogues).recordings,
        read_tables(job.input.segments),
        device=device,
        checkpoint=job.params.checkpoint,
        code_version=job.params.code,
        report=epoch_reporter(f"{job.wildcards.dataset} {experiment.name}"),
    )
    write_outcome(job.output[0], outcome, classifier.save if classifier else None)
    Path(job.params.checkpoint).unlink(missing_ok=True)
