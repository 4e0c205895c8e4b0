"""Write one simulated patient."""

from pathlib import Path

from ictalflow.atomic import atomic_folder
from ictalflow.cli.jobs import running
from ictalflow.datasets.simulation.settings import PatientSettings
from ictalflow.datasets.simulation.writing import write_description, write_patient

with running(globals()) as job:
    settings = PatientSettings.model_validate(job.params.settings)
    with atomic_folder(job.output[0]) as draft:
        write_patient(draft, job.params.number, settings, job.params.seed)
        write_description(Path(job.output[0]).parent)
