"""Prepare a subject's signals by a recipe."""

from ictalflow.cli.jobs import running
from ictalflow.datasets.catalogue_store import read_catalogue
from ictalflow.signals.settings import Recipe
from ictalflow.signals.store import write_signals

with running(globals()) as job:
    recipe = Recipe.model_validate(job.params.recipe)
    write_signals(job.output[0], read_catalogue(job.input[0]), recipe)
