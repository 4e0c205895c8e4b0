"""Run one repeat of the entropy study's cross-validation over epochs."""

from ictalflow.cli.jobs import running
from ictalflow.storage import write_table
from ictalflow.studies.entropy.epochs import read_epochs
from ictalflow.studies.entropy.protocols import cross_validate
from ictalflow.studies.entropy.settings import ClassifierSettings

with running(globals()) as job:
    repeat = cross_validate(
        read_epochs(job.input.epochs),
        "paper",
        int(job.wildcards.repeat),
        ClassifierSettings.model_validate(job.params.settings),
        effort=job.params.effort,
        seed=job.params.seed,
    )
    write_table(job.output.predictions, repeat.predictions, dict(job.params.items()))
