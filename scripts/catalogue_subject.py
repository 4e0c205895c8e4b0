"""Catalogue one subject, and stop at labels that would spoil the results."""

from pathlib import Path

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import refuse_problems, write_catalogue
from ictalflow.datasets.registry import get_format
from ictalflow.datasets.settings import ReadingSettings

with running(globals()) as job:
    source = job.params.source
    reading = ReadingSettings.model_validate(source["reading"])
    layout = get_format(source["format"])
    catalogue = layout.read(Path(source["root"]), job.wildcards.subject, reading)
    # The data set's catalogue decides whether an unreadable file stops the run.
    refuse_problems(catalogue, skip_unreadable=True)
    # Snakemake passes over an input whose bytes are as before. New samples under the same header
    # must change them, so the stamp holds all that the samples depend on.
    made = [Path(origin).stat().st_mtime_ns for origin in job.input]
    write_catalogue(job.output[0], catalogue, {**source, "code": job.params.code, "made": made})
